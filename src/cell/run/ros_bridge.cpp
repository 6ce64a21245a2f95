#include "cell/run/ros_bridge.hpp"

#include <fmt/core.h>

#include <Eigen/Geometry>
#include <cstdlib>
#include <nlohmann/json.hpp>
#include <utility>

#include "cell/config/network_config.hpp"
#include "cell/model/task_setup.hpp"
#include "core/ring.hpp"
#include "core/text.hpp"
#include "devices/network/ros_topics.hpp"
#include "robot/linkage.hpp"

namespace parvis {
namespace {

std::vector<Linkage> linkages_of(const Cell& cell) {
  std::vector<Linkage> linkages;
  linkages.reserve(cell.robots.size());
  for (const CellRobot& robot : cell.robots) {
    const Pose home = robot.model.mechanism->pose_at(robot.model.work_box.centre);
    linkages.emplace_back(robot.config.geometry, home, joint_prefix(robot.name));
  }
  return linkages;
}

RosLayout ros_layout(const Cell& cell, const RosConfig& config) {
  RosLayout layout{config.prefix, config.frame};
  for (const Linkage& linkage : linkages_of(cell)) {
    for (const Linkage::Link& link : linkage.links()) layout.all_joints.push_back(link.joint);
  }
  for (const CellRobot& robot : cell.robots) {
    std::string name = robot.name;
    std::ranges::replace(name, '-', '_');
    layout.poses.push_back(name.empty() ? "tool" : "tool_" + name);
    for (int joint = 1; joint <= robot.model.mechanism->joint_count(); ++joint) {
      layout.joints.push_back(fmt::format("{}q{}", joint_prefix(name), joint));
    }
  }
  layout.poses.emplace_back("target");
  return layout;
}

RosPose to_ros(const RobotModel& robot, const Pose& pose) {
  const Mechanism& mechanism = *robot.mechanism;
  const auto turn = index_of(mechanism.axes(), Axis::kPhi);
  const double phi = turn ? pose[*turn] : 0;
  const Eigen::Vector3d p = robot.X_WB.to_cell(mechanism.position_of(pose));
  const Eigen::Quaterniond q = Eigen::Quaterniond(robot.X_WB.rotation) *
                               Eigen::Quaterniond(std::cos(phi / 2), 0, 0, std::sin(phi / 2));
  return {{p.x(), p.y(), p.z()}, {q.x(), q.y(), q.z(), q.w()}};
}

// What the robot cannot do, such as tilt, is left out.
Pose from_ros(const Mechanism& mechanism, const RosPose& goal) {
  const Pose pose = mechanism.pose_at(Eigen::Vector3d(goal.position.data()));
  const auto [x, y, z, w] = goal.orientation;
  return turned_to(mechanism, pose, std::atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z));
}

// Of the robot that is held most firmly.
std::string ros_status(const Outputs& outputs) {
  const RobotOutputs& robot = *std::ranges::max_element(
      outputs.robots, {},
      [](const RobotOutputs& r) { return std::pair(r.guard, r.reason != Reason::kOtherRobot); });
  if (robot.reason == Reason::kNone) return std::string(name_of(robot.guard));
  return fmt::format("{} {}: {}", name_of(robot.guard), name_of(robot.reason),
                     explain(robot.reason));
}

class RosBridge final : public RunHook {
 public:
  RosBridge(const Cell& cell, RosConfig config, JobMonitor& monitor)
      : cell_(cell), config_(std::move(config)), monitor_(monitor) {}

  [[nodiscard]] bool is_operator() const override { return true; }

  void prepare(DetectorSelection& /*selection*/) override {
    const NetworkOptions network = read_network(cell_.settings.root()).options;
    const char* usual = std::getenv("ROS_DOMAIN_ID");
    if (usual != nullptr && parse_number(usual).value_or(0) != network.domain) {
      monitor_.warn(
          fmt::format("ROS_DOMAIN_ID is {} but the cell's network.domain is {}, so ROS "
                      "will not see these topics",
                      usual, network.domain));
    }
    topics_ = open_ros_topics(network, ros_layout(cell_, config_),
                              {[this](const RosGoal& goal) { take(goal); },
                               [this] { stop_ = true; }, [this] { clear_ = true; }});
  }

  void before_tick(Inputs& inputs) noexcept override {
    epoch_ = std::chrono::system_clock::now() - inputs.time.time_since_epoch();
    inputs.stop = stop_.exchange(false) || inputs.stop;
    inputs.clear = clear_.exchange(false) || inputs.clear;
    for (; const Pose* goal = goals_.front(); goals_.pop()) inputs.goal = *goal;
  }

