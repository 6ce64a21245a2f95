#include "cell/calibrate/latency.hpp"

#include <fmt/core.h>

#include <map>
#include <utility>

#include "calibration/drive_fit.hpp"
#include "cell/calibrate/calibration_mover.hpp"
#include "cell/calibrate/robot_survey.hpp"
#include "cell/calibrate/view_grid.hpp"
#include "vision/markers/aruco.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr double kTurn = 360 * kDeg;
constexpr double kRockingTime = 8;  // s
constexpr double kBriefTime = 2;
constexpr double kSweepTime = 3;
constexpr double kAfterwards = 0.3;

// Rises from 0 to 1 over `ramp` after 0, and falls likewise before `end`.
double faded(double t, double end, double ramp) {
  const double share = std::clamp(std::min(t, end - t) / ramp, 0.0, 1.0);
  return share * share * (3 - 2 * share);
}

// First each joint rocks at its own frequency, so that no shift of whole periods fits all three.
// Then all sweep through the frequencies at which servos resonate. The commands do not depend on
// the encoders: a wrong drive.lag_ms cannot make this motion swing up.
class RockingTask final : public Task {
 public:
  RockingTask(RobotModel robot, double max_speed, bool brief)
      : robot_(std::move(robot)), speed_(max_speed), brief_(brief) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& /*outputs*/) noexcept override {
    if (!start_) start_ = context.inputs.time;
    const double t = to_seconds(context.inputs.time - *start_);
    Joints& velocity = requests.front().velocity = Joints::Zero(robot_.joint_speed.size());
    velocity.head<3>() = (offset(t + robot_.period) - offset(t)) / robot_.period;
  }

 private:
  [[nodiscard]] Vector3d offset(double t) const noexcept {
    if (brief_) {
      return std::min(4 * kDeg, speed_ / (3 * kTurn)) * faded(t, kBriefTime, 0.3) *
             (kTurn * t * Eigen::Array3d(1.7, 2.2, 2.7)).sin();
    }
    if (t > kRockingTime) return Vector3d::Constant(sweep(t - kRockingTime));
    return std::min(2 * kDeg, speed_ / (2 * kTurn)) * faded(t, kRockingTime, 1) *
           (kTurn * t * Eigen::Array3d(0.9, 1.3, 1.7)).sin();
  }

  // From 2 to 14 Hz, at no more than half the limits.
  [[nodiscard]] double sweep(double t) const noexcept {
    constexpr double kLowest = 2 * kTurn;
    constexpr double kRise = 12 * kTurn / kSweepTime;
    const double omega = kLowest + kRise * t;
    double amplitude = std::min(
        {0.8 * kDeg, speed_ / omega, robot_.joint_acceleration.minCoeff() / 2 / (omega * omega)});
    if (robot_.limits_jerk()) {
      amplitude = std::min(amplitude, robot_.joint_jerk.minCoeff() / 2 / std::pow(omega, 3));
    }
    return amplitude * faded(t, kSweepTime, 0.2) * std::sin((kLowest + omega) / 2 * t);
  }

  RobotModel robot_;
  double speed_;
  bool brief_;
  std::optional<Time> start_;
};

struct Recording {
  std::vector<Timed> commands;
  std::vector<Timed> readings;
  std::vector<std::map<int, std::vector<Timed>>> marks;  // by camera and id

  void add(const Inputs& inputs, const Outputs& outputs) {
    commands.push_back({to_seconds(inputs.time), outputs.robots[0].command.velocity.head<3>()});
    const JointState& joints = inputs.joints[0];
    if (joints.position.size() >= 3 &&
        (readings.empty() || to_seconds(joints.time) > readings.back().time)) {
      readings.push_back({to_seconds(joints.time), joints.position.head<3>()});
    }
    for (const Sighting& sighting : inputs.sightings) {
      // The sweep may set the frame ringing, which only the cameras see.
      const bool rocking = to_seconds(sighting.time) < commands.front().time + kRockingTime;
      if (sighting.role == Role::kNothing || !rocking) continue;
      const Pixel pixel =
          sighting.point_count == 4 ? marker_centre(sighting.points) : sighting.points[0];
      marks[sighting.camera][sighting.id].push_back(
          {to_seconds(sighting.time), {pixel.u, pixel.v, 0}});
    }
  }
};

