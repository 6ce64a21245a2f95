#include <opencv2/imgproc.hpp>
#include <optional>

#include "core/median.hpp"
#include "vision/objects/silhouette.hpp"

namespace parvis {
namespace {

// Two objects meet in a corner. The hollow side of a pillow has none.
bool is_corner(const Contour& contour, int index) {
  constexpr int kArm = 6;
  constexpr double kMaxCosine = 0.8;
  const int count = static_cast<int>(contour.size());
  const cv::Point in = contour[index] - contour[(index + kArm * (count - 1)) % count];
  const cv::Point out = contour[(index + kArm) % count] - contour[index];
  return in.dot(out) < kMaxCosine * cv::norm(in) * cv::norm(out);
}

// For each bay between the contour and its convex hull that is deep enough to matter, the index of
// the deepest point.
std::vector<int> concave_points(const Contour& contour) {
  const double min_depth = std::max(2.5, 0.09 * std::sqrt(cv::contourArea(contour)));
  std::vector<int> hull;
  cv::convexHull(contour, hull);
  std::ranges::sort(hull);
  const int count = static_cast<int>(contour.size());
  std::vector<int> points;
  for (std::size_t i = 0; i < hull.size(); ++i) {
    const int from = hull[i];
    const int to = i + 1 < hull.size() ? hull[i + 1] : hull.front() + count;
    const cv::Point side = contour[to % count] - contour[from];
    double deepest = min_depth * cv::norm(side);
    std::optional<int> point;
    for (int k = from + 1; k < to; ++k) {
      const double depth = std::abs(side.cross(contour[k % count] - contour[from]));
      if (depth <= deepest) continue;
      deepest = depth;
      point = k % count;
    }
    if (point) points.push_back(*point);
  }
  std::ranges::sort(points);
  return points;
}

// Whether the picture has an edge or a line along most of the cut.
bool has_seam(const cv::Mat3b& picture, cv::Point from, cv::Point to) {
  constexpr int kSamples = 9;
  constexpr double kMinStep = 25;
  const cv::Point2d along = to - from;
  const cv::Point2d across = cv::Point2d(-along.y, along.x) / std::max(cv::norm(along), 1.0);
  const auto color_at = [&](cv::Point2d at) {
    return cv::Vec3d(picture(std::clamp(cvRound(at.y), 0, picture.rows - 1),
                             std::clamp(cvRound(at.x), 0, picture.cols - 1)));
  };
  std::vector<double> steps;
  for (int i = 1; i <= kSamples; ++i) {
    const cv::Point2d at = cv::Point2d(from) + along * i / (kSamples + 1);
    steps.push_back(std::max(cv::norm(color_at(at) - color_at(at + 3 * across)),
                             cv::norm(color_at(at) - color_at(at - 3 * across))));
  }
  return median_in_place(steps) > kMinStep;
}

struct PieceSize {
  explicit PieceSize(const Contour& piece) : area(cv::contourArea(piece)) {
    const cv::Size2f size = cv::minAreaRect(piece).size;
    length = std::max(size.width, size.height);
    width = std::min(size.width, size.height);
  }

  double area, length, width;
};

// `a` and `b` are the pieces on either side of the cut.
bool are_two_objects(const PieceSize& a, const PieceSize& b, cv::Point from, cv::Point to,
                     const cv::Mat3b& picture) {
  constexpr double kMinWidth = 4;
  constexpr double kNeck = 0.75;  // of the narrower piece's width
  constexpr double kMinAreaRatio = 0.1;
  constexpr double kMinAreaRatioWithoutNeck = 0.4;
  constexpr double kAlike = 0.22;
  const double width = std::min(a.width, b.width);
  const double area_ratio = std::min(a.area, b.area) / std::max(a.area, b.area);
  if (width < kMinWidth || area_ratio < kMinAreaRatio) return false;
  if (cv::norm(to - from) < kNeck * width) return true;
  const bool alike = std::abs(std::log(a.length / b.length)) < kAlike &&
                     std::abs(std::log(a.width / b.width)) < kAlike;
  return area_ratio > kMinAreaRatioWithoutNeck && (alike || has_seam(picture, from, to));
}

// Depth-first search for cuts, shortest first, that leave only convex pieces.
class ConcavitySplitter {
 public:
  explicit ConcavitySplitter(const cv::Mat3b& picture) : picture_(picture) {}

