#pragma once

#include <atomic>
#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <vector>

#include "core/mailbox.hpp"
#include "parvis/control/tick.hpp"

namespace parvis {

struct SkeletonJoint {
  const char* name;  ///< The Kinect's.
  const char* other_name;
  Eigen::Vector3d Skeleton::* point;
};

inline constexpr std::array<SkeletonJoint, 6> kSkeletonJoints{{
    {"Head", "head", &Skeleton::head},
    {"ShoulderLeft", "left_shoulder", &Skeleton::left_shoulder},
    {"HandLeft", "left_hand", &Skeleton::left_hand},
    {"ShoulderRight", "right_shoulder", &Skeleton::right_shoulder},
    {"ElbowRight", "right_elbow", &Skeleton::right_elbow},
    {"HandRight", "right_hand", &Skeleton::right_hand},
}};

/// A table of joints with a column `t_s`, or else `frame`, which counts at `frames_per_s`. The
/// first row is at time 0. Throws InputError.
[[nodiscard]] std::vector<Skeleton> read_skeletons(const std::filesystem::path& path,
                                                   double frames_per_s);

/// {"joints": {"Head": [x, y, z], ...}}, as docs/teleop.md has it. Throws InputError.
[[nodiscard]] Skeleton parse_skeleton_packet(std::string_view packet);

/// Takes packets on any thread, and hands their skeletons to the tick.
class SkeletonInbox {
 public:
  /// A malformed packet is dropped and counted. Returns what is wrong with it, or nothing.
  std::string receive(std::string_view packet);
  /// Gives `inputs` the newest skeleton, if one has come, stamped with the tick's time.
  void deliver(Inputs& inputs) noexcept;

  [[nodiscard]] std::int64_t dropped() const noexcept { return dropped_; }
  void summarize(nlohmann::ordered_json& summary) const;

 private:
  Mailbox<Skeleton> mailbox_;
  std::atomic<std::int64_t> received_ = 0;
  std::atomic<std::int64_t> dropped_ = 0;
  mutable std::mutex mutex_;
  std::string last_fault_;
};

}  // namespace parvis
