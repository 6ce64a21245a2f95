#pragma once

#include "devices/drives/dynamixel_protocol.hpp"
#include "devices/emulator/line.hpp"

namespace parvis::dynamixel {

/// One bus servo: a control table, and the motor behind it.
class EmulatedServo {
 public:
  EmulatedServo(EmulatedMotors& motors, std::size_t joint) : motors_(motors), joint_(joint) {}
  virtual ~EmulatedServo() = default;

  [[nodiscard]] int id() const { return motors_.options().motors[joint_].id; }
  [[nodiscard]] bool alive() const { return !has(FaultKind::kSilent) && motors_.now() >= up_; }
  void hear() { heard_ = motors_.now(); }
  /// Empty for what lies beyond the table.
  [[nodiscard]] Bytes read(Register what);

  /// False if the servo refuses.
  virtual bool write(std::size_t address, Bytes data) = 0;
  virtual void update() = 0;
  virtual void restart() {}
  [[nodiscard]] virtual int error() const = 0;
  [[nodiscard]] virtual Duration return_delay() const = 0;

 protected:
  /// Brings the registers of its present state up to date.
  virtual void measure() = 0;

  [[nodiscard]] bool has(FaultKind fault) const { return motors_.has(fault, joint_); }
  [[nodiscard]] int get(Register what) const;
  void set(Register what, std::int64_t value);

  EmulatedMotors& motors_;
  std::size_t joint_;
  std::array<std::uint8_t, 147> table_{};
  Time heard_{};
  Time up_{};
};

[[nodiscard]] constexpr bool overlaps(Register a, Register b) noexcept {
  return a.address < b.address + b.size && b.address < a.address + a.size;
}

/// `servos` on one line. Of the reads of a whole group they know only `group_read`, if any.
[[nodiscard]] std::unique_ptr<EmulatedDevice> chain_servos(
    const EmulatedMotors& motors, Protocol protocol, std::optional<Instruction> group_read,
    std::vector<std::unique_ptr<EmulatedServo>> servos);

}  // namespace parvis::dynamixel
