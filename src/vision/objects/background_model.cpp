#include "vision/objects/background_model.hpp"

#include <cstring>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "core/median.hpp"
#include "vision/objects/morphology.hpp"

namespace parvis {
namespace {

int largest_step(const cv::Vec3b& a, const cv::Vec3b& b) {
  return std::max({std::abs(a[0] - b[0]), std::abs(a[1] - b[1]), std::abs(a[2] - b[2])});
}

// The larger second difference across a cell: great at an edge, and small on a slope however steep.
cv::Mat1b curvature_of(const cv::Mat3b& cells) {
  cv::Mat3b padded;
  cv::copyMakeBorder(cells, padded, 1, 1, 1, 1, cv::BORDER_REPLICATE);
  const auto bend = [&](cv::Point way) {
    const cv::Rect middle({1, 1}, cells.size());
    cv::Mat3b mean;
    cv::addWeighted(padded(middle - way), 0.5, padded(middle + way), 0.5, 0, mean);
    cv::absdiff(cells, mean, mean);
    return mean;
  };
  std::array<cv::Mat, 3> channels;
  cv::split(cv::Mat(cv::max(bend({1, 0}), bend({0, 1}))), channels.data());
  return cv::max(channels[0], cv::max(channels[1], channels[2]));
}

// The curvature that texture can make. Objects' edges are too few to matter.
int texture_curvature(const cv::Mat1b& curvature) {
  std::vector<double> values;
  for (int y = 0; y < curvature.rows; y += 3) {
    for (int x = 0; x < curvature.cols; x += 3) values.push_back(curvature(y, x));
  }
  return 3 + static_cast<int>(2 * median_in_place(values));
}

// The connected areas of cells that have no edge in or beside them.
class SmoothAreas {
 public:
  explicit SmoothAreas(const cv::Mat3b& cells) : cells_(cells) {
    const cv::Mat1b curvature = curvature_of(cells);
    max_curvature_ = texture_curvature(curvature);
    // Texture grows with the light, so the bright side may be rougher than the median says.
    cv::Mat1b shading;
    cv::cvtColor(cells, shading, cv::COLOR_BGR2GRAY);
    shading.convertTo(shading, -1, 0.02, 2);
    // The cell in the very middle of an edge has no curvature.
    const cv::Mat1b smooth = opened(curvature <= cv::max(max_curvature_, shading));
    areas_.resize(cv::connectedComponents(smooth, labels_, 4));
    for (int y = 0; y < cells.rows; ++y) {
      for (int x = 0; x < cells.cols; ++x) {
        Area& area = areas_[labels_(y, x)];
        ++area.cells;
        if (x == 0 || y == 0 || x == cells.cols - 1 || y == cells.rows - 1) ++area.border_cells;
      }
    }
    areas_.front() = {};
  }

  // Objects lie on the surface, so it is the large area that reaches the border. There may be
  // several; but one that was not `bare_before` is more likely a large part that is moving in,
  // unless it takes up a quarter of the border.
  void take_largest(const cv::Mat1b& bare_before) {
    constexpr double kMinShare = 0.08;
    constexpr double kMinShareIfNew = 0.4;
    std::vector<int> known(areas_.size());
    for (int y = 0; y < cells_.rows; ++y) {
      for (int x = 0; x < cells_.cols; ++x) known[labels_(y, x)] += bare_before(y, x) != 0 ? 1 : 0;
    }
    for (std::size_t i = 0; i < areas_.size(); ++i) {
      Area& area = areas_[i];
      const double min_share =
          2 * known[i] > area.cells || 2 * area.border_cells > cells_.rows + cells_.cols
              ? kMinShare
              : kMinShareIfNew;
      area.taken =
          area.border_cells > 0 && area.cells > min_share * static_cast<double>(cells_.total());
    }
    const auto weight = [](const Area& area) { return area.cells * (1.0 + area.border_cells); };
    Area& largest = *std::ranges::max_element(areas_, {}, weight);
    largest.taken = largest.cells > 0;
  }

  // Takes the areas that mostly have the colour of `surface`. False if there are none.
  bool take_matching(const cv::Mat3b& surface) {
    std::vector<int> matching(areas_.size());
    for (int y = 0; y < cells_.rows; ++y) {
      for (int x = 0; x < cells_.cols; ++x) {
        const int label = labels_(y, x);
        if (label > 0 && !areas_[label].taken &&
            largest_step(cells_(y, x), surface(y, x)) <= 2 * max_curvature_) {
          ++matching[label];
        }
      }
    }
    bool any = false;
    for (std::size_t i = 0; i < areas_.size(); ++i) {
      if (2 * matching[i] > areas_[i].cells) any = areas_[i].taken = true;
    }
    return any;
  }

  [[nodiscard]] cv::Mat1b taken() const {
    cv::Mat1b mask(cells_.size());
    for (int y = 0; y < mask.rows; ++y) {
      for (int x = 0; x < mask.cols; ++x) mask(y, x) = areas_[labels_(y, x)].taken ? 255 : 0;
    }
    return mask;
  }

 private:
  struct Area {
    int cells = 0;
    int border_cells = 0;
    bool taken = false;
  };

