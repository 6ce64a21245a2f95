#include "vision/objects/parts_finder.hpp"

#include <fmt/core.h>

#include <numbers>
#include <opencv2/imgproc.hpp>

#include "parvis/core/error.hpp"
#include "vision/objects/silhouette.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

constexpr double kReducedPixels = 160 * 120;
constexpr double kMaxPatchPixels = 200 * 200;
constexpr std::size_t kMaxCandidates = 256;

// Nothing for what is glare, shade or the edge between two surfaces.
std::optional<Evidence> evidence_of(const Silhouette& silhouette) {
  struct Bar {
    Evidence evidence;
    double min_contrast, min_sharpness, max_unevenness;
  };
  for (const Bar& bar :
       {Bar{Evidence::kStrong, 3.5, 0.6, 0.3}, Bar{Evidence::kFair, 1.6, 0.45, 0.7},
        Bar{Evidence::kWeak, 1.2, 0.3, 1.5}}) {
    if (silhouette.contrast >= bar.min_contrast && silhouette.sharpness >= bar.min_sharpness &&
        silhouette.unevenness <= bar.max_unevenness) {
      return bar.evidence;
    }
  }
  return {};
}

// Each pixel is the mean of only four, so that it is as noisy as those that are measured later.
void reduce(const cv::Mat3b& picture, int scale, cv::Mat3b& reduced) {
  reduced.create(picture.size() / scale);
  const int first = scale / 2 - 1;
  const auto word = [](const std::uint8_t* p) -> std::uint32_t {
    return p[0] | p[1] << 8 | p[2] << 16 | p[3] << 24;
  };
  // Of four bytes at once.
  const auto floor_mean = [](std::uint32_t a, std::uint32_t b) {
    return (a & b) + ((a ^ b) >> 1U & 0x7F7F7F7FU);
  };
  const auto ceil_mean = [&](std::uint32_t a, std::uint32_t b) { return ~floor_mean(~a, ~b); };
  for (int y = 0; y < reduced.rows; ++y) {
    const std::uint8_t* upper = picture.ptr(y * scale + first, first);
    const std::uint8_t* lower = upper + picture.step[0];
    std::uint8_t* out = reduced.ptr(y);
    for (int x = 0, width = reduced.cols; x < width; ++x, upper += 3 * scale, lower += 3 * scale) {
      const std::uint32_t color = ceil_mean(floor_mean(word(upper), word(lower)),
                                            floor_mean(word(upper + 2), word(lower + 2)) >> 8U);
      for (const unsigned shift : {0U, 8U, 16U}) *out++ = static_cast<std::uint8_t>(color >> shift);
    }
  }
}

// A window of the picture, reduced if it is large.
struct PartPatch {
  cv::Point corner;
  double scale = 1;
  cv::Mat3b picture{}, surface{};

  [[nodiscard]] Pixel to_picture(cv::Point2d at) const {
    return {corner.x + (at.x + 0.5) * scale - 0.5, corner.y + (at.y + 0.5) * scale - 0.5};
  }
};

// The contour runs through the centres of pixels, so the true outline is half a pixel further out.
DetectedObject measure_contour(const Contour& contour, const PartPatch& patch) {
  Contour corners;
  cv::approxPolyDP(contour, corners, 0.8, true);
  const cv::Moments moments = cv::moments(contour);
  const double area = moments.m00 + 0.45 * cv::arcLength(contour, true) + 1;

  DetectedObject object;
  object.centre =
      patch.to_picture(moments.m00 > 0 ? cv::Point2d(moments.m10, moments.m01) / moments.m00
                                       : cv::Point2d(contour.front()));
  object.radius = patch.scale * std::sqrt(area / std::numbers::pi);

  // The principal axis is steadier than the smallest rectangle's, but a square has none.
  constexpr double kMinElongation = 0.2;
  const double elongation = std::hypot(moments.mu20 - moments.mu02, 2 * moments.mu11);
  const double direction = elongation > kMinElongation * (moments.mu20 + moments.mu02)
                               ? std::atan2(2 * moments.mu11, moments.mu20 - moments.mu02) / 2
                               : cv::minAreaRect(contour).angle * std::numbers::pi / 180;
  const auto extent = [&](cv::Point2d axis) {
    const auto along = [&](cv::Point2d at) { return axis.dot(at); };
    const auto [min, max] = std::ranges::minmax(contour, {}, along);
    // A slanting side's outermost pixels come nearer to it than a level side's.
    const double margin = std::min(std::abs(axis.x), std::abs(axis.y)) < 0.02 ? 1 : 0.3;
    return patch.scale * (along(max) - along(min) + margin);
  };
  const cv::Point2d axis(std::cos(direction), std::sin(direction));
  set_rectangle(object, extent(axis), extent({-axis.y, axis.x}), direction);

  for (const cv::Point& at : corners) object.outline.push_back(patch.to_picture(at));
  return object;
}

