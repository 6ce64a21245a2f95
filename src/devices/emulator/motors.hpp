#pragma once

#include <optional>
#include <set>
#include <vector>

#include "devices/drives/drive_options.hpp"
#include "devices/emulator/faults.hpp"

namespace parvis {

/// A Drive, seen as the separate motors that a protocol addresses, in their own angles.
///
/// A Drive cannot go limp, so a motor without torque stays where it is.
class EmulatedMotors {
 public:
  /// `drive` must be enabled, and in the mode of `options`.
  EmulatedMotors(DriveOptions options, Drive& drive, FaultPlan faults);

  /// Reads the encoders, and passes the motors' goals on.
  void update(Time now);

  [[nodiscard]] const DriveOptions& options() const { return options_; }
  [[nodiscard]] const FaultPlan& faults() const { return faults_; }
  [[nodiscard]] std::size_t size() const { return motors_.size(); }
  [[nodiscard]] Time now() const { return now_; }
  [[nodiscard]] bool has(FaultKind fault, std::size_t i) const {
    return faults_.strikes(fault, i, now_);
  }

  [[nodiscard]] double angle(std::size_t i) const { return motors_[i].angle; }
  [[nodiscard]] double speed(std::size_t i) const { return motors_[i].speed; }
  [[nodiscard]] double torque(std::size_t i) const { return motors_[i].torque; }
  [[nodiscard]] bool powered(std::size_t i) const { return motors_[i].powered; }
  /// Whether they are on, and not waiting to be homed.
  [[nodiscard]] bool ready() const { return powered(0) && !unhomed; }
  /// When a motor was first switched on.
  [[nodiscard]] std::optional<Time> first_powered() const { return first_powered_; }

  /// How often a motor has lost its torque. A real arm drops each time.
  [[nodiscard]] int drops() const { return drops_; }
  /// True once each time that the fault sets in.
  [[nodiscard]] bool begins(FaultKind fault, std::size_t i);

  /// The motor's own limit, in rad/s.
  void limit_speed(std::size_t i, double speed) { motors_[i].max_speed = speed; }
  void switch_tool(bool on) { tool_ = on; }
  /// A motor without power now stays wherever its joint is found next.
  void let_go(std::size_t i) { motors_[i].stuck_at.reset(); }
  void power(std::size_t i, bool on);
  /// A motor obeys the part that the drive's mode takes, and none without power. Torques act only
  /// while every motor has one and is free to turn.
  void command(std::size_t i, double angle, double speed, std::optional<double> torque = {});

  /// What a board's other sensors would find. Whoever runs the world keeps them true.
  bool part_held = false;
  double belt_travel = 0;
  bool unhomed = false;  ///< As their board has it.

 private:
  struct Motor {
    double angle = 0;
    double speed = 0;
    double torque = 0;
    double goal_angle = 0;
    double goal_speed = 0;
    double max_speed = std::numeric_limits<double>::infinity();
    double profile = 0;  // The goal, as far as max_speed has let it come.
    std::optional<double> goal_torque;
    bool powered = false;
    std::optional<double> stuck_at;
  };

  DriveOptions options_;
  Drive& drive_;
  FaultPlan faults_;
  std::vector<Motor> motors_;
  std::set<std::pair<FaultKind, std::size_t>> begun_;
  int drops_ = 0;
  bool tool_ = false;
  Time now_{};
  std::optional<Time> first_powered_;
};

}  // namespace parvis
