#pragma once

#include "cell/attachment.hpp"

namespace parvis {

/// Publishes a run's joints and poses as ROS 2 topics, and takes goals, stops and clears from
/// others. Null if the cell has no [ros]. It warns through `observer` from threads of its own.
[[nodiscard]] std::shared_ptr<Attachment> make_ros_bridge(const Cell& cell, Observer& observer);

}  // namespace parvis
