#include "control/tick/controller.hpp"

#include <utility>

#include "core/ensure.hpp"

namespace parvis {
namespace {

constexpr double kOldestFrame = 1;
constexpr double kEarliestFrame = -0.05;  // a stamp's error may put it a little in the future

constexpr Notice kToolLeftOn{"tool_left_on",
                             "the tool was left on and may hold a part, so it stays on until the "
                             "task next lets go"};
constexpr Notice kLagMismatch{"lag_mismatch",
                              "drive.lag_ms is far from the lag that the encoders show, which is "
                              "used in its place; 'parvis calibrate latency' measures it"};
constexpr Notice kLagUnchecked{"lag_unchecked",
                               "the drive seems to report its commands and not its joints, so "
                               "drive.lag_ms is used unchecked"};

bool is_sound(const Sighting& sighting) {
  if (sighting.role == Role::kNothing) return true;
  double sum = sighting.radius_px + sighting.sigma_px;
  for (const Pixel& point : sighting.points) sum += point.u + point.v;
  return std::isfinite(sum) && sighting.sigma_px > 0 && sighting.point_count >= 1 &&
         sighting.point_count <= 4;
}

}  // namespace

Controller::Controller(const std::vector<RobotModel>& robots, int cameras,
                       const GuardOptions& guard, std::unique_ptr<Task> task)
    : period_(robots.at(0).period),
      clock_(period_),
      separation_(robots, guard.clearance),
      requests_(robots.size()),
      decisions_(robots.size()),
      moves_(robots.size()),
      cameras_(cameras),
      task_(std::move(task)) {
  ensure(robots.size() <= kMaxRobots && cameras <= kMaxCameras);
  for (const RobotModel& robot : robots) {
    observers_.emplace_back(robot);
    guards_.emplace_back(robot, guard);
    auto& torque_loop = torque_loops_.emplace_back();
    if (robot.mode == DriveMode::kTorque) torque_loop.emplace(robot);
  }
}

bool Controller::clears(const Inputs& inputs) noexcept {
  const bool ready =
      std::ranges::none_of(inputs.joints, &JointState::fault) &&
      std::ranges::all_of(guards_, [&](const Guard& guard) { return guard.at_rest(inputs.time); });
  const bool now = inputs.clear && !clear_spent_ && ready;
  clear_spent_ =
      inputs.clear && (clear_spent_ || now || std::ranges::none_of(guards_, &Guard::latched));
  return now;
}

void Controller::read_joints(const Inputs& inputs) noexcept {
  const bool clear = clears(inputs);
  for (std::size_t i = 0; i < observers_.size(); ++i) {
    if (clear && guards_[i].latched()) {
      guards_[i].clear();
      observers_[i].restart();
      gave_way_[i] = false;
    } else if (decisions_[i].reason == Reason::kJointJammed && guards_[i].at_rest(inputs.time) &&
               !std::exchange(gave_way_[i], true)) {
      observers_[i].restart();  // or the position command would go on pushing
    }
    observers_[i].update(inputs.time, i < inputs.joints.size() ? inputs.joints[i] : JointState{});
  }
}

void Controller::sort_frames(const Inputs& inputs) noexcept {
  frames_.clear();
  for (const Sighting* first = inputs.sightings.begin(); first != inputs.sightings.end();) {
    const Sighting* end = std::find_if(first, inputs.sightings.end(), [first](const Sighting& s) {
      return s.camera != first->camera || s.time != first->time;
    });
    const double age = to_seconds(inputs.time - first->time);
    if (first->camera >= 0 && first->camera < std::ssize(cameras_) && age >= kEarliestFrame &&
        age <= kOldestFrame && std::all_of(first, end, is_sound)) {
      cameras_[first->camera].beat(first->time, inputs.time);
      frames_.push_back({first, end});
    }
    first = end;
  }
}

bool Controller::watch_cameras(Time now, Outputs& outputs) const noexcept {
  int alive = 0;
  for (std::size_t i = 0; i < cameras_.size(); ++i) {
    outputs.cameras[i].alive = cameras_[i].alive(now, period_);
    alive += outputs.cameras[i].alive ? 1 : 0;
  }
  return alive >= task_->cameras_needed();
}

void Controller::decide(const Inputs& inputs, bool cameras_alive) noexcept {
  const bool any_stopped = std::ranges::any_of(guards_, &Guard::latched);
  for (std::size_t i = 0; i < guards_.size(); ++i) {
    const bool drive_fault = i < inputs.joints.size() && inputs.joints[i].fault;
    if (torque_loops_[i] && torque_loops_[i]->unstable()) requests_[i].reason = Reason::kUnstable;
    decisions_[i] =
        guards_[i].check(requests_[i], observers_[i],
                         {inputs, clock_.timing(), drive_fault, cameras_alive, any_stopped});
  }
  if (guards_.size() == 1) return;
  for (std::size_t i = 0; i < guards_.size(); ++i) {
    moves_[i] = {observers_[i].state(), &guards_[i].stop(), &guards_[i].braked(),
                 guards_[i].lead()};
  }
  separation_.check(moves_);
  for (std::size_t i = 0; i < guards_.size(); ++i) {
    if (moves_[i].refused) guards_[i].overrule(decisions_[i], Reason::kRobotsTooClose);
  }
}

// A PID is only as good as its readings, and may itself be the cause of a stop.
Joints Controller::torque_for(std::size_t robot, const Inputs& inputs) noexcept {
  std::optional<TorqueLoop>& loop = torque_loops_[robot];
  if (!loop) return {};
  const JointObserver& joints = observers_[robot];
  if (guards_[robot].latched()) {
    loop->reset();
    return {};
  }
  // On the way in a leg may be straight, where the pose does not tell the joints' motion.
  if (robot >= inputs.joints.size() || !joints.heartbeat().alive(inputs.time, period_) ||
      decisions_[robot].reason == Reason::kComingIn) {
    loop->pause();
    return {};
  }
  const Guard::Decision& decision = decisions_[robot];
  return loop->step(*joints.state(), decision.velocity, inputs.joints[robot], decision.force);
}

// What is held must not fall: neither when the Guard stops the robot, nor when the next run starts.
bool Controller::tool_for(std::size_t robot, const Inputs& inputs, Outputs& outputs) noexcept {
  Tool& tool = tools_[robot];
  if (!tool.on) {
    tool.on = inputs.joints[robot].tool.value_or(false);
    if (*tool.on) outputs.notices.push_back(kToolLeftOn);
  }
  const bool wanted = requests_[robot].tool;
  if (!guards_[robot].latched() && std::exchange(tool.wanted, wanted) != wanted) tool.on = wanted;
  return *tool.on;
}

void Controller::report_lag(std::size_t robot, Outputs& outputs) noexcept {
  const JointObserver& joints = observers_[robot];
  outputs.robots[robot].lag = joints.lag();
  if (joints.lag_verdict() == LagVerdict::kPlausible || lag_reported_[robot]) return;
  Notice notice = joints.lag_verdict() == LagVerdict::kFarOff ? kLagMismatch : kLagUnchecked;
  notice.value = joints.lag();
  lag_reported_[robot] = outputs.notices.push_back(notice);
}

void Controller::tick(const Inputs& given, Outputs& outputs) noexcept {
  const Inputs& inputs = clock_.advance(given);
  read_joints(inputs);
  sort_frames(inputs);

  outputs = {};
  for (Request& request : requests_) {
    request = {};
    outputs.robots.push_back({});
  }
  task_->step({inputs, {frames_.begin(), frames_.end()}, observers_, cameras_, moving_}, requests_,
              outputs);

  decide(inputs, watch_cameras(inputs.time, outputs));
  moving_ = true;
  for (std::size_t i = 0; i < observers_.size(); ++i) {
    const Guard::Decision& decision = decisions_[i];
    RobotOutputs& robot = outputs.robots[i];
    robot.guard = decision.state;
    robot.reason = decision.reason;
    robot.at_rest = guards_[i].at_rest(inputs.time);
    moving_ = moving_ && decision.state < GuardState::kWaiting;
    report_lag(i, outputs);
    if (const RobotState* state = observers_[i].state()) {
      robot.command = observers_[i].commanded(decision.velocity, clock_.timing().step);
      robot.command.tool = tool_for(i, inputs, outputs);
      robot.command.torque = torque_for(i, inputs);
      robot.tool = state->pose;
    }
  }
}

}  // namespace parvis
