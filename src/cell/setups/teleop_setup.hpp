#pragma once

#include "cell/model/task_setup.hpp"

namespace parvis {

class SkeletonInbox;

/// Where a teleop task gets its skeletons.
struct SkeletonSource {
  enum class Kind { kRecording, kUdp, kBrowser };

  Kind kind = Kind::kBrowser;
  std::shared_ptr<SkeletonInbox> inbox{};  ///< Of those that send packets.
};

extern const TaskType kTeleopTask;

/// Nothing unless the cell's task is teleop.
[[nodiscard]] std::optional<SkeletonSource> skeleton_source(const Cell& cell);

}  // namespace parvis
