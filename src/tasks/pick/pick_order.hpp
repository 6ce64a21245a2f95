#pragma once

#include <Eigen/Core>
#include <cmath>
#include <optional>
#include <span>

namespace parvis {

/// A part that could be picked. Places are (along, across) the belt.
struct PickJob {
  Eigen::Vector2d place = Eigen::Vector2d::Zero();  ///< Now.
  Eigen::Vector2d bin = Eigen::Vector2d::Zero();
  double entry = 0;  ///< Where it comes within reach, along the belt.
  double exit = 0;
};

/// Roughly how long picking takes, which is enough to choose an order.
struct PickTiming {
  double root_time = 0;  ///< A move of d metres takes root_time × √d.
  double on_belt = 0;    ///< From meeting a part to leaving with it.
  double at_bin = 0;
  double speed = 0;  ///< The belt's.

  [[nodiscard]] double travel(const Eigen::Vector2d& way) const noexcept {
    return root_time * std::sqrt(way.norm());
  }
  /// When a tool that leaves `from` at `start` can meet the part; nothing if it is gone by then.
  [[nodiscard]] std::optional<double> meeting(const PickJob& job, const Eigen::Vector2d& from,
                                              double start) const noexcept;
};

inline constexpr std::size_t kMaxPickJobs = 5;

/// The job to do first, or nothing if none can be done. Of the first kMaxPickJobs it takes the
/// order nearest to the given one that loses no part. If all lose some, it takes the one that loses
/// the fewest, and of those the quickest.
[[nodiscard]] std::optional<std::size_t> first_to_pick(std::span<const PickJob> jobs,
                                                       const Eigen::Vector2d& tool,
                                                       const PickTiming& timing) noexcept;

}  // namespace parvis
