#include "control/target_estimator.hpp"

#include <Eigen/LU>

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

// Longer than any camera's unknown delay, or the correction would feed back on itself.
constexpr double kBiasTime = 0.5;
constexpr double kMaxUnknownDelay = 0.15;
constexpr double kClearSigmaPx = 0.3;  // a marker less sure than this is partly hidden
constexpr double kSurprisePx = 3;
constexpr int kFramesToBelieve = 5;

// To start a track, the cameras must have seen one thing at about one time.
constexpr double kMaxStartGap = 0.12;
constexpr double kMaxStartMiss = 0.015;
constexpr double kStartSigma = 0.01;
constexpr double kMinTrackAge = 0.025;  // one frame alone never moves the robot
constexpr double kLoneSightTime = 0.3;
constexpr double kMaxGuessDistance = 1;

FilterOptions filter_options(const EstimatorOptions& options) {
  FilterOptions filter = options.filter;
  filter.planar = options.depth.kind == DepthRule::Kind::kHeight;
  return filter;
}

}  // namespace

std::optional<ImagePoint> find_image_point(std::span<const Sighting> frame, Role role) noexcept {
  const auto found = std::ranges::find(frame, role, &Sighting::role);
  if (found == frame.end()) return std::nullopt;
  ImagePoint image_point{Vector2d::Zero(), found->radius_px, found->sigma_px};
  for (const Pixel& point : std::span(found->points).first(found->point_count)) {
    image_point.pixel += Vector2d(point.u, point.v) / found->point_count;
  }
  return image_point;
}

TargetEstimator::TargetEstimator(std::vector<View> views, const EstimatorOptions& options)
    : views_(std::move(views)),
      options_(options),
      cameras_(views_.size()),
      filter_(filter_options(options)) {}

Vector2d TargetEstimator::pixel_of(int camera, const Vector3d& point) const noexcept {
  return views_[camera].project(point) + cameras_[camera].bias;
}

Vector3d TargetEstimator::expected(Time time) const noexcept {
  const Vector3d away = filter_.predict(time).position - options_.guess;
  return options_.guess + away.cwiseMax(-kMaxGuessDistance).cwiseMin(kMaxGuessDistance);
}

bool TargetEstimator::tool_mismatch() const noexcept {
  return std::ranges::any_of(cameras_,
                             [](const PerCamera& c) { return c.mismatches >= kFramesToBelieve; });
}

void TargetEstimator::learn_bias(const FrameObservation& observation) noexcept {
  PerCamera& camera = cameras_[observation.camera];
  const View& view = views_[observation.camera];
  const Vector2d miss = observation.tool->pixel - view.project(observation.marker);
  const double scale = view.linear().scale(observation.marker);
  const double slack = observation.marker_speed * kMaxUnknownDelay * scale;
  if (miss.norm() > options_.max_mismatch * scale + slack) {
    camera.mismatches = std::min(camera.mismatches + 1, kFramesToBelieve);
    return;
  }
  camera.mismatches = 0;

  const double trust = 1 / (1 + std::pow(observation.tool->sigma_px / kClearSigmaPx, 2));
  const Vector2d surprise = miss - camera.bias;
  if (surprise.norm() > kSurprisePx + slack) {
    const bool alike = trust > 0.5 && (surprise - camera.last_surprise).norm() < kSurprisePx;
    camera.like_surprises = alike ? camera.like_surprises + 1 : 1;
    camera.last_surprise = surprise;
    if (camera.like_surprises >= kFramesToBelieve) camera.bias = miss;  // the camera has moved
    return;
  }
  camera.like_surprises = 0;

  const double evidence =
      trust * std::clamp(to_seconds(observation.time - camera.bias_time), 0.0, 0.1);
  camera.bias_time = observation.time;
  camera.bias_weight = std::min(camera.bias_weight + evidence, kBiasTime);
  camera.bias += surprise * evidence / std::max(camera.bias_weight, kMaxUnknownDelay);
}

std::optional<double> TargetEstimator::height(int camera,
                                              const ImagePoint& image_point) const noexcept {
  const DepthRule& rule = options_.depth;
  const View& view = views_[camera];
  const double radius_px = std::max(image_point.radius_px, 0.5);
  const std::array ray{Ray<View>{&view, image_point.pixel - cameras_[camera].bias}};
  // The radius of a ball that would look like this one if its centre were at z.
  const auto radius_at = [&](double z) {
    const auto point = triangulate(ray, options_.guess, z);
    return point ? radius_px / view.linear().scale(*point) : std::nan("");
  };
  switch (rule.kind) {
    case DepthRule::Kind::kStereo:
      return std::nullopt;
    case DepthRule::Kind::kHeight:
      return rule.z;
    case DepthRule::Kind::kMap:
      return rule.z + rule.slope / radius_px;
    case DepthRule::Kind::kTable:
      return rule.z + radius_at(rule.z + radius_at(rule.z));
    case DepthRule::Kind::kSize:
      break;
  }
  // Along the ray that radius is linear in z.
  constexpr double kStep = 0.05;
  const double z = options_.guess.z();
  const double here = radius_at(z);
  return z + kStep * (rule.radius - here) / (radius_at(z + kStep) - here);
}

