#pragma once

#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "parvis/control/tick.hpp"

namespace parvis {

struct Event {
  double t = 0;
  std::string name;
  std::string text;
};

/// The events that are warnings too: the run goes on, but the user has something to mend.
inline constexpr auto kWarningEvents = std::to_array<std::string_view>(
    {"gain_reduced", "lag_mismatch", "lag_unchecked", "tool_unseen", "tool_left_on",
     "depth_assumed", "camera_moved", "tool_shifted", "delay_mismatch", "grips_unverified"});

/// Turns the tick's outputs into a short list of what happened.
class RunEvents {
 public:
  RunEvents(std::vector<std::string> cameras, const std::vector<std::string>& robots);

  void add(Time time, const Outputs& outputs);

  /// The first thousand, and any stop after them. The log has the rest.
  [[nodiscard]] const std::vector<Event>& list() const { return events_; }
  /// Empties the list, for a reader that goes on without end.
  [[nodiscard]] std::vector<Event> take() { return std::exchange(events_, {}); }

  /// The texts of the warnings that have come since the last call. Each comes once in a run.
  [[nodiscard]] std::vector<std::string> take_warnings() {
    return std::exchange(new_warnings_, {});
  }

 private:
  struct Robot {
    std::string name;
    std::optional<Reason> reason{};
    std::map<Reason, double> limited_until{};
    bool held = false;
    bool moved = false;
  };

  void note(double t, std::string_view name, std::string_view text);
  void watch_target(double t, TargetState target);
  void watch_guard(double t, const RobotOutputs& outputs, Robot& robot);

  std::vector<std::string> cameras_;
  std::vector<Event> events_;
  std::set<std::string, std::less<>> warned_;
  std::vector<std::string> new_warnings_;
  Outputs last_;
  std::array<bool, kMaxCameras> ever_alive_{};
  std::vector<Robot> robots_;
  bool gain_reduced_ = false;
};

}  // namespace parvis
