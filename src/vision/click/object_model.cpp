#include "vision/click/object_model.hpp"

#include <numbers>
#include <opencv2/imgproc.hpp>

#include "parvis/core/error.hpp"
#include "vision/objects/silhouette.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

// Levels of PixelClassifier::likeness. The pale one finds what is blurred, and the strict one
// sheds what clings to the object.
constexpr int kHalfLevel = 128;
constexpr int kPaleLevel = 75;
constexpr int kStrictLevel = 175;

constexpr int kPaletteSamples = 300;

// The size is that of the rectangle with the same second moments, which a ragged edge hardly moves.
DetectedObject moments_of(const cv::Moments& moments, const SampledWindow& window) {
  DetectedObject object;
  const cv::Point2d centre = window.to_picture(cv::Point2d(moments.m10, moments.m01) / moments.m00);
  object.centre = {centre.x, centre.y};
  object.radius = window.step * std::sqrt(moments.m00 / std::numbers::pi);
  const double sum = moments.mu20 + moments.mu02;
  const double difference = std::hypot(moments.mu20 - moments.mu02, 2 * moments.mu11);
  const auto side = [&](double twice_moment) {
    return window.step * std::sqrt(6 * std::max(twice_moment, 0.0) / moments.m00 + 1);
  };
  set_rectangle(object, side(sum + difference), side(sum - difference),
                std::atan2(2 * moments.mu11, moments.mu20 - moments.mu02) / 2);
  return object;
}

// Whether `box`, in the window's samples, keeps clear of the picture's border.
bool is_whole(const cv::Rect& box, const SampledWindow& window, const Frame& frame) {
  return window.box.x + box.x > 0 && window.box.y + box.y > 0 &&
         window.box.x + (box.br().x + 1) * window.step <= frame.width &&
         window.box.y + (box.br().y + 1) * window.step <= frame.height;
}

void draw_rectangle(cv::Mat1b& mask, const SampledWindow& window, const DetectedObject& object,
                    double margin, int value) {
  const cv::RotatedRect box(
      window.from_picture({object.centre.u, object.centre.v}),
      cv::Size2d(object.length + 2 * margin, object.width + 2 * margin) / (1.0 * window.step),
      static_cast<float>(object.angle * 180 / std::numbers::pi));
  std::array<cv::Point2f, 4> corners;
  box.points(corners.data());
  cv::fillConvexPoly(mask, Contour(corners.begin(), corners.end()), value);
}

std::vector<cv::Vec3f> sparse_grid(const Frame& frame) {
  constexpr int kSide = 12;
  std::vector<cv::Vec3f> grid;
  const cv::Mat3b picture = as_mat(frame);
  for (int y = 1; y < 2 * kSide; y += 2) {
    for (int x = 1; x < 2 * kSide; x += 2) {
      grid.emplace_back(picture(y * frame.height / (2 * kSide), x * frame.width / (2 * kSide)));
    }
  }
  return grid;
}

}  // namespace

// The window about a blob, with the colours that surround the blob in it.
struct ObjectModel::Surroundings {
  Surroundings(const Frame& frame, const DetectedObject& blob, double object_width)
      : around(blob), margin(3 + 0.2 * object_width), window(window_of(frame, object_width)) {}

  [[nodiscard]] SampledWindow window_of(const Frame& frame, double object_width) const {
    constexpr double kSamplesAcross = 24;
    constexpr double kMaxSamples = 120 * 120;
    const double c = std::abs(std::cos(around.angle));
    const double s = std::abs(std::sin(around.angle));
    const double length = around.length / 2 + 2.5 * margin;
    const double width = around.width / 2 + 2.5 * margin;
    const cv::Point2d half(c * length + s * width, s * length + c * width);
    const cv::Point2d centre(around.centre.u, around.centre.v);
    return {as_mat(frame), cv::Rect(cv::Point(centre - half), cv::Point(centre + half)),
            std::max(static_cast<int>(object_width / kSamplesAcross),
                     cvCeil(std::sqrt(4 * half.x * half.y / kMaxSamples)))};
  }

  [[nodiscard]] Palette background(float color_radius) const {
    cv::Mat1b ring = cv::Mat1b::zeros(window.pixels.size());
    draw_rectangle(ring, window, around, 2.5 * margin, 255);
    draw_rectangle(ring, window, around, margin, 0);
    return {window.some_pixels(ring, kPaletteSamples), color_radius, 0.01F};
  }