// The poses of the platform, if the motors follow the readings with this lag and the arms follow
// the motors with this much play.
std::vector<Timed> poses_behind(const Cell& cell, const Recording& recording, double lag,
                                double backlash) {
  const auto legs = make_mechanism(legs_of(cell.robot().geometry));
  const Pose middle = legs->pose_at(cell.robot().work_box.centre);
  std::vector<Timed> poses;
  for (const Timed& arms : behind_backlash(behind_lag(recording.readings, lag), backlash)) {
    if (const auto pose = legs->forward_near(arms.value, middle))
      poses.push_back({arms.time, *pose});
  }
  return poses;
}

// Of the marks that each camera saw, the one that tells the delay best; a fixed one tells nothing.
std::vector<std::vector<Timed>> marker_tracks(const Cell& cell, const Recording& recording) {
  const std::vector<Timed> poses = poses_behind(cell, recording, 0, 0);
  std::vector<std::vector<Timed>> tracks;
  for (const auto& marks : recording.marks) {
    std::vector<Timed>& best = tracks.emplace_back();
    double min = HUGE_VAL;
    for (const auto& [id, track] : marks) {
      const TimeFit fit = fit_delay(poses, track);
      const double sigma = fit.rejection.empty() ? fit.sigma : HUGE_VAL;
      if (sigma < min || (min == HUGE_VAL && track.size() > best.size())) best = track;
      min = std::min(min, sigma);
    }
  }
  return tracks;
}

NamedTime drive_times(const RobotModel& robot, const Recording& recording) {
  NamedTime time{"drive.lag_ms", robot.lag, fit_lag(recording.commands, recording.readings)};
  if (robot.mode != DriveMode::kTorque && time.fit.rejection.empty()) {
    const auto [lag, response, rms] =
        fit_response(recording.commands, recording.readings, time.fit, robot.response);
    time.fit.seconds = lag;
    const double dead_time = response.dead_time(lag);
    if (dead_time > 0 || robot.response.dead_share > 0) {
      time.details.push_back({"drive.dead_time_ms", dead_time / kMs});
    }
    if (const auto damping = response.damping) {
      const double hertz = std::clamp(2 * *damping / (lag - dead_time) / kTurn, 1.0, 300.0);
      time.details.push_back({"drive.natural_frequency_hz", hertz});
      time.details.push_back({"drive.damping", *damping});
    }
  }
  time.fit.seconds = std::max(time.fit.seconds, 0.1 * kMs);  // the least that a cell takes
  return time;
}

// What the marker shows of the robot, which its readings do not.
class MarkerFit {
 public:
  MarkerFit(const Cell& cell, const Recording& recording)
      : cell_(cell), recording_(recording), tracks_(marker_tracks(cell, recording)) {}

  [[nodiscard]] std::vector<NamedTime> delays(double lag, double backlash) const {
    const std::vector<Timed> poses = poses_behind(cell_, recording_, lag, backlash);
    std::vector<NamedTime> times;
    for (const std::vector<Timed>& track : tracks_) {
      TimeFit fit = fit_delay(poses, track);
      if (track.empty()) fit.rejection = "the camera did not see the tool's marker or board";
      // The stamps have had the cell's present delay taken off.
      const CameraConfig& camera = cell_.cameras[times.size()];
      fit.seconds += camera.delay;
      for (Eigen::Vector2d& point : fit.curve) point.x() += camera.delay;
      times.push_back(
          {fmt::format("cameras.{}.delay_ms", camera.name), camera.delay, std::move(fit)});
    }
    return times;
  }

  // Backlash looks much like a delay, but flattens the peaks.
  [[nodiscard]] double backlash() const {
    const auto misfit = [&](double play) {
      double sum = 0;
      for (const NamedTime& time : delays(0, play)) sum += time.fit.rms * time.fit.rms;
      return sum;
    };
    return fit_backlash(misfit);
  }

 private:
  const Cell& cell_;
  const Recording& recording_;
  std::vector<std::vector<Timed>> tracks_;  // by camera
};

