#include "control/follow/tool_observer.hpp"

#include <Eigen/LU>

#include "robot/axes.hpp"

namespace parvis {
namespace {

using Eigen::Matrix2d;
using Eigen::Vector2d;
using Eigen::Vector3d;

// What is assumed at the start, 1σ.
constexpr double kStartOffset = 1 * kMm;
constexpr double kStartShiftPx = 1;
constexpr double kStartBacklash = 0.08 * kDeg;
constexpr double kStartCommonDelay = 30 * kMs;
constexpr double kStartOwnDelay = 8 * kMs;
constexpr double kStartReadout = 10 * kMs;
constexpr double kStartStampShare = 0.2;
constexpr double kRoughPx = 0.25;
constexpr double kMinRoughness = 0.2;

// How things drift, 1σ in a second.
constexpr double kOffsetDrift = 0.1 * kMm;
constexpr double kDelayDrift = 0.1 * kMs;
constexpr double kBacklashDrift = 0.003 * kDeg;
// The view's own error is another one after this long, or this far on.
constexpr double kViewErrorTime = 2;
constexpr double kViewErrorDistance = 0.15;
constexpr double kViewNoiseShare = 0.7;  // of the view's error that differs from frame to frame
constexpr double kCameraShare = 0.1;     // of the offsets' drift, in variance
// The share of a lasting miss, in variance, that the offsets may take up.
constexpr double kCatchUp = 0.3;

// How far a goal moves, in gaps, while the motors cross the backlash.
constexpr double kGoalGap = 1.2;
constexpr double kOffsetSmoothing = 0.015;  // s
constexpr double kRingShare = 0.3;          // of a jolt

constexpr double kMinBacklash = 0.03 * kDeg;
constexpr double kMaxBacklash = 2 * kDeg;
constexpr double kMaxPlay = 0.15 * kDeg;  // more is mostly a dead band, which a motor can cross
constexpr double kMaxReadout = 0.07;
constexpr double kMaxDelay = 0.25;
constexpr double kUnknownDelay = 0.15;  // that a search for the marker allows for
constexpr double kDelayToReport = 15 * kMs;
constexpr double kShiftToReportPx = 4;
constexpr double kRingTime = 0.5;    // s
constexpr double kGapHistory = 1.2;  // s
constexpr double kSurpriseSigmas = 4;
constexpr int kFramesOfJump = 3;
constexpr int kMaxSurprises = 10;
constexpr double kMaxLoneJump = 15 * kMm;  // that may lie along the other cameras' rays

Joints within_gap(const Joints& side) { return side.cwiseMax(-1).cwiseMin(1); }

// Where no encoder shows a motor's lag τ, a delay stands for it but for τ² q'' / 2.
Joints unseen_trail(const JointObserver& joints, Time time, const Joints& q) {
  constexpr double kUnseenLag = 0.03;
  const Joints before = joints.position_at(time - from_seconds(kUnseenLag)).value_or(q);
  const Joints earlier = joints.position_at(time - from_seconds(2 * kUnseenLag)).value_or(q);
  return (q - 2 * before + earlier) / 2;
}

}  // namespace

ToolObserver::ToolObserver(const RobotModel& robot, std::vector<View> views, Vector3d marker,
                           const DepthRule& depth, ToolOptions options)
    : model_(robot),
      nominal_(robot.mechanism),
      views_(std::move(views)),
      options_(std::move(options)),
      marker_(std::move(marker)),
      depth_(depth),
      joint_count_(robot.mechanism->joint_count()),
      cameras_(views_.size()),
      resonance_(static_cast<int>(views_.size()), joint_count_),
      gaps_(static_cast<std::size_t>(kGapHistory / robot.period) + 2) {
  if (options_.arm.mechanism) model_.mechanism = options_.arm.mechanism;
  const int count = static_cast<int>(views_.size());
  const int size = index(count, kShift);
  const int n = joint_count_;
  smoothed_offset_.fill(Joints::Zero(n));
  x_.setZero(size);
  P_.setZero(size, size);
  H_.setZero(2, size);
  PHt_.setZero(size, 2);
  // What the cell states of the backlash is in the joints' positions already.
  x_.segment(n, n).setConstant(std::max(options_.arm.backlash - robot.response.backlash / 2, 0.0));
  // Hardware whose views fit finely is unlikely to have much backlash, or a slow shutter.
  double roughness = kMinRoughness;
  for (const View& view : views_)
    roughness = std::max(roughness, std::min(view.error_px() / kRoughPx, 1.0));
  const double readout = roughness * kStartReadout;
  // The joints of one robot are much alike.
  P_.block(n, n, n, n).setConstant(std::pow(roughness * kStartBacklash, 2));
  P_.diagonal().segment(n, n) *= 1.1;
  options_.picture_heights.resize(count);
  for (int i = 0; i < count; ++i) {
    cameras_[i].centre = views_[i].project(robot.work_box.centre + marker_);
    cameras_[i].height = options_.picture_heights[i] > 0 ? options_.picture_heights[i] : 480;
    const std::array<double, kCameraStates> sigmas{kStartShiftPx,  kStartShiftPx, 0,
                                                   kStartOwnDelay, readout,       kStartStampShare};
    for (int state = 0; state < kCameraStates; ++state) {
      P_.diagonal()[index(i, kShift) + state] = sigmas[state] * sigmas[state];
    }
    for (int j = 0; j < count; ++j) {
      P_(index(i, kDelay), index(j, kDelay)) += kStartCommonDelay * kStartCommonDelay;
      P_(index(i, kReadout), index(j, kReadout)) += readout * readout;
    }
  }
}

Joints ToolObserver::backlash() const noexcept {
  return x_.segment(joint_count_, joint_count_).cwiseMax(kMinBacklash);
}

Joints ToolObserver::crank_angles(const Joints& q_and_offset, const Joints& side,
                                  const PositionJacobian& by_joints) const noexcept {
  return q_and_offset - x_.segment(joint_count_, joint_count_).cwiseProduct(side) +
         options_.arm.compliance * by_joints.row(2).transpose();
}

void ToolObserver::advance(const RobotState& robot) noexcept {
  Joints side = Joints::Zero(joint_count_);
  if (recorded_ > 0) {
    side = within_gap(side_at(robot.time) +
                      (robot.position - last_position_).cwiseQuotient(backlash()));
  }
  gaps_[recorded_++ % gaps_.size()] = {robot.time, side};
  last_position_ = robot.position;

  // A correction in steps would set the frame ringing.
  const double share = -std::expm1(-model_.period / kOffsetSmoothing);
  smoothed_offset_[0] += share * (x_.head(joint_count_) - smoothed_offset_[0]);
  smoothed_offset_[1] += share * (smoothed_offset_[0] - smoothed_offset_[1]);
}

Joints ToolObserver::side_at(Time time) const noexcept {
  const auto record = [&](std::size_t age) -> const GapRecord& {
    return gaps_[(recorded_ - 1 - age) % gaps_.size()];
  };
  std::size_t age = 0;
  while (age + 1 < std::min(recorded_, gaps_.size()) && record(age).time > time) ++age;
  return record(age).side;
}

RobotState ToolObserver::corrected(const RobotState& robot,
                                   const std::optional<Pose>& goal) noexcept {
  const Mechanism& mechanism = *model_.mechanism;
  const PositionJacobian by_joints =
      position_jacobian(*nominal_, nominal_->jacobians(robot.position, robot.pose));
  const Joints gaps = x_.segment(joint_count_, joint_count_).array() + model_.response.backlash / 2;
  play_ = by_joints.colwise().norm().dot(gaps.cwiseMax(0).cwiseMin(kMaxPlay)) / joint_count_;
  const Joints& offset = smoothed_offset_.back();
  RobotState result = robot;
  result.position = crank_angles(robot.position + offset, side_at(robot.time), by_joints);

  // The motors cross the gap only as the goal moves, so that its noise does not rattle them.
  if (last_goal_.size() == 0) {
    goal_side_ = side_at(robot.time);
    last_goal_ = result.position - offset;
  }
  if (const auto q = goal ? mechanism.inverse(*goal) : std::nullopt) {
    const Joints wanted = *q - offset;
    goal_side_ =
        within_gap(goal_side_ + (wanted - last_goal_).cwiseQuotient(kGoalGap * backlash()));
    last_goal_ = wanted;
  } else {
    last_goal_.resize(0);
  }
  result.destination = crank_angles(robot.destination + offset, goal_side_, by_joints);

  const auto pose = mechanism.forward_near(result.position, robot.pose);
  const auto destination = mechanism.forward_near(result.destination, robot.destination_pose);
  if (!pose || !destination) return robot;
  result.pose = *pose;
  result.destination_pose = *destination;
  shift_ = mechanism.position_of(*pose - robot.pose);
  return result;
}

Time ToolObserver::camera_time(Time time) const noexcept {
  double delay = 0;
  for (int i = 0; i < std::ssize(cameras_); ++i) delay += x_[index(i, kDelay)] / cameras_.size();
  return time + from_seconds(delay);
}

double ToolObserver::marker_radius() const noexcept {
  const auto weight = [](const PerCamera& camera) { return camera.chooser.radius_weight(); };
  return std::ranges::max_element(cameras_, {}, weight)->chooser.radius();
}

bool ToolObserver::mismatch() const noexcept {
  return std::ranges::any_of(cameras_, [](const PerCamera& c) { return c.chooser.mismatch(); });
}

// A camera that is triggered unevenly, but stamped truly, has a share of 1.
Time ToolObserver::exposure_time(int camera) const noexcept {
  const FrameClock::Reading& frame = cameras_[camera].frame;
  return frame.time +
         from_seconds(x_[index(camera, kStampShare)] * frame.residual - x_[index(camera, kDelay)]);
}

void ToolObserver::fill_in(FrameObservation& observation) const noexcept {
  const int i = observation.camera;
  const PerCamera& camera = cameras_[i];
  observation.time = camera_time(exposure_time(i));
  observation.time_sigma = camera.frame.sigma * std::abs(1 - x_[index(i, kStampShare)]);
  observation.correction = {camera.centre, x_.segment<2>(index(i, kShift)), x_[index(i, kRoll)],
                            x_[index(i, kReadout)] / camera.height};
}

FrameObservation ToolObserver::prepare(std::span<const Sighting> frame, Outputs& outputs) noexcept {
  FrameObservation observation{frame.front().camera};
  PerCamera& camera = cameras_[observation.camera];
  camera.frame = camera.clock.add(frame.front().time);
  P_.diagonal()[index(observation.camera, kDelay)] += std::pow(camera.frame.revision, 2);
  if (const auto jump = camera.scenery.jump(frame))
    admit_camera_jump(observation.camera, *jump, 0.25, outputs);
  fill_in(observation);
  observation.candidates = find_candidates(frame, Role::kTarget);
  return observation;
}

std::optional<ToolObserver::Expectation> ToolObserver::expect(
    const FrameObservation& observation, const JointObserver& joints) const noexcept {
  constexpr double kMoment = 0.008;
  const Time time = exposure_time(observation.camera);
  const auto q = joints.position_at(time);
  const auto before = joints.position_at(time - from_seconds(kMoment));
  const auto after = joints.position_at(time + from_seconds(kMoment));
  if (!q || !before || !after) return std::nullopt;
  const auto nominal = nominal_->forward_near(*q, joints.state()->pose);
  if (!nominal) return std::nullopt;

  Expectation e;
  e.time = time;
  e.jacobians = nominal_->jacobians(*q, *nominal);
  e.by_joints = position_jacobian(*nominal_, e.jacobians);
  e.side = side_at(time);
  e.correction = crank_angles(x_.head(joint_count_), e.side, e.by_joints);
  const auto pose = model_.mechanism->forward_near(*q + e.correction, *nominal);
  if (!pose) return std::nullopt;
  const View& view = views_[observation.camera];
  e.point = model_.mechanism->position_of(*pose) + marker_;
  e.velocity = e.by_joints.lazyProduct(*after - *before) / (2 * kMoment);
  if (joints.may_echo()) e.stray = e.by_joints.lazyProduct(unseen_trail(joints, time, *q));
  e.J = view.jacobian(e.point);
  e.scale = view.scale(e.point);
  e.pixel = view.project(e.point);
  e.pixel += observation.correction.bias_at(e.pixel) +
             e.J * e.velocity * observation.correction.lateness(e.pixel);
  return e;
}

// As much in each direction that the cameras can see, whatever the joints must do for it.
void ToolObserver::add_offset_variance(double variance, const Expectation& expected) noexcept {
  const int n = joint_count_;
  const Jacobians& J = expected.jacobians;
  for (int axis = 0; axis < (depth_.kind == DepthRule::Kind::kStereo ? 3 : 2); ++axis) {
    const Joints along = J.joint_velocity(nominal_->pose_at(Vector3d::Unit(axis)));
    if (along.allFinite())
      P_.topLeftCorner(n, n) += variance * along.lazyProduct(along.transpose());
  }
}

void ToolObserver::let_drift(int camera, const Expectation& expected) noexcept {
  const Time time = exposure_time(camera);
  const double dt = updated_ ? std::clamp(to_seconds(time - *updated_), 0.0, 1.0) : 0;
  const double view_error = views_[camera].error_px() / expected.scale;
  double variance = dt * (kOffsetDrift * kOffsetDrift +
                          view_error * view_error *
                              (1 / kViewErrorTime + expected.velocity.norm() / kViewErrorDistance));
  // Misses that keep to one side show a drift faster than that.
  const PerCamera& own = cameras_[camera];
  variance += kCatchUp * std::max(0.0, own.mean_miss.squaredNorm() - own.scatter) /
              (expected.scale * expected.scale);
  add_offset_variance(updated_ ? variance : kStartOffset * kStartOffset, expected);
  updated_ = std::max(time, updated_.value_or(time));

  P_.diagonal().segment(joint_count_, joint_count_).array() += dt * kBacklashDrift * kBacklashDrift;
  for (int i = 0; i < std::ssize(cameras_); ++i) {
    P_.diagonal().segment<2>(index(i, kShift)).array() +=
        kCameraShare * variance * expected.scale * expected.scale;
    P_.diagonal()[index(i, kDelay)] += dt * kDelayDrift * kDelayDrift;
  }
}

void ToolObserver::linearize(int camera, const Expectation& expected) noexcept {
  const PerCamera& own = cameras_[camera];
  const int n = joint_count_;
  const Vector2d speed = expected.J * expected.velocity;
  H_.setZero();
  H_.leftCols(n) = expected.J.lazyProduct(expected.by_joints);
  for (int i = 0; i < n; ++i) H_.col(n + i) = -expected.side[i] * H_.col(i);
  H_.middleCols<2>(index(camera, kShift)).setIdentity();
  H_.col(index(camera, kRoll)) = PictureCorrection{own.centre}.rolled(expected.pixel);
  H_.col(index(camera, kDelay)) = -speed;
  H_.col(index(camera, kReadout)) = speed * (expected.pixel.y() - own.centre.y()) / own.height;
  H_.col(index(camera, kStampShare)) = speed * own.frame.residual;
}

Matrix2d ToolObserver::miss_covariance(int camera, const ImagePoint& seen,
                                       const Expectation& expected) noexcept {
  const PerCamera& own = cameras_[camera];
  PHt_ = P_.lazyProduct(H_.transpose());
  const Vector2d smear = expected.J * expected.velocity * own.frame.sigma;
  const Vector2d stray = expected.J * expected.stray;
  return H_.lazyProduct(PHt_) + smear * smear.transpose() + stray * stray.transpose() +
         (seen.sigma_px * seen.sigma_px + own.scatter +
          std::pow(kViewNoiseShare * views_[camera].error_px(), 2)) *
             Matrix2d::Identity();
}

void ToolObserver::update(int camera, const ImagePoint& seen,
                          const Expectation& expected) noexcept {
  PerCamera& own = cameras_[camera];
  const Vector2d miss = seen.pixel - expected.pixel;
  if (own.agreed && own.surprises == 0) {
    const double clear = seen.sigma_px < kClearMarkerPx ? 1 : 0;
    const double jolt = std::min((miss - own.last_miss).squaredNorm() / 4, 2 + 4 * own.scatter);
    own.scatter += 0.15 * clear * (jolt - own.scatter);
    const double max = 1 + std::sqrt(own.scatter);
    own.mean_miss += 0.3 * (clear * miss.cwiseMax(-max).cwiseMin(max) - own.mean_miss);
  }
  own.last_miss = own.surprises == 0 ? miss : Vector2d::Zero();
  own.surprises = own.like_surprises = 0;
  own.agreed = agreed_ = own.frame.time;

  const Matrix2d inverse = miss_covariance(camera, seen, expected).inverse();
  if (!inverse.allFinite()) return;
  for (int i = 0; i < x_.size(); ++i) {
    const Vector2d gain = inverse * PHt_.row(i).transpose();
    x_[i] += gain.dot(miss);
    P_.col(i) -= PHt_.lazyProduct(gain);
  }
  P_.triangularView<Eigen::StrictlyUpper>() = P_.transpose();
  const auto limit = [&](int i, double min, double max) { x_[i] = std::clamp(x_[i], min, max); };
  for (int i = 0; i < joint_count_; ++i) limit(joint_count_ + i, -kMinBacklash, kMaxBacklash);
  for (int i = 0; i < std::ssize(cameras_); ++i) {
    limit(index(i, kDelay), -kMaxDelay, kMaxDelay);
    limit(index(i, kReadout), -kMaxReadout, kMaxReadout);
    limit(index(i, kStampShare), -0.2, 1.2);
  }
}

bool ToolObserver::camera_is_to_blame(int camera, const Vector2d& miss,
                                      const std::optional<Vector2d>& shift) const noexcept {
  return shift ? (*shift - miss).norm() < shift->norm() : others_agree(camera);
}

bool ToolObserver::others_agree(int camera) const noexcept {
  constexpr auto kLately = std::chrono::milliseconds(150);
  const PerCamera& own = cameras_[camera];
  return std::ranges::all_of(cameras_, [&](const PerCamera& other) {
    return &other == &own || (other.surprises == 0 && other.agreed > own.frame.time - kLately);
  });
}

bool ToolObserver::has_lasted(int camera, const Vector2d& miss, bool of_camera) noexcept {
  PerCamera& own = cameras_[camera];
  const double tolerance = 0.3 * miss.norm() + 2 * std::sqrt(own.scatter);
  const bool alike = own.surprises > 0 && (miss - own.last_miss).norm() < tolerance;
  own.like_surprises = alike ? own.like_surprises + 1 : 1;
  own.last_miss = miss;
  ++own.surprises;
  // That the target stayed, and another camera is surprised too, is as good as a further frame.
  const bool shared =
      std::ranges::count(cameras_, 0, &PerCamera::surprises) + 1 < std::ssize(cameras_);
  return own.like_surprises >= kFramesOfJump || own.surprises >= kMaxSurprises ||
         (shared && !of_camera && own.surprises > 1);
}

void ToolObserver::admit_camera_jump(int camera, const Vector2d& jump, double doubt,
                                     Outputs& outputs) noexcept {
  x_.segment<2>(index(camera, kShift)) += jump;
  P_.diagonal().segment<2>(index(camera, kShift)).array() += std::pow(doubt * jump.norm(), 2);
  P_.diagonal()[index(camera, kRoll)] += std::pow(0.3 * jump.norm() / cameras_[camera].height, 2);
  outputs.notices.push_back({"camera_moved",
                             "a camera has moved since its views were calibrated; the tool's "
                             "marker makes up for it, but run 'parvis calibrate views' again"});
}

void ToolObserver::admit_joint_jump(int camera, const Vector2d& miss,
                                    const Expectation& expected) noexcept {
  add_offset_variance(std::pow(3 * miss.norm() / expected.scale, 2), expected);
  for (PerCamera& each : cameras_) {  // a jolt leaves the frame ringing
    each.scatter = std::max(each.scatter, std::pow(kRingShare * miss.norm(), 2));
  }
  if (!jolted_) unjolted_ = x_.head(joint_count_);
  jolted_ = cameras_[camera].frame.time;
  // Surprises that are all unlike may be of the timing.
  if (cameras_[camera].surprises >= kMaxSurprises) {
    P_.diagonal()[index(camera, kDelay)] += kStartCommonDelay * kStartCommonDelay;
  }
}

void ToolObserver::report(const Expectation& expected, Outputs& outputs) noexcept {
  // A frame that only rang is back where it was by now.
  if (jolted_ && to_seconds(*agreed_ - *jolted_) > kRingTime) {
    jolted_.reset();
    const double shift = expected.by_joints.lazyProduct(x_.head(joint_count_) - unjolted_).norm();
    if (shift * expected.scale > kShiftToReportPx) {
      outputs.notices.push_back({"tool_shifted",
                                 "the tool is no longer where the joints' readings put it, as "
                                 "after lost steps; its marker makes up for that",
                                 -1, shift});
    }
  }
  for (int i = 0; i < std::ssize(cameras_) && !delay_reported_; ++i) {
    const int at = index(i, kDelay);
    if (std::abs(x_[at]) < kDelayToReport || P_(at, at) > kMs * kMs) continue;
    delay_reported_ = true;
    outputs.notices.push_back({"delay_mismatch",
                               "the tool's marker shows that a camera's delay_ms, or drive.lag_ms, "
                               "is over 15 ms off; 'parvis calibrate latency' measures both",
                               -1, x_[at]});
  }
}

bool ToolObserver::observe(std::span<const Sighting> frame, const JointObserver& joints,
                           const std::optional<Vector2d>& target_shift,
                           FrameObservation& observation, Outputs& outputs) noexcept {
  const int camera = observation.camera;
  PerCamera& own = cameras_[camera];
  auto expected = expect(observation, joints);
  if (!expected) return false;
  observation.marker = expected->point;
  observation.marker_velocity = expected->velocity;
  // A map of one plane would take the parallax of a marker above that plane for an error.
  if (views_[camera].flat() && std::abs(expected->point.z() - depth_.z) > 2 * kMm &&
      !is_planar(*nominal_)) {
    return true;
  }
  const Candidates candidates = find_candidates(frame, Role::kTool);
  const double reach = options_.max_mismatch + expected->velocity.norm() * kUnknownDelay;
  const ImagePoint* seen = own.chooser.choose(
      candidates,
      {expected->pixel, expected->scale, reach, own.agreed || !agreed_, marker_radius()},
      own.frame.time);
  if (seen == nullptr) return true;
  // Among clutter, a marker that is unclear and out of place has run together with something.
  if (candidates.size() > 1 && seen->sigma_px > kClearMarkerPx &&
      (seen->pixel - expected->pixel).norm() > kSurprisePx) {
    return own.surprises == 0;
  }
  observation.tool = *seen;
  if (seen->sigma_px < kClearMarkerPx) {
    const Time time =
        exposure_time(camera) + from_seconds(observation.correction.lateness(seen->pixel));
    resonance_.add(camera, time, joints, expected->J.lazyProduct(expected->by_joints),
                   seen->pixel - expected->pixel);
  }

  let_drift(camera, *expected);
  linearize(camera, *expected);
  const Vector2d miss = seen->pixel - expected->pixel;
  const auto sigmas = [&] {
    return std::sqrt(miss.dot(miss_covariance(camera, *seen, *expected).inverse() * miss));
  };
  const bool of_camera = camera_is_to_blame(camera, miss, target_shift);
  const bool both_jumped =
      target_shift &&
      target_shift->norm() > 2 * std::max(kSurprisePx, (*target_shift - miss).norm());

  if (miss.norm() > kSurprisePx &&
      (sigmas() > kSurpriseSigmas || both_jumped || !own.chooser.in_step())) {
    if (seen->sigma_px > kClearMarkerPx || !has_lasted(camera, miss, of_camera)) return !of_camera;
    if (of_camera && own.like_surprises >= kFramesOfJump) {
      // The target's own jump tells the size best, since it does not ring with the robot's frame.
      admit_camera_jump(camera, target_shift.value_or(miss), target_shift ? 0.15 : 1, outputs);
      expected->pixel += target_shift.value_or(miss);
    } else if (cameras_.size() > 1 && others_agree(camera) &&
               miss.norm() > kMaxLoneJump * expected->scale) {
      own.surprises = 0;
      return true;  // something else was taken for the marker
    } else {
      admit_joint_jump(camera, miss, *expected);
    }
  }
  own.chooser.confirm(candidates, *seen, expected->scale, own.frame.time);
  update(camera, *seen, *expected);
  report(*expected, outputs);
  fill_in(observation);
  observation.marker +=
      expected->by_joints.lazyProduct(
          crank_angles(x_.head(joint_count_), expected->side, expected->by_joints) -
          expected->correction) +
      expected->velocity * to_seconds(exposure_time(camera) - expected->time);
  return true;
}

}  // namespace parvis