  DetectedObject around;
  double margin;
  SampledWindow window;
  cv::Mat1b likeness;
};

ObjectModel::ObjectModel(const Frame& frame, const Contour& outline, Shape shape)
    : shape_(shape), round_(shape != Shape::kAny), scene_(sparse_grid(frame)) {
  const SampledWindow box(as_mat(frame), cv::boundingRect(outline), 1);
  cv::Mat1b mask = filled(outline, box.box);
  first_ = moments_of(cv::moments(mask, true), box);
  // The outermost pixels are mixed with the background.
  cv::Mat1b inner;
  cv::erode(mask, inner, cv::Mat(), {-1, -1}, 1 + static_cast<int>(first_.width / 40),
            cv::BORDER_CONSTANT, 0);
  const std::vector<cv::Vec3b> pixels =
      box.some_pixels(cv::countNonZero(inner) > 0 ? inner : mask, 1000);

  constexpr float kUsualColorRadius = 14;
  const Palette background =
      Surroundings(frame, first_, first_.width).background(kUsualColorRadius);
  for (const cv::Vec3b& pixel : pixels) {
    contrast_ +=
        std::min(background.distance_to(pixel), 255.0F) / static_cast<float>(pixels.size());
  }
  color_radius_ = std::clamp(contrast_ / 4, 6.0F, 20.0F);
  palette_ = Palette(pixels, color_radius_, 0.015F);
  colors_ = color_quantiles(pixels);

  // Later frames are compared with what the same method makes of this one.
  for (int round = 0; round < 4; ++round) {
    radius_ = first_.radius;
    length_ = first_.length;
    width_ = first_.width;
    const std::optional<ObjectMatch> found = match(frame, first_, 0);
    if (!found) {
      throw InputError(shape == Shape::kRound
                           ? "the picked object is not round"
                           : "the picked object has no colour that its surroundings lack");
    }
    first_ = found->object;
    colors_ = color_quantiles(found->pixels);
    separation_ = found->separation;
    if (found->rim) rim_memory_.learn(*found->rim, frame.time);
  }
  radius_ = first_.radius;
  length_ = first_.length;
  width_ = first_.width;
  fill_ = std::numbers::pi * radius_ * radius_ / (length_ * width_);
  // One that is blurred now may yet show a rim.
  round_ = round_ && length_ < 1.5 * width_;
}

std::vector<DetectedObject> ObjectModel::propose(const Frame& frame, const cv::Rect& window,
                                                 const Frame& earlier,
                                                 const std::optional<Circle>& was_at) const {
  constexpr double kSamplesAcross = 8;
  constexpr double kMinSize = 0.25;  // radii
  constexpr double kMaxSize = 3;
  const auto step = static_cast<int>(width_ / kSamplesAcross);
  const SampledWindow now(as_mat(frame), window, step);
  if (now.pixels.empty()) return {};
  const SampledWindow before(as_mat(earlier), now.box, cvCeil(std::sqrt(now.box.area() / 600.0)));
  cv::Mat1b others(before.pixels.size(), 255);
  if (was_at && !others.empty()) {
    cv::circle(others, before.from_picture({was_at->centre.u, was_at->centre.v}),
               cvCeil(was_at->radius / before.step), 0, cv::FILLED);
  }
  Palette background(others.empty() ? std::vector<cv::Vec3b>() : before.some_pixels(others, 600),
                     color_radius_, 0.003F);
  background.scale(last_gain_);
  const cv::Mat1b likeness =
      PixelClassifier(palette_, background, color_radius_).likeness(now.pixels);

  std::vector<DetectedObject> proposals;
  for (const int level : {kHalfLevel, kPaleLevel, kStrictLevel}) {
    cv::Mat1b mask = likeness > level;
    if (level != kStrictLevel) mask = closed(mask);
    for (const Contour& contour : outer_contours(mask)) {
      const cv::Rect box = cv::boundingRect(contour);
      if (std::sqrt(box.area()) * now.step < 2 * kMinSize * radius_) continue;
      DetectedObject blob = moments_of(cv::moments(filled(contour, box), true), now);
      blob.evidence = level == kPaleLevel ? Evidence::kWeak : Evidence::kStrong;
      blob.centre = {blob.centre.u + box.x * now.step, blob.centre.v + box.y * now.step};
      const auto repeats = [&](const DetectedObject& known) {
        return distance(known.centre, blob.centre) < 0.5 * radius_ &&
               std::abs(std::log(known.radius / radius_)) <
                   std::abs(std::log(blob.radius / radius_)) + 0.15;
      };
      if (blob.radius > kMinSize * radius_ && blob.radius < kMaxSize * radius_ &&
          std::ranges::none_of(proposals, repeats)) {
        proposals.push_back(blob);
      }
    }
  }
  return proposals;
}

