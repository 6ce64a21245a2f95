#pragma once

#include "devices/drives/drive_options.hpp"
#include "devices/io/finding.hpp"
#include "devices/io/port.hpp"

namespace parvis {

/// A cell's [gripper], described without opening it.
struct GripperOptions {
  /// In the order of `type`'s values, and of `sensor`'s.
  enum class Kind : std::uint8_t { kLink, kGpio, kServo, kSerial };
  enum class Sensor : std::uint8_t { kNone, kLink, kGpio, kServo };

  Kind kind = Kind::kLink;
  /// The board, servo or relay. Without a port it is on the drive's own line.
  DriveOptions device{};
  double open = 0;  ///< A servo's angles.
  double closed = 0;
  std::vector<std::uint8_t> on_bytes{};  ///< A relay's commands.
  std::vector<std::uint8_t> off_bytes{};
  std::string chip{};
  int line = 0;
  bool active_low = false;

  Sensor sensor = Sensor::kNone;
  int sensor_line = 0;
  bool sensor_closed = false;  ///< Its switch is normally closed.

  /// Whether it is the output that the drive switches with each set-point.
  [[nodiscard]] bool in_drive() const { return kind == Kind::kLink && device.port.empty(); }
};

/// A gripper or suction cup that is no part of the drive. Opening, enabling and destroying one
/// switch nothing, so that no part is dropped.
class Gripper {
 public:
  virtual ~Gripper() = default;

  /// Finds the device, and moves nothing.
  [[nodiscard]] virtual Findings inspect() = 0;
  /// These three throw DeviceError. A released gripper lets go.
  virtual void enable() {}
  virtual void clear() {}
  virtual void release() = 0;

  /// Once a tick. `wanted` is empty until the gripper is first to be switched.
  virtual void update(std::optional<bool> wanted) noexcept = 0;

  /// Each is empty if the device cannot tell.
  [[nodiscard]] virtual std::optional<bool> on() const noexcept = 0;
  [[nodiscard]] virtual std::optional<bool> holds_part() const noexcept { return {}; }
  [[nodiscard]] virtual bool faulted() const noexcept = 0;
  [[nodiscard]] virtual std::string fault_text() const = 0;
};

/// For any but one that is `in_drive`. It talks over `line` if that is given, which must then
/// outlive it; or else over its own port. Throws DeviceError.
[[nodiscard]] std::unique_ptr<Gripper> open_gripper(const GripperOptions& options,
                                                    Port* line = nullptr);

}  // namespace parvis
