#include "vision/objects/silhouette.hpp"

#include <opencv2/imgproc.hpp>

#include "core/median.hpp"
#include "vision/objects/morphology.hpp"

namespace parvis {
namespace {

// The value that `share` of the pixels of `mask` do not exceed.
int quantile_of(const cv::Mat1b& values, const cv::Mat1b& mask, double share) {
  std::array<int, 256> counts{};
  int total = 0;
  if (cv::countNonZero(mask) == 0) return 0;
  const int stride = mask.total() > 1000 ? 2 : 1;
  for (int y = 0; y < mask.rows; y += stride) {
    const std::uint8_t* counted = mask[y];
    const std::uint8_t* row = values[y];
    for (int x = 0, width = mask.cols; x < width; x += stride) {
      if (counted[x] == 0) continue;
      ++counts[row[x]];
      ++total;
    }
  }
  int value = 0;
  for (int below = counts[0]; below < share * total; below += counts[value]) ++value;
  return value;
}

// Pixel by pixel, of continuous pictures. On a patch, OpenCV's operators spend most of their time
// on setting up.
template <typename Operation>
cv::Mat1b combined(const cv::Mat1b& a, const cv::Mat1b& b, Operation operation) {
  cv::Mat1b result(a.size());
  std::transform(a.data, a.data + a.total(), b.data, result.data, operation);
  return result;
}

// The pixels of `mask` where `values` exceed `level`.
cv::Mat1b above(const cv::Mat1b& values, double level, const cv::Mat1b& mask) {
  const auto limit = static_cast<std::uint8_t>(level);
  return combined(values, mask, [limit](std::uint8_t value, std::uint8_t set) {
    return value > limit && set != 0 ? 255 : 0;
  });
}

cv::Mat1b both(const cv::Mat1b& a, const cv::Mat1b& b) { return combined(a, b, std::bit_and()); }
cv::Mat1b either(const cv::Mat1b& a, const cv::Mat1b& b) { return combined(a, b, std::bit_or()); }
cv::Mat1b without(const cv::Mat1b& all, const cv::Mat1b& part) {
  return combined(all, part, std::bit_xor());
}

// Each pixel's difference from the background.
struct DifferenceMaps {
  static constexpr float kContrastUnit = 16;

  DifferenceMaps(const cv::Mat3b& picture, const cv::Mat3b& surface, const cv::Mat1b& candidates,
                 const Tolerances& tolerances, int edge_reach)
      : step(picture.size()),
        contrast(picture.size()),
        darkness(picture.size()),
        vivid(picture.size()) {
    constexpr float kVivid = 3;  // chroma tolerances
    // A shadow is lit by another light than its surroundings, and by the object.
    constexpr float kShadowChroma = 2;
    constexpr float kShadowTint = 0.12F;
    // In planes and without branches, so that the compiler makes vectors of it.
    std::array<cv::Mat, 3> seen;
    std::array<cv::Mat, 3> behind;
    cv::split(picture, seen.data());
    cv::split(surface, behind.data());
    const std::array<const std::uint8_t*, 7> in{seen[0].data,   seen[1].data,   seen[2].data,
                                                behind[0].data, behind[1].data, behind[2].data,
                                                candidates.data};
    const std::array out{step.data, contrast.data, darkness.data, vivid.data};

    const auto byte = [](float value, bool keep) {
      return static_cast<std::uint8_t>(std::min(static_cast<int>(value), 255) &
                                       -static_cast<int>(keep));
    };
    const std::size_t end = picture.total();
#pragma omp simd
    for (std::size_t i = 0; i < end; ++i) {
      const ColorDifference difference(ColorDifference::Color(in[0][i], in[1][i], in[2][i]),
                                       ColorDifference::Color(in[3][i], in[4][i], in[5][i]));
      const float ratio = tolerances.contrast(difference);
      const bool wanted = in[6][i] != 0;
      const bool differs = wanted & (ratio > 1);
      const bool shaded = (difference.brightness < 0) &
                          (difference.chroma <
                           kShadowChroma * tolerances.chroma - kShadowTint * difference.brightness);
      out[0][i] = byte(std::abs(difference.brightness) + difference.chroma, wanted);
      out[1][i] = byte(kContrastUnit * ratio, differs);
      out[2][i] = byte(-255 * difference.brightness / difference.level, differs & shaded);
      out[3][i] = byte(255, wanted & (difference.chroma > kVivid * tolerances.chroma));
    }
    local_max = dilated(step, edge_reach);
    local_min = eroded(step, edge_reach);
  }

  [[nodiscard]] int edge_at(cv::Point at) const { return local_max(at) - local_min(at); }

  cv::Mat1b step;  // in grey levels
  cv::Mat1b contrast;
  cv::Mat1b darkness;  // of what may be shadow: 255 for black

  cv::Mat1b vivid;  // of quite another colour
  cv::Mat1b local_max, local_min;
};

// The largest difference between the corners of `box`.
double range_of(const cv::Mat3b& picture, const cv::Rect& box) {
  const cv::Point last = box.br() - cv::Point(1, 1);
  return std::max(cv::norm(picture(box.tl()), picture(last), cv::NORM_INF),
                  cv::norm(picture(box.y, last.x), picture(last.y, box.x), cv::NORM_INF));
}

// Tells objects from the shadows, glare and compression noise that cling to them. What differs
// most from the background is judged first, since the rest is judged by whether it borders that.
class ShadowFilter {
 public:
  explicit ShadowFilter(const DifferenceMaps& maps) : maps_(maps) {}