std::optional<ObjectMatch> ObjectModel::match(const Frame& frame, const DetectedObject& proposal,
                                              double blur) const {
  constexpr double kGoodEnough = 0.5;
  constexpr double kOtherLevelCost = 0.5;
  // The proposal may be only a part of the object.
  DetectedObject around = proposal;
  around.length = std::max(proposal.length, length_);
  around.width = std::max(proposal.width, width_);
  Surroundings near(frame, around, width_);
  if (near.window.pixels.empty()) return {};
  near.likeness = PixelClassifier(palette_, near.background(color_radius_), color_radius_)
                      .likeness(near.window.pixels);
  std::optional<ObjectMatch> best = match_at_level(frame, near, kHalfLevel, blur);
  if (best && best->shape_cost < kGoodEnough) return best;
  std::optional<ObjectMatch> other =
      match_at_level(frame, near, best && best->in_view > 1 ? kStrictLevel : kPaleLevel, blur);
  return other && (!best || other->cost() + kOtherLevelCost < best->cost()) ? other : best;
}

std::optional<ObjectMatch> ObjectModel::match_at_level(const Frame& frame, const Surroundings& near,
                                                       int level, double blur) const {
  const SampledWindow& window = near.window;
  const double across = width_ / window.step;
  cv::Mat1b mask = near.likeness > level;
  mask = closed(mask);
  const cv::Point2f centre = window.from_picture({near.around.centre.u, near.around.centre.v});
  const auto claim = [&](const Contour& contour) {
    const double away = std::max(-cv::pointPolygonTest(contour, centre, true), 0.0) / across;
    const cv::Rect box = cv::boundingRect(contour);
    const double likeness = cv::mean(near.likeness(box), filled(contour, box))[0];
    return (cv::contourArea(contour) + 1) * std::pow(likeness, 4) / (1 + 30 * away * away);
  };
  const auto most_claimed = [&](const std::vector<Contour>& contours) {
    std::vector<double> claims(contours.size());
    if (contours.size() > 1) std::ranges::transform(contours, claims.begin(), claim);
    return contours[std::ranges::max_element(claims) - claims.begin()];
  };
  const std::vector<Contour> blobs = outer_contours(mask);
  if (blobs.empty()) return {};
  Contour outline = most_claimed(blobs);
  const double area = std::numbers::pi * std::pow(radius_ / window.step, 2);
  // Twice the area is two objects. A hand that holds it adds less, but reaches out of the picture.
  const bool held = !is_whole(cv::boundingRect(outline), window, frame);
  if (cv::contourArea(outline) > (held ? 1.15 : 1.7) * area) {
    outline = most_claimed(split_touching(outline, window.pixels));
  }
  cv::Mat1b own = filled(outline, {{}, mask.size()});
  // An opening sheds strings and leaves.
  if (const int neck = 2 * static_cast<int>(across / 10) + 1; neck > 1) {
    cv::Mat1b core;
    cv::morphologyEx(own, core, cv::MORPH_OPEN,
                     cv::getStructuringElement(cv::MORPH_ELLIPSE, {neck, neck}));
    if (2 * cv::countNonZero(core) > cv::countNonZero(own)) own = core;
  }

  ObjectMatch match{
      moments_of(cv::moments(own, true), window),
  };
  DetectedObject& object = match.object;
  match.in_view = std::pow(object.radius / radius_, 2);
  object.whole = is_whole(cv::boundingRect(own), window, frame);
  const cv::Mat1b inner = eroded(own);
  match.pixels = window.some_pixels(cv::countNonZero(inner) > 0 ? inner : own, kPaletteSamples);

  const cv::Mat1b band = dilated(own, 2 + static_cast<int>(across / 8));
  match.separation =
      (cv::mean(near.likeness, own)[0] - cv::mean(near.likeness, band & ~own)[0]) / 255;

  if (const auto ball = round_ ? fit_rim(frame, near, own | mask) : std::nullopt) {
    match.rim = ball->outline;
    match.in_view = ball->area / (std::numbers::pi * radius_ * radius_);
    object.centre = ball->centre;
    object.radius = ball->radius;
    object.length = object.width = std::sqrt(3.0) * ball->radius;
    object.sigma_px = ball->sigma_px;
  } else if (shape_ == Shape::kRound) {
    return {};
  } else {
    object.sigma_px = 0.2 * window.step + 0.025 * object.length;
  }
  compare(match, blur);
  return match;
}

