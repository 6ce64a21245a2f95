#include "cell/calibrate/latency.hpp"

#include <fmt/core.h>

#include <map>
#include <utility>

#include "cell/calibrate/calibration_mover.hpp"
#include "cell/calibrate/robot_survey.hpp"
#include "vision/markers/aruco.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr double kRockingTime = 8;  // s
constexpr double kAfterwards = 1;   // s, for the frames that are still on their way

// Each joint has its own frequency, so that no shift of whole periods fits all three. The commands
// do not depend on the encoders: a wrong drive.lag_ms cannot make this motion swing up.
class RockingTask final : public Task {
 public:
  RockingTask(double period, double max_speed)
      : period_(period), amplitude_(std::min(2 * kDeg, max_speed / (2 * kTurn))) {}

  void step(const TickContext& context, std::span<Request> requests,
            Outputs& /*outputs*/) noexcept override {
    if (!start_) start_ = context.inputs.time;
    const double t = to_seconds(context.inputs.time - *start_);
    requests.front().velocity = (offset(t + period_) - offset(t)) / period_;
  }

 private:
  static constexpr double kTurn = 360 * kDeg;

  [[nodiscard]] Vector3d offset(double t) const noexcept {
    const double ramp = std::clamp(std::min(t, kRockingTime - t), 0.0, 1.0);
    return amplitude_ * ramp * ramp * (3 - 2 * ramp) *
           (kTurn * t * Eigen::Array3d(0.9, 1.3, 1.7)).sin();
  }

  double period_;
  double amplitude_;
  std::optional<Time> start_;
};

struct Recording {
  std::vector<Timed> commands;
  std::vector<Timed> readings;
  std::vector<std::map<int, std::vector<Timed>>> marks;  // by camera and id

  void add(const Inputs& inputs, const Outputs& outputs) {
    commands.push_back({to_seconds(inputs.time), outputs.robots[0].command.velocity});
    const JointState& joints = inputs.joints[0];
    if (joints.position.size() == 3 &&
        (readings.empty() || to_seconds(joints.time) > readings.back().time)) {
      readings.push_back({to_seconds(joints.time), joints.position});
    }
    for (const Sighting& sighting : inputs.sightings) {
      if (sighting.role == Role::kNothing) continue;
      const Pixel pixel =
          sighting.point_count == 4 ? marker_centre(sighting.points) : sighting.points[0];
      marks[sighting.camera][sighting.id].push_back(
          {to_seconds(sighting.time), {pixel.u, pixel.v, 0}});
    }
  }
};

// Of the marks that a camera saw, the one that tells the delay best; a fixed one tells nothing.
TimeFit best_delay(const std::vector<Timed>& poses,
                   const std::map<int, std::vector<Timed>>& marks) {
  TimeFit best;
  best.rejection = "the camera did not see the tool's mark or board";
  for (bool first = true; const auto& [id, pixels] : marks) {
    TimeFit fit = fit_delay(poses, pixels);
    if (std::exchange(first, false) ||
        (fit.rejection.empty() && (!best.rejection.empty() || fit.sigma < best.sigma))) {
      best = std::move(fit);
    }
  }
  return best;
}

}  // namespace

std::vector<NamedTime> measure_latency(const Cell& cell, CellIoOptions options,
                                       JobMonitor& monitor) {
  require_one_robot(cell);
  if (!cell.cameras.empty()) options.selection = platform_detectors(cell);
  options.selection.target = false;
  options.stream = 3;
  const Mechanism& robot = *cell.robot().mechanism;
  const Pose middle = robot.pose_at(cell.robot().work_box.centre);
  Recording recording;
  recording.marks.resize(cell.cameras.size());
  {
    const auto io = open_cell_io(cell, options, monitor);
    CalibrationMover mover(cell, *io, monitor);
    if (!mover.move_to(middle)) throw JobError("the middle of the work box is out of reach");
    std::ignore = mover.sample();  // waits until the robot stands and every camera delivers
    mover.run(std::make_unique<RockingTask>(cell.model().period, cell.control.slow_speed),
              [&](const Inputs& inputs, const Outputs& outputs) {
                recording.add(inputs, outputs);
                const double done = (to_seconds(inputs.time) - recording.commands.front().time) /
                                    (kRockingTime + kAfterwards);
                monitor.progress("Rocking", std::min(done, 1.0));
                return done < 1;
              });
  }

  std::vector<NamedTime> times{
      {"drive.lag_ms", cell.model().lag, fit_lag(recording.commands, recording.readings)}};
  times[0].fit.seconds = std::max(times[0].fit.seconds, 0.1 * kMs);  // the least that a cell takes
  std::vector<Timed> poses;
  for (const Timed& reading : recording.readings) {
    if (const auto pose = robot.forward_near(reading.value, middle))
      poses.push_back({reading.time, *pose});
  }
  for (std::size_t i = 0; i < cell.cameras.size(); ++i) {
    // The stamps have had the cell's present delay taken off.
    const double before = cell.cameras[i].delay;
    TimeFit fit = best_delay(poses, recording.marks[i]);
    fit.seconds += before;
    for (Eigen::Vector2d& point : fit.curve) point.x() += before;
    times.push_back({fmt::format("cameras.{}.delay_ms", cell.cameras[i].name), before, fit});
  }
  return times;
}

}  // namespace parvis