  cv::Mat1b objects() {
    constexpr double kFaint = 0.3;     // of the strongest edges' step
    constexpr double kDarkest = 0.65;  // of the darkest pixels' darkness
    const cv::Mat1b differs = above(maps_.contrast, 0, maps_.contrast);
    const cv::Mat1b edges = combined(maps_.local_max, maps_.local_min, std::minus());
    const cv::Mat1b strong =
        either(above(maps_.step, kFaint * quantile_of(edges, differs, 0.95), differs), maps_.vivid);
    const cv::Mat1b shaded = above(maps_.darkness, 0, strong);
    const cv::Mat1b darkest =
        above(maps_.darkness, kDarkest * quantile_of(maps_.darkness, shaded, 0.9), shaded);
    object_ = opened(without(strong, shaded));
    judged_ = object_.clone();
    for (const cv::Mat1b& tier :
         std::array<cv::Mat1b, 3>{darkest, without(shaded, darkest), without(differs, strong)}) {
      judge(tier);
    }
    return both(dilated(object_), differs);
  }

 private:
  void judge(const cv::Mat1b& tier) {
    constexpr int kMinPixels = 9;
    if (cv::countNonZero(tier) < kMinPixels) return;
    // Without its thin fringes, a shadow does not ring its object.
    const cv::Mat1b areas = opened(tier);
    if (cv::countNonZero(areas) == 0) return;
    const cv::Mat1b beside = dilated(judged_, 4);
    for (const Contour& contour : outer_contours(areas)) {
      const cv::Rect box = cv::boundingRect(contour);
      const cv::Mat1b area = filled(contour, box) & areas(box);
      if (!clings(contour, area, box, beside)) object_(box) |= area;
    }
    judged_ |= areas;
  }

  [[nodiscard]] bool clings(const Contour& contour, const cv::Mat1b& area, const cv::Rect& box,
                            const cv::Mat1b& beside) const {
    constexpr double kMinContact = 0.1;  // shares of the contour
    constexpr double kCrescentContact = 0.38;
    constexpr double kMaxSoftEdge = 0.8;
    constexpr int kMaxShadowDarkness = 190;

    std::vector<double> edges;
    for (const cv::Point& at : contour) {
      if (beside(at) == 0) edges.push_back(maps_.edge_at(at));
    }
    const double contact =
        1 - static_cast<double>(edges.size()) / static_cast<double>(contour.size());
    if (contact < kMinContact) return false;
    const int darkness = quantile_of(maps_.darkness(box), area, 0.5);
    if (darkness > kMaxShadowDarkness) return false;
    if (median_in_place(edges) < kMaxSoftEdge * quantile_of(maps_.step(box), area, 0.8))
      return true;
    return contact > kCrescentContact && darkness > 0;
  }

  const DifferenceMaps& maps_;
  cv::Mat1b object_;
  cv::Mat1b judged_;
};

}  // namespace

std::vector<Silhouette> find_silhouettes(const cv::Mat3b& picture, const cv::Mat3b& surface,
                                         const cv::Mat1b& candidates, const Tolerances& tolerances,
                                         int edge_reach) {
  const DifferenceMaps maps(picture, surface, candidates, tolerances, edge_reach);
  cv::Mat1b mask = ShadowFilter(maps).objects();
  const cv::Mat1b over_half =
      combined(maps.step, maps.local_max,
               [](std::uint8_t step, std::uint8_t max) { return step >= max - step ? 255 : 0; });
  mask = closed(both(mask, either(eroded(mask, edge_reach), over_half)));

  std::vector<Silhouette> silhouettes;
  std::vector<Contour> contours = outer_contours(mask);
  for (Contour& contour : contours) {
    const cv::Rect box = cv::boundingRect(contour);
    const cv::Mat1b own =
        contours.size() == 1 ? mask(box) : cv::Mat1b(filled(contour, box) & mask(box));
    std::vector<double> edges;
    edges.reserve(contour.size());
    for (const cv::Point& at : contour) edges.push_back(maps.edge_at(at));
    // Motion blurs only two of its sides. Noise alone makes a small step.
    const auto sharper = edges.begin() + 7 * std::ssize(edges) / 10;
    std::ranges::nth_element(edges, sharper);
    const double edge = *sharper - 0.5 * tolerances.brightness(0);
    const double step = std::max(quantile_of(maps.step(box), own, 0.6), 1);
    const double contrast = quantile_of(maps.contrast(box), own, 0.6);
    silhouettes.push_back({std::move(contour), contrast / DifferenceMaps::kContrastUnit,
                           edge / step, range_of(surface, box) / step, own});
  }
  // Crumbs of a shadow are left beside its object.
  constexpr double kCrumbArea = 0.1;
  constexpr double kCrumbContrast = 0.5;
  if (silhouettes.size() > 1) {
    const auto area = [](const Silhouette& each) { return cv::contourArea(each.contour); };
    const Silhouette largest = std::ranges::max(silhouettes, {}, area);
    std::erase_if(silhouettes, [&](const Silhouette& each) {
      return area(each) < kCrumbArea * area(largest) &&
             each.contrast < kCrumbContrast * largest.contrast;
    });
  }
  return silhouettes;
}

}  // namespace parvis