PartFeatures features_of(const DetectedObject& object, const Contour& contour,
                         const PartPatch& patch) {
  const cv::Rect box = cv::boundingRect(contour);
  // The outermost pixels are mixed with the background.
  const cv::Mat1b whole = filled(contour, box + cv::Size(2, 2) - cv::Point(1, 1));
  const cv::Mat1b inner = eroded(whole);
  const cv::Mat1b& mask = cv::countNonZero(inner) > 0 ? inner : whole;
  std::vector<cv::Vec3b> pixels;
  pixels.reserve(box.area());
  const int stride = box.area() > 900 ? 3 : 1;
  for (int y = 0; y < box.height; ++y) {
    const std::uint8_t* counted = &mask(y + 1, 1);
    const cv::Vec3b* row = &patch.picture(box.y + y, box.x);
    for (int x = y % stride; x < box.width; x += stride) {
      if (counted[x] != 0) pixels.push_back(row[x]);
    }
  }
  const cv::Vec3d surface = patch.surface(box.y + box.height / 2, box.x + box.width / 2);
  return {object.length, object.width,
          std::numbers::pi * object.radius * object.radius / (object.length * object.width),
          (surface[0] + surface[1] + surface[2]) / 3, color_quantiles(pixels)};
}

// `contour`, or if that is of no class, the boxes in it that are.
std::vector<Contour> known_pieces(const Contour& contour, const PartPatch& patch,
                                  const PartClassifier& classifier) {
  constexpr double kMaxShare = 0.8;  // of the whole's radius
  const auto classify = [&](const DetectedObject& object, const Contour& outline) {
    return classifier.classify(features_of(object, outline, patch), true);
  };
  if (classifier.names().empty()) return {contour};
  const DetectedObject whole = measure_contour(contour, patch);
  if (classify(whole, contour).class_id >= 0) return {contour};
  struct Box {
    double score;
    DetectedObject object;
    Contour outline;
  };
  std::vector<Box> boxes;
  const auto keep_known = [&](std::vector<Contour> outlines) {
    for (Contour& outline : outlines) {
      DetectedObject object = measure_contour(outline, patch);
      if (object.radius > kMaxShare * whole.radius) continue;
      const auto [class_id, score] = classify(object, outline);
      if (class_id >= 0) boxes.push_back({score, std::move(object), std::move(outline)});
    }
  };
  keep_known(boxes_at_corners(contour));
  if (boxes.empty()) {
    keep_known(halves_of(contour));
    if (boxes.size() < 2) boxes.clear();  // half of anything may pass for a part
  }
  std::ranges::stable_sort(boxes, std::greater(), &Box::score);
  std::vector<Contour> pieces;
  std::vector<Pixel> taken;
  for (Box& box : boxes) {
    const auto near = [&](Pixel centre) {
      return distance(centre, box.object.centre) < box.object.radius;
    };
    if (std::ranges::any_of(taken, near)) continue;
    taken.push_back(box.object.centre);
    pieces.push_back(std::move(box.outline));
  }
  if (pieces.empty()) pieces.push_back(contour);
  return pieces;
}

}  // namespace

void PartsFinder::teach_later(const std::string& name, Pixel point, int frame) {
  classifier_.add_class(name);
  lessons_.push_back({name, point, frame});
}

std::vector<DetectedObject> PartsFinder::find(const Frame& frame) {
  for (const Lesson& lesson : lessons_) {
    if (lesson.frame == frames_) teach({lesson.name, features_at(frame, lesson.point)});
  }
  ++frames_;
  std::vector<DetectedObject> objects;
  for (auto& [object, features] : find_parts(frame)) {
    const auto [class_id, score] = classifier_.classify(features, object.whole);
    object.class_id = class_id;
    if (class_id >= 0) object.score = score;
    objects.push_back(std::move(object));
  }
  return objects;
}

