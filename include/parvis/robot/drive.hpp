#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "parvis/core/time.hpp"
#include "parvis/robot/vectors.hpp"

namespace parvis {

/// The encoders' latest reading.
struct JointState {
  Time time{};  ///< When it was measured. An old reading keeps its old time.
  Joints position;
  Joints effort;       ///< N·m, or empty if the drive cannot tell.
  bool fault = false;  ///< The drive cannot go on; Drive::fault_text() says why.
  /// Whether the gripper or cup is on, if the drive can tell. A run starts from the first
  /// reading's.
  std::optional<bool> tool{};
};

/// One motion stated in several ways, so that every drive works with every law: `position` is the
/// running integral of `velocity`, and a drive takes whichever its mode needs.
struct JointCommand {
  Joints position;
  Joints velocity;
  Joints torque{};    ///< N·m, for kTorque alone. Empty on any doubt: then servo to `position`.
  bool tool = false;  ///< Whether the gripper or suction cup is on.
};

/// Which part of a JointCommand a drive obeys.
enum class DriveMode : std::uint8_t { kPosition, kVelocity, kTorque };

/// The motors of one robot. Constructing a drive opens it and moves nothing. Destroying it leaves
/// the motors holding, since a limp Delta falls.
class Drive {
 public:
  virtual ~Drive() = default;

  [[nodiscard]] virtual DriveMode mode() const noexcept = 0;

  /// Switches the torque on where the joints stand, without a jump. Throws DeviceError.
  virtual void enable() = 0;

  /// Each is called once a tick, and may take no longer than the bus does.
  [[nodiscard]] virtual JointState read() noexcept = 0;
  virtual void write(const JointCommand& command) noexcept = 0;

  /// Stops and keeps the torque on by itself. It may be repeated, and `write` may follow it.
  virtual void hold() noexcept = 0;

  /// The cause of JointState::fault, in words.
  [[nodiscard]] virtual std::string fault_text() const { return {}; }
};

}  // namespace parvis
