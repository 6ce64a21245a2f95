#include "vision/click/click_segmentation.hpp"

#include <fmt/core.h>

#include <numbers>
#include <opencv2/imgproc.hpp>

#include "parvis/core/error.hpp"
#include "vision/click/palette.hpp"
#include "vision/objects/morphology.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

struct Proposal {
  Contour outline{};
  double merit = 0;
  double area = 0;
  bool clean = false;  // compact, and with nothing but background around it
};

// One size of window about the click.
class ClickWindow {
 public:
  ClickWindow(const cv::Mat3b& picture, cv::Point click, int reach)
      : picture_size_(picture.size()),
        window_(picture, {click - cv::Point(reach, reach), cv::Size(2 * reach + 1, 2 * reach + 1)},
                (2 * reach + kSamples) / kSamples) {
    if (window_.pixels.empty()) return;
    cv::resize(picture(window_.box), window_.pixels, window_.pixels.size(), 0, 0, cv::INTER_AREA);
    const cv::Point at = window_.from_picture(click);
    click_ = {std::clamp(at.x, 0, window_.pixels.cols - 1),
              std::clamp(at.y, 0, window_.pixels.rows - 1)};
    // Where the picture ends, the object may reach the border.
    const int step = window_.step;
    const int left = window_.box.x > 0 ? 2 : 0;
    const int top = window_.box.y > 0 ? 2 : 0;
    const int right = window_.box.br().x + step <= picture.cols ? 2 : 0;
    const int bottom = window_.box.br().y + step <= picture.rows ? 2 : 0;
    inside_ = {left, top, window_.pixels.cols - left - right, window_.pixels.rows - top - bottom};
    if (inside_.empty()) return;
    cv::Mat1b border(window_.pixels.size(), 255);
    border(inside_) = 0;
    background_ = Palette(window_.some_pixels(border, 1000), kColorRadius, 0.01F);
  }

  void propose(std::vector<Proposal>& proposals) {
    if (background_.clusters().empty()) return;
    novelty_.create(window_.pixels.size());
    std::ranges::transform(window_.pixels, novelty_.begin(),
                           [&](const cv::Vec3b& pixel) { return background_.distance_to(pixel); });
    for (const double level : {12, 18, 27, 40, 60, 90}) consider(novelty_ > level, proposals);
    for (const int radius : {1, 4}) {
      cv::Mat1b near = cv::Mat1b::zeros(novelty_.size());
      cv::circle(near, click_, radius, 255, cv::FILLED);
      const Palette own(window_.some_pixels(near, 100), kColorRadius, 0.1F);
      const cv::Mat1b likeness =
          PixelClassifier(own, background_, kColorRadius).likeness(window_.pixels);
      for (const int level : {90, 128, 170}) consider(likeness > level, proposals);
    }
  }

 private:
  static constexpr int kSamples = 96;  // along the window's side, at most
  static constexpr float kColorRadius = 14;

  // The blob of `mask` at the click: as it is, and without what clings to it by a neck.
  void consider(cv::Mat1b mask, std::vector<Proposal>& proposals) const {
    mask = closed(mask);
    for (const int neck : {1, 3, 7}) {
      cv::morphologyEx(mask, mask, cv::MORPH_OPEN,
                       cv::getStructuringElement(cv::MORPH_ELLIPSE, {neck, neck}));
      const std::vector<Contour> contours = outer_contours(mask);
      const auto at_click = std::ranges::find_if(contours, [&](const Contour& contour) {
        return cv::pointPolygonTest(contour, click_, true) > -1.5;
      });
      if (at_click == contours.end()) return;
      mask = filled(*at_click, {{}, mask.size()});
      const cv::Rect box = cv::boundingRect(*at_click);
      if ((box & inside_) != box) continue;
      Proposal proposal = judge(*at_click, mask);
      if (proposal.merit == 0) continue;
      for (const cv::Point& at : *at_click) proposal.outline.emplace_back(window_.to_picture(at));
      proposals.push_back(std::move(proposal));
    }
  }

