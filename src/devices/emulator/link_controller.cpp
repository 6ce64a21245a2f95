// A home-built controller: the firmware that we ship, in the loop that a user would write.

#include <cmath>

#include "devices/emulator/board_wiring.hpp"
#include "devices/emulator/bootloader.hpp"
#include "devices/emulator/line.hpp"
#include "parvis_link.h"

namespace parvis {
namespace {

constexpr std::uint8_t kFirstOwnFault = 16;

std::uint32_t milliseconds(Duration duration) {
  return static_cast<std::uint32_t>(duration / std::chrono::milliseconds(1));
}

class LinkController final : public EmulatedDevice {
 public:
  explicit LinkController(EmulatedMotors& motors) : motors_(motors) { start(); }

  void receive(Bytes bytes, Answers& answers) override {
    for (std::size_t i = 0; i < motors_.size(); ++i) {
      if (motors_.has(FaultKind::kSilent, i)) return;  // One board serves all joints.
    }
    if (bootloader_.swallows(motors_.now())) return;
    sense();
    for (const std::uint8_t byte : bytes) {
      std::array<std::uint8_t, PARVIS_LINK_MAX_BYTES> reply{};
      const std::size_t size = parvis_link_receive(&link_, byte, now_ms(), reply.data());
      if (size > 0) append(answers.emplace_back().bytes, Bytes(reply).first(size));
    }
    actuate();
  }

  void update(Answers& /*answers*/) override {
    for (std::size_t i = 0; i < motors_.size(); ++i) {
      if (!motors_.begins(FaultKind::kReset, i)) continue;
      bootloader_.reset(motors_.now());
      start();
    }
    sense();
    parvis_link_update(&link_, now_ms());
    actuate();
  }

  Duration wire_time(Bytes bytes) const override {
    return serial_time(bytes.size(), motors_.options().baud);
  }

 private:
  void start() {
    parvis_link_init(&link_, static_cast<std::uint8_t>(motors_.size()),
                     static_cast<std::uint16_t>(milliseconds(motors_.options().watchdog)));
  }

  std::uint32_t now_ms() const { return milliseconds(motors_.now().time_since_epoch()); }

  void sense() {
    for (std::size_t i = 0; i < motors_.size(); ++i) {
      link_.position[i] =
          motors_.has(FaultKind::kNan, i) ? std::nanf("") : static_cast<float>(motors_.angle(i));
      link_.effort[i] = static_cast<float>(motors_.torque(i));
      if (motors_.has(FaultKind::kAlarm, i)) {
        parvis_link_trip(&link_, static_cast<std::uint8_t>(kFirstOwnFault + i));
      }
    }
  }

  void actuate() {
    motors_.switch_tool(link_.tool != 0);
    for (std::size_t i = 0; i < motors_.size(); ++i) {
      motors_.power(i, link_.state != PARVIS_LINK_RELEASED);
      std::optional<double> torque;
      if (link_.state == PARVIS_LINK_PUSHING) torque = link_.goal_torque[i];
      motors_.command(i, link_.goal_position[i], link_.goal_velocity[i], torque);
    }
  }

  EmulatedMotors& motors_;
  EmulatedBootloader bootloader_{motors_.options().baud != 0};
  parvis_link link_{};
};

}  // namespace

std::unique_ptr<EmulatedDevice> emulate_link(EmulatedMotors& motors) {
  if (motors.options().arms() != MotorKind::kMeasured) return emulate_board(motors);
  return std::make_unique<LinkController>(motors);
}

bool link_can_suffer(const DriveOptions& options, FaultKind fault) {
  if (fault == FaultKind::kReset) return true;
  if (options.arms() == MotorKind::kMeasured)
    return fault == FaultKind::kAlarm || fault == FaultKind::kNan;
  return fault == FaultKind::kEstop ||
         (options.arms() == MotorKind::kStepper && fault >= FaultKind::kOpen);
}

}  // namespace parvis