bool TargetEstimator::start_track(const FrameObservation& observation, Time now) noexcept {
  FixedVector<Ray<View>, kMaxCameras> rays;
  const auto contributes = [&](const PerCamera& camera) {
    return camera.latest && (stereo() || camera.latest->camera == observation.camera) &&
           std::abs(to_seconds(camera.latest->time - observation.time)) <= kMaxStartGap;
  };
  for (const PerCamera& camera : cameras_) {
    if (!contributes(camera)) continue;
    rays.push_back({&views_[camera.latest->camera], camera.latest->target->pixel - camera.bias});
  }
  const auto point =
      triangulate(rays, options_.guess, height(observation.camera, *observation.target));
  if (!point) return false;
  for (const Ray<View>& ray : rays) {
    const double miss = (ray.view->project(*point) - ray.pixel).norm();
    if (miss > kMaxStartMiss * ray.view->linear().scale(*point)) return false;
  }
  track_start_ = observation.time;
  filter_.start(observation.time, *point, kStartSigma * kStartSigma * Eigen::Matrix3d::Identity());
  for (PerCamera& camera : cameras_) {
    if (contributes(camera)) camera.accepted = now;
  }
  return update_track(observation);
}

// The projection is linearised about the prediction: s - s(p̂) + J p̂ = J p.
bool TargetEstimator::update_track(const FrameObservation& observation) noexcept {
  const View& view = views_[observation.camera];
  const ImagePoint& image_point = *observation.target;
  const Vector3d about = expected(observation.time);
  const ImageJacobian J = view.jacobian(about);

  Measurement measurement{.time = observation.time, .rows = 2, .time_sigma = options_.stamp_sigma};
  measurement.H.topRows<2>() = J;
  measurement.z.head<2>() = image_point.pixel - pixel_of(observation.camera, about) + J * about;
  measurement.sigma.head<2>().setConstant(image_point.sigma_px);
  if (!stereo() && options_.depth.kind != DepthRule::Kind::kHeight) {
    const ImagePoint larger{image_point.pixel, image_point.radius_px + image_point.sigma_px};
    measurement.rows = 3;
    measurement.z.z() = *height(observation.camera, image_point);
    measurement.sigma.z() = std::abs(*height(observation.camera, larger) - measurement.z.z());
  }
  const UpdateResult result = filter_.update(measurement);
  return result == UpdateResult::kAccepted || result == UpdateResult::kStarted;
}

void TargetEstimator::measure_error(const FrameObservation& observation) noexcept {
  PerCamera& camera = cameras_[observation.camera];
  const Vector3d target = expected(observation.time);
  const Vector2d pixel = pixel_of(observation.camera, target);
  camera.outputs.target = Pixel{pixel.x(), pixel.y()};
  camera.outputs.target_sigma_px =
      filter_.position_sigma(observation.time) * views_[observation.camera].linear().scale(target);
  if (!camera.sees) return;

  const Vector3d wanted = observation.marker - options_.offset;
  camera.error = observation.target->pixel - pixel_of(observation.camera, wanted);
  camera.outputs.error_px = camera.error.norm();
  MotionSolver solver;
  for (std::size_t i = 0; i < cameras_.size(); ++i) {
    if (cameras_[i].sees) solver.add(views_[i].jacobian(target), cameras_[i].error);
  }
  if (!stereo()) solver.fix_z(target.z() - wanted.z());
  if (const auto error = solver.solve()) error_ = error->norm();
}

bool TargetEstimator::observe(const FrameObservation& observation, Time now) noexcept {
  PerCamera& camera = cameras_[observation.camera];
  if (observation.tool) learn_bias(observation);
  camera.sees = false;
  camera.outputs = {};
  if (!observation.target) camera.shown_since.reset();
  if (observation.target) {
    camera.shown_since = camera.shown_since.value_or(observation.time);
    camera.latest = observation;
    camera.sees = filter_.started() ? update_track(observation) : start_track(observation, now);
    if (camera.sees) camera.accepted = now;
  }
  if (filter_.started()) measure_error(observation);
  return camera.sees;
}

std::optional<Vector3d> TargetEstimator::on_lone_ray(Vector3d point) const noexcept {
  const auto shows = [](const PerCamera& camera) { return camera.shown_since.has_value(); };
  if (!stereo() || std::ranges::count_if(cameras_, shows) != 1) return std::nullopt;
  const PerCamera& camera = *std::ranges::find_if(cameras_, shows);
  const FrameObservation& observation = *camera.latest;
  if (to_seconds(observation.time - *camera.shown_since) < kLoneSightTime) return std::nullopt;
  for (int iteration = 0; iteration < 3; ++iteration) {
    const ImageJacobian J = views_[observation.camera].jacobian(point);
    const Vector2d error = observation.target->pixel - pixel_of(observation.camera, point);
    point += J.transpose() * ((J * J.transpose()).inverse() * error);
  }
  return point;
}

void TargetEstimator::advance(Time now) noexcept {
  int recent = 0;
  int seeing = 0;
  for (PerCamera& camera : cameras_) {
    const bool is_recent =
        camera.accepted && to_seconds(now - *camera.accepted) <= options_.timeout;
    camera.sees = camera.sees && is_recent;
    recent += is_recent ? 1 : 0;
    seeing += camera.sees ? 1 : 0;
  }
  const int needed = stereo() ? 2 : 1;
  if (recent < needed) filter_.reset();
  sigma_ = filter_.started() ? filter_.position_sigma(now) : 0;

  const bool confirmed =
      filter_.started() && to_seconds(filter_.last_time() - track_start_) >= kMinTrackAge;
  if (!confirmed || !(sigma_ <= options_.max_sigma)) {
    state_ = TargetState::kLost;
  } else {
    state_ = seeing >= needed ? TargetState::kSeen : TargetState::kPredicted;
  }
  if (state_ != TargetState::kSeen) error_.reset();
  ever_seen_ = ever_seen_ || state_ == TargetState::kSeen;
}

}  // namespace parvis
