#include "control/follow/target_estimator.hpp"

#include <Eigen/LU>
#include <utility>

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kMaxRadiusWeight = 10;
constexpr double kMaxLarger = 0.2;       // than the target, as a logarithm
constexpr double kMaxSmaller = 0.7;      // as it is when partly hidden
constexpr double kSizeMemory = 2;        // s
constexpr double kLoneSwitchTime = 0.4;  // after which one camera's detector may change objects
constexpr double kAssociationGate = 5;
// Among clutter, the most by which the target can have left its prediction.
constexpr double kMinSwerve = 0.006;
constexpr double kMaxSwerveAcceleration = 3;
constexpr double kViewErrorShare = 0.2;  // of a view's error that is noise from frame to frame
constexpr double kViewBiasShare = 0.6;   // and that lasts for some frames
constexpr double kUnusualSigma = 1.7;    // times the usual one
constexpr double kOneSided = 3;
constexpr double kDisagreementRate = 0.15;
constexpr double kSurpriseMisses = 2.5;  // times the usual one
constexpr double kMinSurprisePx = 0.5;
constexpr double kGrowth = 1.2;
constexpr double kDoubt = 0.7;
constexpr double kClearSigmaPx = 0.5;  // a marker less sure than this is partly hidden
constexpr double kCleanSigmaPx = 0.08;
constexpr double kMaxDisagreementPx = 3;
constexpr double kMinTrackAge = 0.025;  // one frame alone never moves the robot
constexpr double kLoneSightTime = 0.3;
constexpr double kMaxGuessDistance = 1;

FilterOptions filter_options(const EstimatorOptions& options) {
  FilterOptions filter = options.filter;

  filter.planar = options.depth.kind == DepthRule::Kind::kHeight;
  return filter;
}

}  // namespace

TargetEstimator::TargetEstimator(std::vector<View> views, const EstimatorOptions& options)
    : views_(std::move(views)),
      options_(options),
      cameras_(views_.size()),
      filter_(filter_options(options)) {}

Vector2d TargetEstimator::pixel_of(int camera, const Vector3d& point) const noexcept {
  const Vector2d pixel = views_[camera].project(point);
  return pixel + cameras_[camera].correction.bias_at(pixel);
}

Ray<View> TargetEstimator::ray_of(int camera, const ImagePoint& image_point) const noexcept {
  const Vector2d& pixel = image_point.pixel;
  return {&views_[camera], pixel - cameras_[camera].correction.bias_at(pixel)};
}

Vector3d TargetEstimator::expected(Time time) const noexcept {
  return near_guess(filter_.predict(time).position);
}

Vector3d TargetEstimator::near_guess(const Vector3d& point) const noexcept {
  const Vector3d away = point - options_.guess;
  return options_.guess + away.cwiseMax(-kMaxGuessDistance).cwiseMin(kMaxGuessDistance);
}

