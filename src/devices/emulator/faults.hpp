#pragma once

#include <optional>
#include <string>
#include <vector>

#include "parvis/core/time.hpp"

namespace parvis {

enum class FaultKind : std::uint8_t {
  // Of the line. The value is a share of the packets.
  kLose,
  kCorrupt,
  kRepeat,
  kReorder,
  kSplit,
  kLatency,  ///< The value is what the adapter adds to each reply, in ms.
  // Of a motor. The value is its joint's number, from 1.
  kSilent,
  kJam,
  // Likewise, but only some devices can have them.
  kAlarm,
  kNan,
  kVoltage,  ///< Its supply is out of range.
  kTwin,     ///< A second, idle axis has its address.
  kReset,    ///< It restarts as the fault begins.
  kEstop,    ///< Its board's emergency stop is pressed.
  kOpen,     ///< Its end switch never closes.
  kStuck,    ///< Its end switch never opens.
  kReversed,
  kSlip,  ///< It loses its steps.
  // Of a camera. The value is its number, from 1.
  kFreeze,  ///< It sends one picture again and again.
  kStall,   ///< It stays connected and sends nothing.
  kUnplug,
  kCover,  ///< Its lens is covered.
};

[[nodiscard]] constexpr bool is_special(FaultKind kind) noexcept {
  return kind >= FaultKind::kAlarm && kind < FaultKind::kFreeze;
}

struct Fault {
  FaultKind kind = FaultKind::kLose;
  double value = 0;
  /// Seconds since the motors were first switched on. Without `from` it is there from the outset.
  std::optional<double> from{};
  std::optional<double> until{};
};

/// Reads KIND=VALUE[@FROM[-UNTIL]]. A camera is given by its name. Throws InputError.
[[nodiscard]] Fault parse_fault(const std::string& text, int joints,
                                const std::vector<std::string>& cameras);

/// What goes wrong, and when.
class FaultPlan {
 public:
  explicit FaultPlan(std::vector<Fault> faults = {}) : faults_(std::move(faults)) {}

  /// Starts the faults' clock, if it has not been started.
  void start(Time time) noexcept { start_ = start_.value_or(time); }

  /// The value of a fault of the line at `time`, or 0.
  [[nodiscard]] double value(FaultKind kind, Time time) const noexcept;
  /// Whether the motor or camera of `index`, from 0, has that fault at `time`.
  [[nodiscard]] bool strikes(FaultKind kind, std::size_t index, Time time) const noexcept;

 private:
  [[nodiscard]] bool active(const Fault& fault, Time time) const noexcept;

  std::vector<Fault> faults_;
  std::optional<Time> start_;
};

}  // namespace parvis
