#pragma once

#include <fmt/core.h>

#include <array>
#include <memory>
#include <optional>
#include <string_view>

#include "devices/drives/drive_options.hpp"
#include "devices/drives/drive_sensors.hpp"
#include "devices/io/finding.hpp"
#include "devices/io/port.hpp"

namespace parvis {

/// What a USB adapter adds to a round trip at best.
inline constexpr Duration kUsbFrame = from_seconds(0.001);

/// Of a drive that must find its end switches before it knows where its joints are.
class EndSwitches {
 public:
  virtual ~EndSwitches() = default;

  /// These two are as of the last reading.
  [[nodiscard]] virtual bool homed() const noexcept = 0;
  [[nodiscard]] virtual bool closed(std::size_t joint) const noexcept = 0;

  /// From now on the joints move slowly, from unknown angles, and each stops at its switch.
  virtual void begin_homing() = 0;
  /// Where each switch last closed becomes its joint's reference angle. Both throw DeviceError.
  virtual void finish_homing() = 0;
};

/// What all real drives share: gearing, readings that keep their own time, and the latch.
///
/// A joint that has never answered reads NaN, not 0. The state's time is that of its oldest joint.
class HardwareDrive : public Drive {
 public:
  /// Asks the motors who they are and how they stand, and times the bus. Moves nothing.
  [[nodiscard]] Findings inspect();
  /// Clears the faults latched in the motors and here. Throws DeviceError.
  void clear();
  /// Switches the torque off. Throws DeviceError, after releasing every motor that answers.
  void release();

  [[nodiscard]] DriveMode mode() const noexcept final { return options_.mode; }
  /// Refuses if inspect() finds a problem.
  void enable() final;
  [[nodiscard]] JointState read() noexcept final;
  void write(const JointCommand& command) noexcept final;
  void hold() noexcept final;
  [[nodiscard]] std::string fault_text() const final { return fault_.data(); }

  /// Once the robot stands after a fault: what more can be found out, which may take seconds.
  [[nodiscard]] virtual std::string diagnose() { return {}; }
  [[nodiscard]] virtual DriveSensors sensors() const noexcept { return {}; }
  /// Null for a drive with encoders.
  [[nodiscard]] virtual EndSwitches* end_switches() noexcept { return nullptr; }
  [[nodiscard]] const DriveOptions& options() const noexcept { return options_; }
  [[nodiscard]] bool faulted() const noexcept { return fault_[0] != 0; }
  [[nodiscard]] Port& port() noexcept { return *port_; }

 protected:
  /// These two are at the motor, not the joint.
  struct Reading {
    Time time{};
    double angle = std::numeric_limits<double>::quiet_NaN();
    double torque = std::numeric_limits<double>::quiet_NaN();
  };
  struct SetPoint {
    double angle = 0;
    double speed = 0;
    std::optional<double> torque{};  ///< For every joint, or for none.
  };
  using SetPoints = std::array<SetPoint, kMaxJoints>;

  struct BusTiming {
    Duration wire{};     ///< What one tick's packets take on the wire.
    Duration latency{};  ///< What the adapter and the system add to a round trip.
    int waits = 0;       ///< The round trips that a tick must see to their end, one after another.
  };

  /// `noun` names a motor in messages. A derived class's destructor must call hold().
  HardwareDrive(DriveOptions options, std::unique_ptr<Port> port, std::string_view noun);

  /// Finds and reads every motor. Returns nothing if one is missing.
  virtual std::optional<BusTiming> survey(Findings& findings) = 0;
  virtual void switch_on() = 0;
  virtual void switch_off() = 0;
  virtual void clear_motors() = 0;
  /// Asks for new readings, and passes those that come to accept().
  virtual void poll() noexcept = 0;
  virtual void move(const SetPoints& goals) noexcept = 0;
  virtual void stop(const SetPoints& goals) noexcept = 0;

  /// What a message adds about a silence of all the motors.
  [[nodiscard]] virtual std::string_view silence_advice() const noexcept { return {}; }

  /// For when the angles get a new meaning.
  void forget_readings() noexcept { readings_ = {}; }
  /// Keeps `reading` unless it is older than the last, or further from it than a joint can move.
  void accept(std::size_t joint, const Reading& reading) noexcept;

  /// Keeps the first fault. It allocates nothing.
  template <typename... Args>
  void latch(fmt::format_string<Args...> format, Args&&... args) noexcept {
    if (faulted()) return;
    *fmt::format_to_n(fault_.data(), fault_.size() - 1, format, std::forward<Args>(args)...).out =
        0;
  }

  /// As last commanded, and as the device has it, for a drive that has a tool output.
  [[nodiscard]] bool wanted_tool() const noexcept { return wanted_tool_; }
  void accept_tool(bool on) noexcept { tool_ = on; }
  [[nodiscard]] bool enabled() const noexcept { return phase_ != Phase::kOff; }
  [[nodiscard]] std::size_t joints() const noexcept { return options_.motors.size(); }
  [[nodiscard]] int id_of(std::size_t joint) const noexcept { return options_.motors[joint].id; }
  [[nodiscard]] std::optional<std::size_t> joint_of(int id) const noexcept;
  [[nodiscard]] const Reading& reading(std::size_t i) const noexcept { return readings_[i]; }
  /// Whether every joint has been read at or after `time`.
  [[nodiscard]] bool all_read_since(Time time) const noexcept;

 private:
  enum class Phase : std::uint8_t { kOff, kHolding, kMoving };

  void judge_timing(const BusTiming& timing, Findings& findings) const;
  void judge_angles(Findings& findings);
  void watch_for_silence(Time asked) noexcept;

  struct Silence {
    Time last_reading{};
    Time since{};
    int polls = 0;
  };

  DriveOptions options_;
  std::unique_ptr<Port> port_;
  std::string_view noun_;
  Phase phase_ = Phase::kOff;
  bool sound_ = false;
  std::array<Reading, kMaxJoints> readings_{};
  std::array<Silence, kMaxJoints> silences_{};
  SetPoints goals_{};
  bool wanted_tool_ = false;
  std::optional<bool> tool_;
  std::array<char, 256> fault_{};
};

/// Throws DeviceError.
[[nodiscard]] std::unique_ptr<Port> open_port(const DriveOptions& options);

/// The drive that `options` describe, over `port`, or else over the port that they name.
[[nodiscard]] std::unique_ptr<HardwareDrive> open_drive(const DriveOptions& options,
                                                        std::unique_ptr<Port> port = nullptr);

/// A round tick rate, at most 500 Hz, that leaves the bus some slack.
[[nodiscard]] double default_rate_hz(const DriveOptions& options) noexcept;

}  // namespace parvis