  void after_tick(const Inputs& inputs, const Outputs& outputs,
                  const std::optional<GroundTruth>& /*truth*/,
                  const std::vector<AnnotatedFrame>& /*frames*/) override {
    const bool stopped = outputs.stopped();
    if (!std::exchange(stopped_, stopped) && stopped && !inputs.finish && !monitor_.interrupted()) {
      monitor_.warn(
          fmt::format("{}; publish on {}clear to go on", ros_status(outputs), config_.prefix));
    }
    if (inputs.time < due_) return;
    const Duration period = from_seconds(config_.period);
    due_ += ((inputs.time - due_) / period + 1) * period;

    publish_joints(inputs);
    publish_all_joints(inputs.time, outputs);
    for (std::size_t i = 0; i < outputs.robots.size(); ++i) {
      if (const auto& tool = outputs.robots[i].tool) {
        topics_->publish_pose(i, stamp(inputs.time), to_ros(cell_.robots[i].model, *tool));
      }
    }
    if (!outputs.objects.empty()) {
      const Eigen::Vector3d& p = outputs.objects[0].position;
      topics_->publish_pose(cell_.robots.size(), stamp(inputs.time), {{p.x(), p.y(), p.z()}});
    }
    if (std::string status = ros_status(outputs); status != status_) {
      topics_->publish_status(status_ = std::move(status));
    }
  }

  void finish() override {
    topics_->publish_status("ended");
    topics_.reset();
  }

  void summarize(nlohmann::ordered_json& summary) const override {
    summary["ros"] = {{"goals", goals_taken_}, {"goals_ignored", goals_ignored_}};
  }

 private:
  [[nodiscard]] RosTime stamp(Time time) const { return epoch_.load() + time.time_since_epoch(); }

  [[nodiscard]] std::string objection_to(const RosGoal& goal, const Pose& pose) const {
    if (!cell_.task->type.takes_goals) return "task.type is not \"goal\"";
    if (!goal.frame.empty() && goal.frame != config_.frame) {
      return fmt::format("its frame_id is '{}', not '{}'", printable(goal.frame), config_.frame);
    }
    if (!pose.allFinite()) return "it has a number that is not finite";
    return goals_.room() == 0 ? "goals come faster than the robot takes them" : "";
  }

  void take(const RosGoal& goal) {
    const Pose pose = from_ros(*cell_.model().mechanism, goal.pose);
    if (const std::string objection = objection_to(goal, pose); !objection.empty()) {
      constexpr int kMaxWarnings = 5;
      if (++goals_ignored_ <= kMaxWarnings) monitor_.warn("a goal was ignored: " + objection);
      return;
    }
    *goals_.vacant() = pose;
    goals_.push();
    ++goals_taken_;
  }

  // Each reading once, with the mean velocity since the last one published.
  void publish_joints(const Inputs& inputs) {
    std::vector<double> position;
    std::vector<double> effort;
    for (std::size_t i = 0; const JointState& joints : inputs.joints) {
      if (joints.position.size() != cell_.robots[i++].model.mechanism->joint_count()) return;
      position.insert(position.end(), joints.position.begin(), joints.position.end());
      effort.insert(effort.end(), joints.effort.begin(), joints.effort.end());
    }
    const Time time = inputs.joints[0].time;
    if (!last_position_.empty() && time <= last_time_) return;
    if (effort.size() != position.size()) effort.clear();
    std::vector<double> velocity = std::exchange(last_position_, position);
    for (std::size_t i = 0; i < velocity.size(); ++i) {
      velocity[i] = (position[i] - velocity[i]) / to_seconds(time - last_time_);
    }
    last_time_ = time;
    topics_->publish_joints(stamp(time), position, velocity, effort);
  }

  // The motors' angles come from the pose here, so that the loops are drawn closed.
  void publish_all_joints(Time time, const Outputs& outputs) {
    std::vector<double> positions;
    for (std::size_t i = 0; i < linkages_.size(); ++i) {
      const std::optional<Pose>& pose = outputs.robots[i].tool;
      const auto q = pose ? cell_.robots[i].model.mechanism->inverse(*pose) : std::nullopt;
      if (!q) return;
      std::ranges::copy(linkages_[i].joint_positions(*q, *pose), std::back_inserter(positions));
    }
    topics_->publish_all_joints(stamp(time), positions);
  }

  const Cell& cell_;
  std::vector<Linkage> linkages_ = linkages_of(cell_);
  RosConfig config_;
  JobMonitor& monitor_;

  // From the network's threads to the control thread, and on to the recorder's.
  std::atomic<bool> stop_ = false;
  std::atomic<bool> clear_ = false;
  Ring<Pose> goals_{256};
  std::atomic<RosTime> epoch_{};
  std::int64_t goals_taken_ = 0;
  std::int64_t goals_ignored_ = 0;

  bool stopped_ = false;
  Time due_{};
  std::string status_;
  std::vector<double> last_position_;
  Time last_time_{};
  std::unique_ptr<RosTopics> topics_;  // Last, so that it ends first.
};

}  // namespace

std::shared_ptr<RunHook> make_ros_bridge(const Cell& cell, JobMonitor& monitor) {
  auto config = read_ros(cell.settings.root());
  if (!config) return nullptr;
  return std::make_shared<RosBridge>(cell, std::move(*config), monitor);
}

}  // namespace parvis