PartFeatures PartsFinder::features_at(const Frame& frame, Pixel point) const {
  constexpr double kMaxMissPx = 3;
  for (const auto& [object, features] : PartsFinder(region(frame), radii_).find_parts(frame)) {
    std::vector<cv::Point2f> outline;
    outline.reserve(object.outline.size());
    for (const Pixel& at : object.outline) outline.emplace_back(at.u, at.v);
    if (cv::pointPolygonTest(outline, cv::Point2d(point.u, point.v), true) < -kMaxMissPx) continue;
    if (object.whole) return features;
    throw InputError(fmt::format(
        "the part at {:g},{:g} is cut by the border; choose a frame that shows all of it", point.u,
        point.v));
  }
  throw InputError(fmt::format("there is no part at {:g},{:g}{}", point.u, point.v,
                               region(frame) != Window::whole(frame) ? " within the region" : ""));
}

std::vector<PartsFinder::Part> PartsFinder::find_parts(const Frame& frame) {
  const Window region = ObjectFinder::region(frame);
  const cv::Mat3b picture =
      as_mat(frame)({region.left, region.top, region.width(), region.height()});
  scale_ = std::max(2, cvRound(std::sqrt(static_cast<double>(picture.total()) / kReducedPixels)));
  if (std::min(picture.cols, picture.rows) < scale_) return {};
  // Unless told otherwise, what is smaller than this is dust.
  const double dust = std::max(4.0, 0.007 * std::hypot(picture.cols, picture.rows));
  min_radius_ = radii_.min == RadiusRange().min ? dust : radii_.min;

  reduce(picture, scale_, reduced_);
  background_.update(reduced_, std::max(2, cvRound(8.0 / scale_)));
  background_.subtract(reduced_, foreground_);
  // Print in the surface's own colour must not cut a part in two.
  std::vector<Contour> candidates = outer_contours(dilated(foreground_));
  if (mask_fixtures(candidates)) candidates = outer_contours(dilated(foreground_));
  const auto area = [](const Contour& contour) { return cv::contourArea(contour); };
  const double min_area = std::numbers::pi * std::pow(min_radius_ / scale_ + 0.3, 2);
  std::erase_if(candidates, [&](const Contour& contour) { return area(contour) < min_area; });
  std::ranges::stable_sort(candidates, std::greater(), area);
  candidates.resize(std::min(candidates.size(), kMaxCandidates));

  std::vector<Part> parts;
  for (const Contour& candidate : candidates) measure(picture, candidate, parts);
  for (auto& [object, features] : parts) {
    object.centre = {object.centre.u + region.left, object.centre.v + region.top};
    for (Pixel& at : object.outline) at = {at.u + region.left, at.v + region.top};
  }
  return parts;
}

bool PartsFinder::mask_fixtures(std::vector<Contour> contours) {
  constexpr double kSpan = 0.9;
  constexpr int kSettledFrames = 8;
  constexpr double kSameColor = 25;
  // A plain part that brushes along a rail keeps a pixel's colour too, but not for so long.
  static constexpr int kBareMemory = 120;
  if (lately_bare_.size() != reduced_.size()) lately_bare_ = cv::Mat1b::zeros(reduced_.size());
  std::transform(lately_bare_.begin(), lately_bare_.end(), foreground_.begin(),
                 lately_bare_.begin(), [](int count, std::uint8_t covered) {
                   return std::clamp(count + (covered != 0 ? -2 : 1), 0, kBareMemory);
                 });
  std::erase_if(contours, [&](const Contour& contour) {
    const cv::Rect box = cv::boundingRect(contour);
    return box.width < kSpan * reduced_.cols && box.height < kSpan * reduced_.rows;
  });
  fixtures_.release();
  if (contours.empty()) {
    fixture_age_.release();
    return false;
  }

  // The outer contour of a frame around the region would enclose the parts too.
  cv::Mat1b spanning = dilated(foreground_);
  for (const Contour& contour : contours)
    cv::floodFill(spanning, contour.front(), 1, nullptr, 0, 0, 8);
  if (fixture_age_.size() != reduced_.size()) {
    fixture_age_ = cv::Mat1b::zeros(reduced_.size());
    fixture_color_ = reduced_.clone();
  }
  for (int y = 0; y < spanning.rows; ++y) {
    for (int x = 0; x < spanning.cols; ++x) {
      std::uint8_t& age = fixture_age_(y, x);
      if (spanning(y, x) != 1 || foreground_(y, x) == 0) {
        age = 0;
      } else if (age == 0 ||
                 (age < kSettledFrames && cv::norm(cv::Vec3f(reduced_(y, x)) -
                                                   cv::Vec3f(fixture_color_(y, x))) > kSameColor)) {
        fixture_color_(y, x) = reduced_(y, x);
        age = 1;
      } else if (age < kSettledFrames) {
        ++age;
      }
    }
  }
  // With a margin for the camera's shaking.
  fixtures_ = dilated((fixture_age_ >= kSettledFrames) & (lately_bare_ == 0));
  foreground_.setTo(0, fixtures_);
  return true;
}

