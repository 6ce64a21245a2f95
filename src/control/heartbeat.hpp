#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "core/median.hpp"
#include "parvis/core/time.hpp"

namespace parvis {

/// Learns a device's real period from its stamps, and tells when it has fallen silent.
class Heartbeat {
 public:
  /// Returns false, and ignores it, if `stamp` is no newer than the last.
  bool beat(Time stamp, Time now) noexcept {
    if (stamp_ && stamp <= *stamp_) return false;
    if (stamp_) {
      gaps_[count_++ % gaps_.size()] = to_seconds(stamp - *stamp_);
      auto gaps = gaps_;
      period_ = median_in_place(std::span(gaps).first(std::min(count_, gaps.size())));
    }
    stamp_ = stamp;
    arrival_ = now;
    return true;
  }

  /// The median of the last gaps; 0 until there is one.
  [[nodiscard]] double period() const noexcept { return period_; }
  /// From the last stamp to its arrival.
  [[nodiscard]] double delay() const noexcept {
    return stamp_ ? to_seconds(arrival_ - *stamp_) : 0;
  }
  [[nodiscard]] double silence(Time now) const noexcept { return to_seconds(now - arrival_); }

  /// False until the period is known, and from the last tick that is within three periods of the
  /// last arrival.
  [[nodiscard]] bool alive(Time now, double tick_period) const noexcept {
    return period_ > 0 && silence(now) < 3 * std::max(period_, tick_period) - tick_period / 2;
  }

 private:
  std::optional<Time> stamp_;
  Time arrival_{};
  std::array<double, 7> gaps_{};
  std::size_t count_ = 0;
  double period_ = 0;
};

}  // namespace parvis
