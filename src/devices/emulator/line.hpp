#pragma once

#include <deque>
#include <memory>
#include <random>

#include "devices/emulator/motors.hpp"
#include "devices/io/port.hpp"

namespace parvis {

/// The far side of a protocol: what its motors do with the host's bytes, and what they answer.
class EmulatedDevice {
 public:
  struct Answer {
    ByteBuffer bytes;
    Duration delay{};  ///< How long the line is idle before it.
  };
  using Answers = std::vector<Answer>;

  virtual ~EmulatedDevice() = default;

  virtual void receive(Bytes bytes, Answers& answers) = 0;
  /// Runs watchdogs, alarms and what is sent unasked.
  virtual void update(Answers& answers) = 0;
  /// How long `bytes` occupy the line.
  [[nodiscard]] virtual Duration wire_time(Bytes bytes) const = 0;
  /// False if the device cannot tell damaged bytes from sound ones, and relies on its transport.
  [[nodiscard]] virtual bool detects_damage() const { return true; }
};

// What each emulated device gives to its row of the table of drives.
[[nodiscard]] std::unique_ptr<EmulatedDevice> emulate_dynamixel(EmulatedMotors& motors);
[[nodiscard]] bool dynamixel_can_suffer(const DriveOptions& options, FaultKind fault);
[[nodiscard]] std::unique_ptr<EmulatedDevice> emulate_feetech(EmulatedMotors& motors);
[[nodiscard]] bool feetech_can_suffer(const DriveOptions& options, FaultKind fault);
[[nodiscard]] std::unique_ptr<EmulatedDevice> emulate_odrive(EmulatedMotors& motors);
[[nodiscard]] bool odrive_can_suffer(const DriveOptions& options, FaultKind fault);
[[nodiscard]] std::unique_ptr<EmulatedDevice> emulate_link(EmulatedMotors& motors);
[[nodiscard]] bool link_can_suffer(const DriveOptions& options, FaultKind fault);

/// The emulated drive that `motors` describe, behind a wire that takes time and suffers faults.
/// It reads no clock, and one seed gives one result.
class EmulatedLine {
 public:
  EmulatedLine(EmulatedMotors& motors, std::uint32_t seed);
  /// With another device than that of the motors' type.
  EmulatedLine(EmulatedMotors& motors, std::unique_ptr<EmulatedDevice> device, std::uint32_t seed);

  /// The host wrote `bytes` at `now`.
  void from_host(Bytes bytes, Time now);
  /// Lets the device act, and returns the next piece that has reached the host by `now`.
  [[nodiscard]] std::optional<ByteBuffer> to_host(Time now);
  /// When something under way next arrives, at either end.
  [[nodiscard]] Time next_arrival() const;

 private:
  struct Transit {
    Time arrival;
    ByteBuffer bytes;
  };
  struct Lane {
    std::deque<Transit> under_way;
    std::optional<ByteBuffer> held_back;
  };

  [[nodiscard]] bool happens(FaultKind fault, Time now);
  /// Waits for the wire, and returns when the last byte has crossed it.
  Time occupy(Time start, Duration delay, Bytes bytes);
  void transmit(Lane& lane, ByteBuffer bytes, Time arrival, bool detects_damage);
  void answer(const EmulatedDevice::Answers& answers, Time start);

  EmulatedMotors& motors_;
  std::unique_ptr<EmulatedDevice> device_;
  std::mt19937 random_;
  Lane to_device_;
  Lane to_host_;
  Time wire_free_{};
  Time updated_{};
};

}  // namespace parvis