  // Empty if there are none. `was_cut` says that the last point is the middle of an earlier cut.
  std::vector<Contour> convex_pieces(const Contour& contour, bool was_cut) {
    constexpr std::size_t kMaxCutsTried = 3;
    if (--budget_ < 0 || contour.size() < 4) return {};
    std::vector<int> points = concave_points(contour);
    if (points.empty()) return {contour};
    std::erase_if(points, [&](int index) { return !is_corner(contour, index); });
    // Three objects that all touch meet in the middle.
    if (was_cut && points.size() == 1) points.push_back(static_cast<int>(contour.size()) - 1);
    std::vector<std::pair<int, int>> cuts;
    for (std::size_t i = 0; i < points.size(); ++i) {
      for (std::size_t k = 0; k < i; ++k) cuts.emplace_back(points[k], points[i]);
    }
    std::ranges::sort(cuts, {}, [&](const auto& cut) {
      return cv::norm(contour[cut.first] - contour[cut.second]);
    });
    cuts.resize(std::min(cuts.size(), kMaxCutsTried));
    for (const auto& [from, to] : cuts) {
      if (auto pieces = try_cut(contour, from, to); !pieces.empty()) return pieces;
    }
    return {};
  }

 private:
  std::vector<Contour> try_cut(const Contour& contour, int from, int to) {
    Contour one(contour.begin() + from, contour.begin() + to + 1);
    Contour other(contour.begin() + to, contour.end());
    other.insert(other.end(), contour.begin(), contour.begin() + from + 1);
    const cv::Point middle = (contour[from] + contour[to]) / 2;
    one.push_back(middle);
    other.push_back(middle);
    std::vector<Contour> pieces = convex_pieces(one, true);
    const std::vector<Contour> others = pieces.empty() ? pieces : convex_pieces(other, true);
    if (others.empty()) return {};

    const auto at_cut = [&](const std::vector<Contour>& side) {
      return PieceSize(*std::ranges::max_element(side, {}, [&](const Contour& piece) {
        return cv::pointPolygonTest(piece, middle, true);
      }));
    };
    if (!are_two_objects(at_cut(pieces), at_cut(others), contour[from], contour[to], picture_)) {
      return {};
    }
    pieces.insert(pieces.end(), others.begin(), others.end());
    return pieces;
  }