std::optional<BlobMeasurement> ObjectModel::fit_rim(const Frame& frame, const Surroundings& near,
                                                    const cv::Mat1b& mask) const {
  const cv::Rect& box = near.window.box;
  cv::Mat1b full;
  cv::resize(mask, full, box.size());
  std::vector<Run> runs;
  for (int y = 0; y < full.rows; ++y) {
    const std::uint8_t* row = full[y];
    for (int x = 0; x < full.cols; ++x) {
      if (row[x] >= kHalfLevel) extend_runs(runs, box.x + x, box.y + y);
    }
  }
  BlobFinder finder;
  const std::vector<Blob>& blobs = finder.join(std::move(runs), 5);
  if (blobs.empty()) return {};
  const Blob& seed = *std::ranges::max_element(blobs, {}, [&](const Blob& blob) {
    return blob.area / (1 + std::pow(distance(blob.centre, near.around.centre) / radius_, 4));
  });
  // Only what has been seen as a whole ball is completed from a part of its rim.
  auto ball = measure_blob(frame, finder, seed, {Shape::kRound, radius_, rim_memory_});
  if (ball && !ball->outline->whole() && !rim_memory_.last() && shape_ != Shape::kRound) return {};
  return ball;
}

void ObjectModel::compare(ObjectMatch& match, double blur) const {
  constexpr double kSizeSpread = 0.22;  // of the logarithms
  constexpr double kHiddenSpread = 0.45;
  constexpr double kAreaSpread = 0.4;
  constexpr double kFillSpread = 0.15;
  constexpr double kSeparationSpread = 0.1;
  constexpr double kMaxGain = 1.35;
  DetectedObject& object = match.object;
  // What hides the object makes it smaller, and blur makes it longer.
  const auto deviation = [&](double seen, double known, double slack) {
    return seen < known ? std::log(known / seen) / kHiddenSpread
                        : std::max(std::log(seen / (known + slack)), 0.0) / kSizeSpread;
  };
  const double length = std::clamp(object.length, sharp_length(), length_);
  match.shape_cost = match.rim ? std::pow(std::log(object.radius / radius_) /
                                              (match.rim->whole() ? kHiddenSpread : kSizeSpread),
                                          2)
                               : std::pow(deviation(object.length, length, blur), 2) +
                                     std::pow(deviation(object.width, width_, 0), 2);
  // At half its contrast, a blurred object has little more area than a sharp one.
  match.shape_cost += std::pow(std::log(std::max(match.in_view, 1.0)) / kAreaSpread, 2);
  const double fill =
      std::numbers::pi * object.radius * object.radius / (object.length * object.width);
  match.shape_cost += std::pow(std::max(std::min(fill_, 1.0) - fill, 0.0) / kFillSpread, 2);
  // Blur mixes the background in.
  const double mixing = std::max(blur, blur_) / (std::max(blur, blur_) + width_);
  const double color_spread = 6 + contrast_ * (0.15 + 0.5 * mixing);
  match.color_cost =
      std::pow(color_distance(color_quantiles(match.pixels), colors_, kMaxGain) / color_spread, 2);
  const double min_separation = 0.8 * separation_ * width_ / (width_ + blur);
  match.shape_cost +=
      std::pow(std::max(min_separation - match.separation, 0.0) / kSeparationSpread, 2);
  object.score = 1 / (1 + match.cost() / 4);

  // A side that is hidden or has grown moves the centre by half as much, and by that at least.
  const double change =
      std::max(std::abs(object.length - length_), std::abs(object.width - width_));
  if (!match.rim)
    object.sigma_px += (object.length < length_ || !object.whole ? 0.6 : 0.25) * change;
  if (match.rim)
    object.sigma_px += std::max(std::abs(object.radius - radius_) - 0.05 * radius_, 0.0);
  // A streak has no sharp ends.
  object.sigma_px += 0.15 * std::max(blur - 0.5 * width_, 0.0);
}

