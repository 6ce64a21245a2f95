#pragma once

#include <array>
#include <chrono>
#include <memory>
#include <span>

#include "devices/network/network.hpp"

namespace parvis {

using RosTime = std::chrono::system_clock::time_point;

/// A geometry_msgs/Pose.
struct RosPose {
  std::array<double, 3> position{};
  std::array<double, 4> orientation{0, 0, 0, 1};  ///< x, y, z, w
};

struct RosGoal {
  std::string frame;
  RosPose pose;
};

/// The names of what is published.
struct RosLayout {
  std::string prefix;  ///< Of every topic: "/parvis/".
  std::string frame;
  std::vector<std::string> joints{};
  std::vector<std::string> poses{};       ///< A topic for each.
  std::vector<std::string> all_joints{};  ///< With the passive ones.
};

struct RosHandlers {
  MessageHandler<RosGoal> goal;
  std::function<void()> stop;
  std::function<void()> clear;
};

/// Topics under the DDS names that ROS 2 gives them, with none of ROS 2's libraries.
class RosTopics {
 public:
  virtual ~RosTopics() = default;

  /// Each list has a value for every joint, or none.
  virtual void publish_joints(RosTime time, std::span<const double> position,
                              std::span<const double> velocity, std::span<const double> effort) = 0;
  virtual void publish_all_joints(RosTime time, std::span<const double> position) = 0;
  /// `topic` is an index into RosLayout::poses.
  virtual void publish_pose(std::size_t topic, RosTime time, const RosPose& pose) = 0;
  virtual void publish_status(const std::string& text) = 0;
};

/// Throws DeviceError if the network cannot be opened.
[[nodiscard]] std::unique_ptr<RosTopics> open_ros_topics(const NetworkOptions& options,
                                                         const RosLayout& layout,
                                                         const RosHandlers& handlers);

}  // namespace parvis