  const cv::Mat3b& picture_;
  int budget_ = 64;  // of contours looked at, which bounds the time for a ragged one
};

// Empty if it does not fall into convex pieces.
std::vector<Contour> convex_pieces_of(const Contour& contour, const cv::Mat3b& picture) {
  Contour corners;
  cv::approxPolyDP(contour, corners, 1.5, true);
  if (cv::isContourConvex(corners)) return {contour};
  return ConcavitySplitter(picture).convex_pieces(contour, false);
}

// A watershed of the distance from the outline. Two basins stay apart if they meet in a neck. Each
// pixel is labelled with the index of its basin's deepest, and those outside with -1.
cv::Mat1i basins_of(const cv::Mat1b& mask) {
  constexpr float kNeck = 0.75F;  // of the shallower basin's depth
  constexpr float kMinDepth = 3;
  cv::Mat1f depth;
  cv::distanceTransform(mask, depth, cv::DIST_L2, cv::DIST_MASK_5);
  std::vector<int> order;
  for (int i = 0; i < static_cast<int>(mask.total()); ++i) {
    if (mask(i) != 0) order.push_back(i);
  }
  std::ranges::stable_sort(order, std::greater(), [&](int i) { return depth(i); });
  cv::Mat1i basin(mask.size(), -1);
  const auto root = [&](int i) {
    while (basin(i) != i) i = basin(i) = basin(basin(i));
    return i;
  };
  const int row = mask.cols;
  for (const int i : order) {
    std::array around{i - row,     i - 1,       i + 1,       i + row,
                      i - row - 1, i - row + 1, i + row - 1, i + row + 1};
    std::ranges::stable_sort(around, std::greater(), [&](int k) { return depth(k); });
    basin(i) = i;
    for (const int k : around) {
      if (basin(k) < 0) continue;
      int shallow = root(i);
      int deep = root(k);
      if (depth(shallow) > depth(deep)) std::swap(shallow, deep);
      if (depth(i) > kNeck * depth(shallow) || depth(shallow) < kMinDepth) basin(shallow) = deep;
    }
  }
  for (const int i : order) basin(i) = root(i);
  return basin;
}

// Empty unless most of it falls into three or more convex pieces of like size.
std::vector<Contour> split_crowd(const Silhouette& crowd, const cv::Mat3b& picture) {
  constexpr double kMinSolidity = 0.88;
  cv::Mat1b mask;
  cv::copyMakeBorder(crowd.mask, mask, 1, 1, 1, 1, cv::BORDER_CONSTANT | cv::BORDER_ISOLATED, 0);
  const cv::Point corner = cv::boundingRect(crowd.contour).tl() - cv::Point(1, 1);
  const cv::Mat1i basins = basins_of(mask);
  std::vector<Contour> pieces;
  std::vector<double> solid_areas;
  for (int i = 0; i < static_cast<int>(basins.total()); ++i) {
    if (basins(i) != i) continue;
    Contour basin = std::ranges::max(outer_contours(basins == i), {}, &Contour::size);
    for (cv::Point& at : basin) at += corner;
    std::vector<Contour> own = convex_pieces_of(basin, picture);
    if (own.empty()) own.push_back(std::move(basin));
    for (Contour& piece : own) {
      Contour hull;
      cv::convexHull(piece, hull);
      const double area = cv::contourArea(piece);
      if (area > kMinSolidity * cv::contourArea(hull)) solid_areas.push_back(area);
      pieces.push_back(std::move(piece));
    }
  }
  const double usual = median_of(solid_areas);
  const auto alike = std::ranges::count_if(
      solid_areas, [&](double area) { return area > usual / 2 && area < 2 * usual; });
  const bool parts = alike >= 3 && 2 * usual * static_cast<double>(alike) > cv::countNonZero(mask);
  return parts ? pieces : std::vector<Contour>();
}

}  // namespace

std::vector<Contour> split_touching(const Contour& contour, const cv::Mat3b& picture) {
  std::vector<Contour> pieces = convex_pieces_of(contour, picture);
  if (pieces.empty()) pieces.push_back(contour);
  return pieces;
}

std::vector<Contour> split_touching(const Silhouette& silhouette, const cv::Mat3b& picture) {
  std::vector<Contour> pieces = convex_pieces_of(silhouette.contour, picture);
  if (pieces.empty()) pieces = split_crowd(silhouette, picture);
  if (pieces.empty()) pieces.push_back(silhouette.contour);
  return pieces;
}

std::vector<Contour> boxes_at_corners(const Contour& contour) {
  constexpr double kMinInside = 0.93;
  const cv::Rect window = cv::boundingRect(contour);
  const cv::Mat1b inside = filled(contour, window);
  const double sense = cv::contourArea(contour, true);
  std::vector<Contour> boxes;
  // Seen aslant, a box's sides bevel two of its corners.
  for (const double tolerance : {2.0, 3.5, 5.0}) {
    Contour corners;
    cv::approxPolyDP(contour, corners, tolerance, true);
    const auto at = [&](std::size_t i) { return corners[i % corners.size()]; };
    const auto is_outer = [&](std::size_t i) {
      return (at(i) - at(i - 1)).cross(at(i + 1) - at(i)) * sense > 0;
    };
    for (std::size_t i = 2; i < corners.size() + 2; ++i) {
      if (!is_outer(i - 1) || !is_outer(i) || !is_outer(i + 1)) continue;
      const cv::Mat1b box =
          filled({at(i - 1), at(i), at(i + 1), at(i - 1) + at(i + 1) - at(i)}, window);
      const cv::Mat1b own = box & inside;
      if (cv::countNonZero(own) <= kMinInside * cv::countNonZero(box)) continue;
      boxes.push_back(std::ranges::max(outer_contours(own), {}, &Contour::size));
      for (cv::Point& point : boxes.back()) point += window.tl();
    }
  }
  return boxes;
}

std::vector<Contour> halves_of(const Contour& contour) {
  const cv::Rect window = cv::boundingRect(contour);
  const cv::Mat1b inside = filled(contour, window);
  std::array<cv::Point2f, 4> corners;
  cv::minAreaRect(contour).points(corners.data());
  const auto at = [&](std::size_t i) { return corners[i % corners.size()]; };
  std::vector<Contour> halves;
  for (std::size_t i = 0; i < corners.size(); ++i) {
    const cv::Mat1b half =
        inside &
        filled({at(i), at(i + 1), (at(i + 1) + at(i + 2)) / 2, (at(i) + at(i + 3)) / 2}, window);
    if (cv::countNonZero(half) == 0) continue;
    halves.push_back(std::ranges::max(outer_contours(half), {}, &Contour::size));
    for (cv::Point& point : halves.back()) point += window.tl();
  }
  return halves;
}

}  // namespace parvis