bool ObjectModel::was_there(const DetectedObject& blob, const Frame& frame,
                            const Frame& earlier) const {
  constexpr int kSide = 3;
  constexpr double kMinSameShare = 0.7;
  const cv::Mat3b now = as_mat(frame);
  const cv::Mat3b before = as_mat(earlier);
  const cv::Point2d along = cv::Point2d(std::cos(blob.angle), std::sin(blob.angle)) * 0.4 / kSide;
  int same = 0;
  int all = 0;
  for (int i = -kSide; i <= kSide; ++i) {
    for (int k = -kSide; k <= kSide; ++k) {
      const cv::Point at = cv::Point2d(blob.centre.u, blob.centre.v) + i * blob.length * along +
                           k * blob.width * cv::Point2d(-along.y, along.x);
      if (!cv::Rect({}, now.size()).contains(at)) continue;
      const cv::Vec3f change = cv::Vec3f(now(at)) - gain_since_seen_.mul(before(at));
      same += cv::norm(opponent_color(change)) < 0.6 * color_radius_ ? 1 : 0;
      ++all;
    }
  }
  return same > kMinSameShare * all;
}

// The light has changed if most of the scene has changed by one factor.
void ObjectModel::follow_light(const Frame& frame) {
  constexpr float kDark = 10;
  constexpr float kMinChange = 0.03F;
  const std::vector<cv::Vec3f> scene = sparse_grid(frame);
  last_gain_ = {1, 1, 1};
  for (int c = 0; c < 3; ++c) {
    std::vector<float> ratios;
    ratios.reserve(scene.size());
    for (std::size_t i = 0; i < scene.size(); ++i) {
      ratios.push_back((scene[i][c] + kDark) / (scene_[i][c] + kDark));
    }
    std::ranges::sort(ratios);
    const float median = ratios[ratios.size() / 2];
    const float spread = ratios[3 * ratios.size() / 4] - ratios[ratios.size() / 4];
    if (std::abs(median - 1) < std::max(kMinChange, spread)) continue;
    last_gain_[c] = median;
    for (std::size_t i = 0; i < scene.size(); ++i) scene_[i][c] = scene[i][c];
  }
  if (last_gain_ == cv::Vec3f(1, 1, 1)) return;
  gain_since_seen_ = gain_since_seen_.mul(last_gain_);
  palette_.scale(last_gain_);
  relight(colors_, last_gain_);
  contrast_ *= (last_gain_[0] + last_gain_[1] + last_gain_[2]) / 3;
}

void ObjectModel::learn(const ObjectMatch& match, const Frame& frame, double blur) {
  constexpr double kRate = 0.2;
  constexpr double kMaxCost = 2;
  const DetectedObject& object = match.object;
  gain_since_seen_ = {1, 1, 1};
  if (match.rim) rim_memory_.learn(*match.rim, frame.time);
  // What is being hidden little by little must not pass for ever smaller.
  const bool plain = match.rim
                         ? match.rim->whole()
                         : match.in_view > 0.7 * sharp_length() / length_ && match.in_view < 1.5;
  if (!plain || (!object.whole && match.in_view < 1) ||
      (match.cost() > kMaxCost && !match.has_its_shape()))
    return;
  const double rate = kRate * width_ / (width_ + 4 * std::max(blur - blur_, 0.0));
  blur_ += rate * (blur - blur_);
  const double size_rate = match.rim ? 0.5 : rate;
  radius_ += size_rate * (object.radius - radius_);
  length_ += size_rate * (object.length - length_);
  width_ += size_rate * (object.width - width_);
  separation_ += 0.1 * rate * (match.separation - separation_);
  palette_.adapt(match.pixels, static_cast<float>(rate));
  const ColorQuantiles colors = color_quantiles(match.pixels);
  for (std::size_t i = 0; i < colors.size(); ++i) colors_[i] += rate * (colors[i] - colors_[i]);
  const std::vector<cv::Vec3f> scene = sparse_grid(frame);
  for (std::size_t i = 0; i < scene.size(); ++i)
    scene_[i] += static_cast<float>(rate) * (scene[i] - scene_[i]);
}

}  // namespace parvis