  const cv::Mat3b& cells_;
  int max_curvature_;
  cv::Mat1i labels_;
  std::vector<Area> areas_;
};

// Push-pull: `weighted` holds colours times weights, and the weights. What a level of the pyramid
// lacks comes from the next coarser one.
void push_pull(cv::Mat4f& weighted) {
  if (weighted.total() == 1) {
    weighted(0, 0) /= std::max(weighted(0, 0)[3], 1e-9F);
    return;
  }
  cv::Mat4f coarse((weighted.rows + 1) / 2, (weighted.cols + 1) / 2, cv::Vec4f());
  for (int y = 0; y < weighted.rows; ++y) {
    for (int x = 0; x < weighted.cols; ++x) coarse(y / 2, x / 2) += weighted(y, x);
  }
  push_pull(coarse);
  cv::resize(coarse, coarse, {}, 2, 2);
  for (int y = 0; y < weighted.rows; ++y) {
    for (int x = 0; x < weighted.cols; ++x) {
      cv::Vec4f& own = weighted(y, x);
      own = own[3] > 0 ? own / own[3] : coarse(y, x);
    }
  }
}

// `cells` where `known`, and interpolated elsewhere.
cv::Mat3b fill_in(const cv::Mat3b& cells, const cv::Mat1b& known) {
  cv::Mat4f weighted(cells.size());
  for (int y = 0; y < cells.rows; ++y) {
    for (int x = 0; x < cells.cols; ++x) {
      const cv::Vec3f color = cells(y, x);
      weighted(y, x) = known(y, x) != 0 ? cv::Vec4f(color[0], color[1], color[2], 1) : cv::Vec4f();
    }
  }
  push_pull(weighted);
  cv::Mat4b rounded;
  weighted.convertTo(rounded, CV_8U);
  cv::Mat3b filled;
  cv::cvtColor(rounded, filled, cv::COLOR_BGRA2BGR);
  return filled;
}

// The median of five along the rows, and then of five along the columns. It removes what has
// leaked in of an object, and keeps the edge between two surfaces.
cv::Mat3b median_filtered(const cv::Mat3b& grid) {
  cv::Mat3b padded;
  cv::copyMakeBorder(grid, padded, 2, 2, 2, 2, cv::BORDER_REPLICATE);
  for (const std::size_t step : {std::size_t{3}, padded.step[0]}) {
    const cv::Mat3b before = padded.clone();
    const std::uint8_t* in = before.data;
    std::uint8_t* out = padded.data;
    for (std::size_t i = 0, end = 3 * before.total() - 4 * step; i < end; ++i) {
      const auto at = [&](int k) { return in[i + k * step]; };
      const std::uint8_t low = std::max(std::min(at(0), at(1)), std::min(at(2), at(3)));
      const std::uint8_t high = std::min(std::max(at(0), at(1)), std::max(at(2), at(3)));
      out[i] = std::max(std::min(low, high), std::min(std::max(low, high), at(4)));
    }
  }
  return padded({{}, grid.size()});
}

}  // namespace

void BackgroundModel::update(const cv::Mat3b& picture, int cell) {
  cv::Mat3b cells;
  const cv::Size size(std::max(picture.cols / cell, 1), std::max(picture.rows / cell, 1));
  cv::resize(picture, cells, size, 0, 0, cv::INTER_AREA);

  SmoothAreas areas(cells);
  areas.take_largest(bare_.size() == size ? bare_ : cv::Mat1b(size, 255));
  bare_ = areas.taken();
  if (cv::countNonZero(bare_) == 0) bare_ = 255;
  cv::Mat3b grid = fill_in(cells, bare_);
  // Objects may cut off a pocket of the surface.
  if (areas.take_matching(grid)) {
    bare_ = areas.taken();
    grid = fill_in(cells, bare_);
  }
  grid = median_filtered(grid);
  cv::resize(grid, surface_, picture.size());
  measure_noise(picture);
}

void BackgroundModel::measure_noise(const cv::Mat3b& picture) {
  constexpr double kBrightnessMedians = 5;  // 3.4 sigma
  constexpr double kChromaMedians = 4;
  constexpr double kMinChromaTolerance = 9;
  std::vector<double> brightness;
  std::vector<double> chroma;
  for (int y = 0; y < bare_.rows; y += 3) {
    for (int x = 0; x < bare_.cols; x += 3) {
      if (bare_(y, x) == 0) continue;
      const cv::Point at(x * picture.cols / bare_.cols, y * picture.rows / bare_.rows);
      const ColorDifference difference(picture(at), surface_(at));
      brightness.push_back(std::abs(difference.brightness));
      chroma.push_back(difference.chroma);
    }
  }
  tolerances_.brightness_noise =
      static_cast<float>(kBrightnessMedians * median_in_place(brightness));
  tolerances_.chroma =
      static_cast<float>(std::max(kChromaMedians * median_in_place(chroma), kMinChromaTolerance));
}

void BackgroundModel::subtract(const cv::Mat3b& picture, cv::Mat1b& foreground) const {
  // Most pixels are so near in every channel that they need no exact test.
  const auto near = static_cast<int>(std::min(tolerances_.brightness(0), tolerances_.chroma));
  cv::Mat3b steps;
  cv::absdiff(picture, surface_, steps);
  const cv::Mat1b far = steps.reshape(1, 1) > near;
  foreground.create(picture.size());
  foreground = 0;
  for (std::size_t i = 0; i < picture.total(); ++i) {
    const void* next = std::memchr(far.data + 3 * i, 255, far.total() - 3 * i);
    if (next == nullptr) break;
    i = (static_cast<const std::uint8_t*>(next) - far.data) / 3;
    if (tolerances_.contrast(ColorDifference(picture[0][i], surface_[0][i])) > 1)
      foreground.data[i] = 255;
  }
}

}  // namespace parvis