void PartsFinder::measure(const cv::Mat3b& picture, const Contour& candidate,
                          std::vector<Part>& parts) const {
  // Four pixels of background are needed on each side. The candidate has been dilated by one step.
  const int margin = scale_ < 4 ? 1 : 0;
  const cv::Rect box =
      (cv::boundingRect(candidate) + cv::Size(2, 2) * margin - cv::Point(1, 1) * margin) &
      cv::Rect({}, reduced_.size());
  const cv::Rect window(box.tl() * scale_, box.size() * scale_);
  PartPatch patch{window.tl(), std::ceil(std::sqrt(window.area() / kMaxPatchPixels))};
  const cv::Size size(std::max(cvRound(window.width / patch.scale), 1),
                      std::max(cvRound(window.height / patch.scale), 1));
  cv::Mat3b pixels = picture(window);
  if (size != window.size()) cv::resize(picture(window), pixels, size, 0, 0, cv::INTER_AREA);
  cv::GaussianBlur(pixels, patch.picture, {3, 3}, 0, 0, cv::BORDER_DEFAULT | cv::BORDER_ISOLATED);
  cv::resize(background_.surface()(box), patch.surface, size);
  cv::Mat1b mask = filled(candidate, box);
  cv::Mat1b beside_fixture;
  if (!fixtures_.empty()) {
    mask.setTo(0, fixtures_(box));
    cv::resize(dilated(fixtures_(box)), beside_fixture, size, 0, 0, cv::INTER_NEAREST);
  }
  cv::resize(mask, mask, size, 0, 0, cv::INTER_NEAREST);

  // A larger picture is seldom sharper.
  const int edge_reach = std::max(2, cvRound(0.6 * scale_ / patch.scale));
  const auto is_cut = [&](const cv::Point& at) {
    return (at.x == 0 && box.x == 0) || (at.y == 0 && box.y == 0) ||
           (at.x == size.width - 1 && box.br().x == reduced_.cols) ||
           (at.y == size.height - 1 && box.br().y == reduced_.rows) ||
           (!beside_fixture.empty() && beside_fixture(at) != 0);
  };
  for (const Silhouette& silhouette :
       find_silhouettes(patch.picture, patch.surface, mask, background_.tolerances(), edge_reach)) {
    const std::optional<Evidence> evidence = evidence_of(silhouette);
    if (!evidence) continue;
    std::vector<Contour> pieces;
    for (const Contour& piece : split_touching(silhouette, patch.picture)) {
      std::ranges::move(std::ranges::any_of(piece, is_cut)
                            ? std::vector<Contour>(1, piece)
                            : known_pieces(piece, patch, classifier_),
                        std::back_inserter(pieces));
    }
    for (const Contour& contour : pieces) {
      DetectedObject object = measure_contour(contour, patch);
      if (object.radius < min_radius_ || object.radius > radii_.max) continue;
      object.whole = std::ranges::none_of(contour, is_cut);
      object.evidence = *evidence;
      object.score = 1 - 1 / silhouette.contrast;
      // Faint or soft edges, and shadows, move the outline by a share of the part's size.
      object.sigma_px = 0.2 * patch.scale +
                        0.02 * object.radius / std::min(silhouette.sharpness, 1.0) +
                        (object.whole ? 0 : 0.5 * object.length);
      const PartFeatures features = features_of(object, contour, patch);
      parts.push_back({std::move(object), features});
    }
  }
}

}  // namespace parvis
