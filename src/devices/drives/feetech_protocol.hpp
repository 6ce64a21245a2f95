#pragma once

#include "devices/drives/dynamixel_protocol.hpp"

/// The control table of Feetech's STS series. Its frames are those of Dynamixel's protocol 1.0.
namespace parvis::feetech {

using dynamixel::Register;

inline constexpr Register kModelNumber{3, 2}, kId{5, 1}, kMinPosition{9, 2}, kMaxPosition{11, 2},
    kMode{33, 1}, kTorqueEnable{40, 1}, kAcceleration{41, 1}, kGoalPosition{42, 2},
    kGoalTime{44, 2}, kGoalSpeed{46, 2}, kTorqueLimit{48, 2}, kPosition{56, 2}, kSpeed{58, 2},
    kLoad{60, 2}, kStatus{65, 1};

/// The bits of the error byte and of kStatus.
enum Alarm : std::uint8_t {
  kVoltage = 0x01,
  kSensor = 0x02,
  kHeat = 0x04,
  kCurrent = 0x08,
  kOverload = 0x20
};

inline constexpr int kSts3215 = 777;
inline constexpr int kSts3250 = 2825;

/// Empty for a servo with another table or byte order, such as the SCS series.
[[nodiscard]] constexpr std::string_view model_name(int number) noexcept {
  return number == kSts3215 ? "STS3215" : number == kSts3250 ? "STS3250" : "";
}

/// Signed values are sign and magnitude.
[[nodiscard]] constexpr int signed_value(std::uint32_t raw, int sign_bit) noexcept {
  const auto size = static_cast<int>(raw & ((1U << sign_bit) - 1));
  return (raw >> sign_bit & 1U) != 0 ? -size : size;
}

}  // namespace parvis::feetech