  // From 0 to 1: how much of the contour is an edge. A gap counts for more than a strong edge.
  [[nodiscard]] double edge_strength(const Contour& contour) const {
    constexpr double kHalfStrength = 35;
    constexpr double kPictureBorder = 0.12;
    const cv::Rect all({}, window_.pixels.size());
    const std::size_t count = contour.size();
    double sum = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const cv::Point2d along = contour[(i + 2) % count] - contour[(i + count - 2) % count];
      const cv::Point2d out = cv::Point2d(-along.y, along.x) / std::max(cv::norm(along), 1.0);
      const cv::Point outer = cv::Point2d(contour[i]) + 2 * out;
      const cv::Point inner = cv::Point2d(contour[i]) - 1.2 * out;
      double strength = kPictureBorder;
      if (all.contains(outer) && all.contains(inner)) {
        const double step =
            cv::norm(opponent_color(window_.pixels(outer)) - opponent_color(window_.pixels(inner)));
        strength = step / (step + kHalfStrength);
      }
      sum += std::sqrt(strength);
    }
    return std::pow(sum / static_cast<double>(count), 2);
  }

  // The share of the band about `mask` that is background, and no further part of the object.
  [[nodiscard]] double isolation(const cv::Mat1b& mask) const {
    const cv::Mat1b band = dilated(mask, 4) & ~dilated(mask);
    const double level = std::max(0.4 * cv::mean(novelty_, mask)[0], 1.0 * kColorRadius);
    return cv::countNonZero(band & (novelty_ < level)) / (cv::countNonZero(band) + 1.0);
  }

  [[nodiscard]] Proposal judge(const Contour& contour, const cv::Mat1b& mask) const {
    constexpr double kMinEdge = 0.22;
    constexpr double kMinSamples = 12;
    // A log-normal prior on the radius as a share of the picture's diagonal. It prefers a packet to
    // its print, and a ball to the poster behind it.
    constexpr double kUsualSize = 0.025;
    constexpr double kSizeSpread = 1.7;
    const double samples = cv::countNonZero(mask);
    const cv::Rect box = cv::boundingRect(contour);
    const bool in_finer_window = window_.step > 1 && 4 * std::max(box.width, box.height) < kSamples;
    if (samples < kMinSamples || in_finer_window) return {};
    const double edge = edge_strength(contour);
    if (edge < kMinEdge) return {};
    Contour hull;
    cv::convexHull(contour, hull);
    const double solidity = cv::contourArea(contour) / std::max(cv::contourArea(hull), 1.0);
    const double size = window_.step * std::sqrt(samples / std::numbers::pi) /
                        std::hypot(picture_size_.width, picture_size_.height);
    const double prior = std::exp(-0.5 * std::pow(std::log(size / kUsualSize) / kSizeSpread, 2));
    constexpr double kClean = 0.85;
    const double isolated = isolation(mask);
    const bool clean = solidity * isolated > kClean;
    return {{},
            edge * solidity * solidity * isolated * prior * centrality(contour),
            samples * window_.step * window_.step,
            clean};
  }

  // People click well within an object. The Mahalanobis distance is 2 on an ellipse's rim.
  [[nodiscard]] double centrality(const Contour& contour) const {
    constexpr double kWellWithin = 1.2;
    const cv::Moments m = cv::moments(contour);
    if (m.m00 <= 0) return 0;
    const cv::Vec2d off(click_.x - m.m10 / m.m00, click_.y - m.m01 / m.m00);
    const double deviation =
        std::sqrt(m.m00 * off.dot(cv::Matx22d(m.mu20, m.mu11, m.mu11, m.mu02).inv() * off));
    return 1 / (1 + 2 * std::pow(std::max(deviation - kWellWithin, 0.0), 2));
  }

  cv::Size picture_size_;
  SampledWindow window_;
  cv::Point click_;
  cv::Rect inside_;
  Palette background_;
  cv::Mat1f novelty_;  // the distance to the background's colours
};

// In a window too small for the object, a patch of its print passes for one. So the best proposal
// gives way to a clean one that is a few times larger and nearly as good.
const Proposal& choose_proposal(const std::vector<Proposal>& proposals) {
  constexpr double kMinMerit = 0.7;
  constexpr std::pair kAreaRatio{1.6, 8.0};
  const Proposal& best = *std::ranges::max_element(proposals, {}, &Proposal::merit);
  const Proposal* whole = nullptr;
  for (const Proposal& other : proposals) {
    const double ratio = other.area / best.area;
    if (other.clean && ratio > kAreaRatio.first && ratio < kAreaRatio.second &&
        other.merit > (whole != nullptr ? whole->merit : kMinMerit * best.merit)) {
      whole = &other;
    }
  }
  return whole != nullptr ? *whole : best;
}

}  // namespace

std::vector<cv::Point> segment_at(const Frame& frame, Pixel point) {
  if (!(point.u >= 0 && point.v >= 0 && point.u < frame.width && point.v < frame.height)) {
    throw InputError(fmt::format("the picked point {:g},{:g} is outside the {} x {} picture",
                                 point.u, point.v, frame.width, frame.height));
  }
  std::vector<Proposal> proposals;
  for (int reach = 10; reach < 0.6 * std::max(frame.width, frame.height); reach += reach / 3) {
    ClickWindow(as_mat(frame), cv::Point2d(point.u, point.v), reach).propose(proposals);
  }
  if (proposals.empty()) {
    throw InputError(fmt::format(
        "nothing at the picked point {:g},{:g} stands out from its surroundings; pick a point on "
        "the object, X from the left and Y from the top, in a frame that shows it (X,Y@FRAME)",
        point.u, point.v));
  }
  return choose_proposal(proposals).outline;
}

}  // namespace parvis
