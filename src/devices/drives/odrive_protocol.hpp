#pragma once

#include <numbers>

#include "devices/io/can.hpp"

/// The part of ODrive's "CAN Simple" protocol that firmware 0.5 and 0.6 have in common.
namespace parvis::odrive {

enum Command : std::uint8_t {
  kVersion = 0x00,  ///< 0.5 ignores it, which tells the two apart.
  kHeartbeat = 0x01,
  kEmergencyStop = 0x02,
  kSetState = 0x07,
  kEstimates = 0x09,
  kSetMode = 0x0B,
  kSetPosition = 0x0C,
  kCurrent = 0x14,
  kBusVoltage = 0x17,
  kClearErrors = 0x18,
};

enum State : std::uint8_t { kIdle = 1, kClosedLoop = 8 };

inline constexpr int kPositionControl = 3;
inline constexpr int kPassthrough = 1;
inline constexpr double kFactoryVelocityLimit = 2;  ///< In turns/s.
inline constexpr double kTurn = 2 * std::numbers::pi;

[[nodiscard]] constexpr int node_of(const CanFrame& frame) noexcept { return frame.id >> 5; }
[[nodiscard]] constexpr int command_of(const CanFrame& frame) noexcept { return frame.id & 0x1F; }

[[nodiscard]] inline CanFrame message(int node, Command command) noexcept {
  return {node << 5 | command};
}

[[nodiscard]] inline CanFrame request(int node, Command command) noexcept {
  return {node << 5 | command, true};
}

[[nodiscard]] inline CanFrame set_state(int node, State state) noexcept {
  CanFrame frame = message(node, kSetState);
  put(frame.data, state, 4);
  return frame;
}

[[nodiscard]] inline CanFrame set_position_control(int node) noexcept {
  CanFrame frame = message(node, kSetMode);
  put(frame.data, kPositionControl, 4);
  put(frame.data, kPassthrough, 4);
  return frame;
}

/// With no feed-forward: if the host dies, the last one would go on pushing the joint off its goal.
[[nodiscard]] inline CanFrame set_position(int node, double turns) noexcept {
  CanFrame frame = message(node, kSetPosition);
  put_float(frame.data, turns);
  put(frame.data, 0, 4);
  return frame;
}

[[nodiscard]] inline CanFrame clear_errors(int node) noexcept {
  CanFrame frame = message(node, kClearErrors);
  put(frame.data, 0);
  return frame;
}

}  // namespace parvis::odrive