std::optional<double> TargetEstimator::height(int camera,
                                              const ImagePoint& image_point) const noexcept {
  const DepthRule& rule = options_.depth;
  const View& view = views_[camera];
  const double radius_px = std::max(image_point.radius_px, 0.5);
  const std::array ray{ray_of(camera, image_point)};
  // The radius of a ball that would look like this one if its centre were at z.
  const auto radius_at = [&](double z) {
    const auto point = triangulate(ray, options_.guess, z);
    return point ? radius_px / view.scale(*point) : std::nan("");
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

double TargetEstimator::size_error(int camera, const ImagePoint& image_point,
                                   const Vector3d& point) const noexcept {
  const double radius_px = cameras_[camera].radius * views_[camera].scale(point);
  return radius_px > 0 && image_point.radius_px > 0 ? std::log(image_point.radius_px / radius_px)
                                                    : 0;
}

double TargetEstimator::size_tolerance(int camera) const noexcept {
  return kMaxLarger * (1 + 2 / (1 + cameras_[camera].radius_weight));
}

// Outside the gate a candidate may still be the target, after a corner or a jump: that is for the
// filter to judge, unless it is known to be something else.
const ImagePoint* TargetEstimator::choose(int camera, const Candidates& candidates,
                                          Time time) const noexcept {
  const PerCamera& own = cameras_[camera];
  // The usual frame leaves nothing to weigh.
  if (stereo() && own.taken && to_seconds(time - own.taken_time) < kLoneSightTime &&
      candidates.size() == 1 && !own.bystanders.contains(candidates[0]) &&
      std::abs(size_error(camera, candidates[0], own.taken_point)) < size_tolerance(camera) / 2) {
    return candidates.begin();
  }
  const MotionState motion = filter_.predict(time);
  const Vector3d about = near_guess(motion.position);
  const Vector2d pixel = pixel_of(camera, about);
  const ImageJacobian J = views_[camera].jacobian(about);
  const Eigen::Matrix2d spread = J * filter_.position_covariance(time) * J.transpose();
  const bool may_switch = to_seconds(time - own.taken_time) > kLoneSwitchTime;
  const double tolerance = size_tolerance(camera);
  const double unseen = std::clamp(to_seconds(time - own.taken_time), 0.0, kLoneSightTime);
  const double max_swerve =
      views_[camera].scale(about) *
      (kMinSwerve + unseen * (2 * motion.velocity.norm() + kMaxSwerveAcceleration * unseen / 2));

  const ImagePoint* best = nullptr;
  double min = HUGE_VAL;
  for (const ImagePoint& candidate : candidates) {
    const Vector2d miss = candidate.pixel - pixel;
    const double noise = 0.5 + candidate.sigma_px + 0.05 * candidate.radius_px;
    const double sigmas =
        miss.dot((spread + noise * noise * Eigen::Matrix2d::Identity()).inverse() * miss);
    const double size = size_error(camera, candidate, about);
    const bool far = sigmas > kAssociationGate * kAssociationGate;
    const bool known = own.bystanders.contains(candidate);
    const bool other_size = size > tolerance || size < (far || known ? -tolerance : -kMaxSmaller);
    const bool elsewhere =
        known ? miss.norm() > noise + 0.3 * candidate.radius_px || own.bystanders.passes(candidate)
        : stereo() ? candidates.size() > 1 && miss.norm() > max_swerve
                   : far;
    // One camera cannot tell size from distance, so there the detector's own choice stands.
    const bool vouched = !stereo() && &candidate == candidates.begin() && (!known || may_switch);
    if (!vouched && (other_size || elsewhere)) continue;
    const double cost = sigmas + std::min(std::pow(size / kSizeSigma, 2), 16.0) + (known ? 9 : 0);
    if (cost >= min) continue;
    best = &candidate;
    min = cost;
  }
  return best;
}

std::optional<Vector2d> TargetEstimator::shift_in(const FrameObservation& observation) noexcept {
  PerCamera& camera = cameras_[observation.camera];
  camera.correction = observation.correction;
  if (state_ == TargetState::kLost || !camera.taken ||
      to_seconds(observation.time - camera.taken_time) > kLoneSightTime) {
    return std::nullopt;
  }
  const ImagePoint* chosen = choose(observation.camera, observation.candidates, observation.time);
  if (chosen == nullptr) return std::nullopt;
  const Time time = observation.time + from_seconds(camera.correction.lateness(chosen->pixel));
  return chosen->pixel - pixel_of(observation.camera, expected(time));
}

// A glitch of the detector looks like the start of a corner, and across a webcam's delay it would
// throw the tool four times as far. So where glitches are likely, a surprise counts only once the
// next frame or another camera bears it out.
double TargetEstimator::doubt_of(int camera, const ImagePoint& image_point,
                                 const Vector2d& miss) noexcept {
  PerCamera& own = cameras_[camera];
  const double limit =
      kSurpriseMisses * kSurpriseMisses * own.usual_miss + kMinSurprisePx * kMinSurprisePx;
  const bool surprising = miss.squaredNorm() > limit;
  const Vector2d before = std::exchange(own.surprise, surprising ? miss : Vector2d::Zero());
  own.usual_miss += 0.1 * (std::min(miss.squaredNorm(), limit) - own.usual_miss);
  const bool clean = own.candidates.size() == 1 && image_point.sigma_px < kCleanSigmaPx;
  if (!surprising || clean || !stereo() || to_seconds(own.time - track_start_) < kLoneSightTime)
    return 0;

  const bool grows = !before.isZero() && miss.dot(before) > kGrowth * before.squaredNorm() &&
                     miss.dot(before) > 0.8 * miss.norm() * before.norm();
  const bool shared = std::ranges::any_of(cameras_, [&](const PerCamera& other) {
    return &other != &own && other.sees && !other.surprise.isZero();
  });
  return grows || shared ? 0 : kDoubt * miss.norm();
}

// The projection is linearised about the prediction: s - s(p̂) + J p̂ = J p.
bool TargetEstimator::update_track(const FrameObservation& observation,
                                   const ImagePoint& image_point) noexcept {
  const int index = observation.camera;
  PerCamera& camera = cameras_[index];
  const View& view = views_[index];
  const Time time = observation.time + from_seconds(camera.correction.lateness(image_point.pixel));
  const Vector3d about = expected(time);
  const ImageJacobian J = view.jacobian(about);
  // Hiding a part moves the centre by about what it takes off the radius.
  const double size = size_error(index, image_point, about);
  const double hidden =
      stereo() ? std::max(std::abs(size) - kSizeSigma, 0.0) * image_point.radius_px : 0;

  Measurement measurement{.time = time, .rows = 2, .time_sigma = observation.time_sigma};
  measurement.H.topRows<2>() = J;
  const Vector2d miss = image_point.pixel - camera.disagreement - pixel_of(index, about);
  measurement.z.head<2>() = miss + J * about;
  const double doubt = doubt_of(index, image_point, miss);
  camera.doubted = doubt > 0;
  // A rim that is less sure than usual is partly hidden, and errs to one side for many frames.
  const double usual = camera.usual_sigma > 0 ? camera.usual_sigma : image_point.sigma_px;
  camera.usual_sigma = usual + 0.05 * std::min(image_point.sigma_px - usual, 0.2 * usual);
  const double one_sided = kOneSided * std::max(image_point.sigma_px - kUnusualSigma * usual, 0.0);
  // The filter scales each sigma to the scatter from frame to frame, in which no bias shows. What
  // two cameras' views leave over is mostly the detector's bias; one camera's is mostly smooth.
  const double scale = filter_.noise_scale().x();
  const double of_view = view.error_px() * (stereo() ? kViewBiasShare / scale : kViewErrorShare);
  measurement.sigma.head<2>().setConstant(
      std::hypot(image_point.sigma_px, of_view, hidden + (one_sided + doubt) / scale));
  if (!stereo() && options_.depth.kind != DepthRule::Kind::kHeight) {
    const ImagePoint larger{image_point.pixel, image_point.radius_px + image_point.sigma_px};
    measurement.rows = 3;
    measurement.z.z() = *height(index, image_point);
    measurement.sigma.z() = std::abs(*height(index, larger) - measurement.z.z());
  }
  const UpdateResult result = filter_.update(measurement);
  if (result != UpdateResult::kAccepted && result != UpdateResult::kStarted) return false;

  // What is hidden little by little must not pass for ever smaller.
  const double unclear =
      image_point.sigma_px / 0.3 + (stereo() ? std::max(-size, 0.0) / kSizeSigma : 0);
  const double weight = 1 / (1 + unclear * unclear);
  camera.radius_weight = std::min(camera.radius_weight + weight, kMaxRadiusWeight);
  camera.radius +=
      weight / camera.radius_weight * (image_point.radius_px / view.scale(about) - camera.radius);
  camera.taken = image_point;
  camera.taken_time = time;
  camera.taken_point = about;
  return true;
}

// Views and shading make the cameras disagree by a little, which changes slowly. Taken one after
// the other, their frames would show that as a target that darts to and fro.
void TargetEstimator::learn_disagreement(int camera) noexcept {
  MotionSolver solver;
  ImageJacobian own_J = ImageJacobian::Zero();
  Vector2d own_miss = Vector2d::Zero();
  double sigma_px = 0;
  for (int i = 0; i < std::ssize(cameras_); ++i) {
    const PerCamera& each = cameras_[i];
    if (!each.sees) continue;
    const Vector3d about = expected(each.taken_time);
    const ImageJacobian J = views_[i].jacobian(about);
    const Vector2d miss = each.taken->pixel - pixel_of(i, about);
    solver.add(J, miss);
    sigma_px = std::max(sigma_px, each.taken->sigma_px);
    if (i != camera) continue;
    own_J = J;
    own_miss = miss;
  }
  const auto explained = solver.solve();
  if (!explained) return;
  const Vector2d rest = own_miss - own_J * *explained;
  Vector2d& disagreement = cameras_[camera].disagreement;
  if (rest.norm() > kMaxDisagreementPx) return;
  disagreement += kDisagreementRate / (1 + std::pow(sigma_px / 0.3, 2)) * (rest - disagreement);
}

void TargetEstimator::measure_error(const FrameObservation& observation) noexcept {
  const int index = observation.camera;
  PerCamera& camera = cameras_[index];
  const Vector3d target = expected(observation.time);
  const Vector2d pixel = pixel_of(index, target);
  camera.outputs.target = Pixel{pixel.x(), pixel.y()};
  camera.outputs.target_sigma_px =
      filter_.position_sigma(observation.time) * views_[index].scale(target);
  if (!camera.sees || camera.doubted) return;

  // From the marker as this frame shows it, which has all that the encoders cannot see.
  const auto marker_in_row_of = [&](const ImagePoint& seen) -> Vector3d {
    return observation.marker +
           observation.marker_velocity * camera.correction.lateness(seen.pixel);
  };
  const Vector3d wanted = marker_in_row_of(*observation.target) - options_.offset;
  camera.error = observation.target->pixel - pixel_of(index, wanted);
  if (const auto& tool = observation.tool) {
    const Vector2d miss = tool->pixel - pixel_of(index, marker_in_row_of(*tool));
    camera.error -= miss / (1 + std::pow(tool->sigma_px / kClearSigmaPx, 4));
  }
  camera.outputs.error_px = camera.error.norm();
  MotionSolver solver;
  for (std::size_t i = 0; i < cameras_.size(); ++i) {
    if (cameras_[i].sees) solver.add(views_[i].jacobian(target), cameras_[i].error);
  }
  if (!stereo()) solver.fix_z(target.z() - wanted.z());
  // The detector's own bias, of the size that the view misses its samples by, shows in no frame.
  const double unseen = kViewBiasShare * views_[index].error_px() / views_[index].scale(target);
  if (const auto error = solver.solve()) error_ = std::hypot(error->norm(), unseen);
}

void TargetEstimator::observe(FrameObservation& observation, Time now) noexcept {
  const int index = observation.camera;
  PerCamera& camera = cameras_[index];
  camera.correction = observation.correction;
  camera.sees = false;
  camera.outputs = {};
  if (observation.candidates.empty()) {
    camera.shown_since.reset();
  } else {
    camera.shown_since = camera.shown_since.value_or(observation.time);
    camera.before = std::exchange(camera.candidates, observation.candidates);
    camera.time = observation.time;
    const ImagePoint* chosen =
        filter_.started() ? choose(index, camera.candidates, camera.time) : nullptr;
    if (const ImagePoint* first = look_for_track(index, chosen, now)) chosen = first;
    camera.sees = chosen != nullptr && update_track(observation, *chosen);
    camera.bystanders.follow(camera.candidates, camera.sees ? chosen : nullptr, camera.time);
  }
  if (camera.sees) {
    camera.accepted = now;
    observation.target = camera.taken;
    if (stereo()) learn_disagreement(index);
  }
  if (filter_.started()) measure_error(observation);
}

std::optional<Vector3d> TargetEstimator::on_lone_ray(Vector3d point) const noexcept {
  const auto shows = [](const PerCamera& camera) { return camera.shown_since.has_value(); };
  if (!stereo() || std::ranges::count_if(cameras_, shows) != 1) return std::nullopt;
  const auto index = static_cast<int>(std::ranges::find_if(cameras_, shows) - cameras_.begin());
  const PerCamera& camera = cameras_[index];
  if (to_seconds(camera.time - *camera.shown_since) < kLoneSightTime) return std::nullopt;
  for (int iteration = 0; iteration < 3; ++iteration) {
    const ImageJacobian J = views_[index].jacobian(point);
    const Vector2d error = camera.candidates[0].pixel - pixel_of(index, point);
    point += J.transpose() * ((J * J.transpose()).inverse() * error);
  }
  return point;
}

bool TargetEstimator::may_be_behind(const Vector3d& point) const noexcept {
  constexpr double kPlatformReach = 0.12;
  for (int i = 0; stereo() && i < std::ssize(cameras_); ++i) {
    const PerCamera& camera = cameras_[i];
    if (!camera.shown_since || to_seconds(camera.time - *camera.shown_since) < kLoneSightTime)
      continue;
    const Vector2d pixel = pixel_of(i, point);
    const double reach = kPlatformReach * views_[i].scale(point);
    if (std::ranges::any_of(camera.candidates, [&](const ImagePoint& candidate) {
          return (candidate.pixel - pixel).norm() < reach;
        })) {
      return true;
    }
  }
  return false;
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
    if (to_seconds(now - camera.taken_time) > kSizeMemory) camera.radius = camera.radius_weight = 0;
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
