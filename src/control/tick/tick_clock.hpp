#pragma once

#include <memory>

#include "control/guard/guard.hpp"

namespace parvis {

/// Watches the caller's clock, and hands on one that never runs backwards.
///
/// After a step back, every stamp is moved on by that much. Otherwise all that remembers a time
/// would take what comes after for stale, and no timeout would fire.
class TickClock {
 public:
  explicit TickClock(double period);

  /// Returns `inputs`, or a copy that lasts until the next call.
  [[nodiscard]] const Inputs& advance(const Inputs& inputs) noexcept;
  [[nodiscard]] const TickTiming& timing() const noexcept { return timing_; }

 private:
  double period_;
  TickTiming timing_;
  std::optional<Time> last_;  // the caller's
  Duration shift_{};
  std::unique_ptr<Inputs> shifted_;
};

}  // namespace parvis