bool every_camera_followed(const Cell& cell, const Recording& recording) {
  return std::ranges::all_of(MarkerFit(cell, recording).delays(0, 0),
                             [](const NamedTime& time) { return time.fit.rejection.empty(); });
}

Recording rock(const Cell& cell, CalibrationMover& mover, bool brief, JobMonitor& monitor) {
  Recording recording;
  recording.marks.resize(cell.cameras.size());
  std::ignore = mover.sample();  // waits until the robot stands and every camera delivers
  const double seconds = brief ? kBriefTime : kRockingTime + kSweepTime + kAfterwards;
  mover.run(std::make_unique<RockingTask>(cell.model(), cell.control.slow_speed, brief),
            [&](const Inputs& inputs, const Outputs& outputs) {
              recording.add(inputs, outputs);
              const double done =
                  (to_seconds(inputs.time) - recording.commands.front().time) / seconds;
              monitor.progress("Rocking", std::min(done, 1.0));
              return done < 1;
            });
  return recording;
}

Recording record_rocking(const Cell& cell, CellIoOptions options, bool brief, JobMonitor& monitor) {
  if (!cell.cameras.empty()) {
    options.selection = cell.robots.size() > 1 ? mark_detectors(cell, 0) : platform_detectors(cell);
  }
  options.selection.target = false;
  options.selection.candidates = true;
  options.stream = 3;
  const auto io = open_cell_io(cell, options, monitor);
  CalibrationMover mover(cell, *io, monitor);
  const auto move_to = [&](const Vector3d& place) {
    return mover.move_to(cell.robot().mechanism->pose_at(cell.robot().work_box.at(place)));
  };
  if (!move_to(Vector3d::Zero())) throw JobError("the middle of the work box is out of reach");
  Recording recording = rock(cell, mover, brief, monitor);
  // There the marker may stand before a thing of its own colour.
  const bool cluttered =
      std::ranges::all_of(recording.marks, [](const auto& marks) { return marks.size() > 1; });
  if (brief || !cluttered || every_camera_followed(cell, recording) || !move_to({0.25, 0.1, 0.3})) {
    return recording;
  }
  Recording second = rock(cell, mover, brief, monitor);
  return every_camera_followed(cell, second) ? second : recording;
}

}  // namespace

void add_overrides(const NamedTime& time, std::vector<std::string>& overrides) {
  overrides.push_back(fmt::format("{}={:.1f}", time.key, time.fit.seconds / kMs));
  for (const auto& [key, value] : time.details) {
    overrides.push_back(fmt::format("{}={:.2f}", key, value));
  }
}

std::vector<NamedTime> measure_latency(const Cell& cell, CellIoOptions options,
                                       JobMonitor& monitor) {
  const Recording recording = record_rocking(cell, std::move(options), false, monitor);
  std::vector<NamedTime> times{drive_times(cell.model(), recording)};
  const MarkerFit marker(cell, recording);
  const RobotModel& model = cell.model();
  const double stated = model.response.backlash;
  const double backlash = model.mode == DriveMode::kTorque ? 0
                          : cell.cameras.empty()           ? stated
                                                           : marker.backlash();
  double unseen_lag = 0;
  if (times[0].fit.seconds < max_echo_lag(model)) {
    monitor.warn(
        "the drive reports its commands and not its joints, so drive.lag_ms stays as it is; the "
        "cameras' delays take up what it is off by");
    unseen_lag = model.lag - std::exchange(times[0].fit.seconds, model.lag);
  }
  if (backlash != stated) times[0].details.push_back({"drive.backlash_deg", backlash / kDeg});
  if (const std::string& name = cell.robots.front().name; !name.empty()) {
    const auto rename = [&](std::string& key) { key.replace(0, key.find('.'), "drives." + name); };
    rename(times[0].key);
    for (NamedValue& detail : times[0].details) rename(detail.key);
  }
  std::ranges::copy(marker.delays(unseen_lag, backlash), std::back_inserter(times));
  return times;
}

std::vector<NamedTime> measure_camera_delays(const Cell& cell, JobMonitor& monitor) {
  const Recording recording = record_rocking(cell, {}, true, monitor);
  return MarkerFit(cell, recording).delays(0, cell.model().response.backlash);
}

}  // namespace parvis
