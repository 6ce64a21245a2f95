#pragma once

#include <numbers>
#include <optional>
#include <string_view>

#include "devices/io/bytes.hpp"

/// ROBOTIS's protocols 1.0 and 2.0, and the control tables of the AX, MX and X series.
namespace parvis::dynamixel {

enum class Protocol : std::uint8_t { kOne = 1, kTwo = 2 };

inline constexpr int kBroadcast = 0xFE;

enum Instruction : std::uint8_t {
  kPing = 0x01,
  kRead = 0x02,
  kWrite = 0x03,
  kReboot = 0x08,
  kStatus = 0x55,  ///< 2.0 only. Its first parameter is the error byte.
  kSyncRead = 0x82,
  kSyncWrite = 0x83,
  kBulkRead = 0x92,
};

struct Packet {
  int id = 0;
  std::uint8_t instruction = 0;  ///< In a 1.0 reply, the error byte.
  ByteBuffer parameters{};
};

struct Register {
  std::size_t address;
  std::size_t size;
};

inline constexpr Register kModelNumber{0, 2};

namespace one {
inline constexpr Register kReturnDelay{5, 1}, kMinPosition{6, 2}, kMaxPosition{8, 2},
    kMaxTorque{14, 2}, kTorqueEnable{24, 1}, kGoalPosition{30, 2}, kMovingSpeed{32, 2},
    kTorqueLimit{34, 2}, kPosition{36, 2}, kSpeed{38, 2}, kLoad{40, 2};
inline constexpr double kSpeedUnit = 0.114 * std::numbers::pi / 30;
/// The bits of the error byte that tell of the hardware: voltage, heat and overload.
inline constexpr int kAlarms = 0x25;
/// The AX series turns through 300° in 1024 counts. Its angles start at 30° here, so that its
/// middle is at 180° like the others'.
inline constexpr double kAxCount = 300.0 / 1024 * std::numbers::pi / 180;
inline constexpr double kAxStart = std::numbers::pi / 6;
inline constexpr double kAxSpeedUnit = 0.111 * std::numbers::pi / 30;
}  // namespace one

namespace two {
inline constexpr Register kFirmware{6, 1}, kReturnDelay{9, 1}, kDriveMode{10, 1},
    kOperatingMode{11, 1}, kVelocityLimit{44, 4}, kMaxPosition{48, 4}, kMinPosition{52, 4},
    kPwmLimit{36, 2}, kGoalPwm{100, 2}, kShutdown{63, 1}, kTorqueEnable{64, 1},
    kHardwareError{70, 1}, kWatchdog{98, 1}, kGoalVelocity{104, 4}, kProfileAcceleration{108, 4},
    kProfileVelocity{112, 4}, kGoalPosition{116, 4}, kLoad{126, 2}, kSpeed{128, 4},
    kPosition{132, 4};
enum OperatingMode : std::uint8_t { kVelocityMode = 1, kPositionMode = 3, kMultiTurnMode = 4 };
inline constexpr double kSpeedUnit = 0.229 * std::numbers::pi / 30;
inline constexpr double kWatchdogUnit = 0.02;
inline constexpr int kWatchdogTripped = 0xFF;
inline constexpr int kAlert = 0x80;  ///< In the error byte: kHardwareError is set.
}  // namespace two

inline constexpr int kCountsPerTurn = 4096;
inline constexpr double kCount = 2 * std::numbers::pi / kCountsPerTurn;
inline constexpr double kReturnDelayUnit = 2e-6;

/// The width of an address or a length among a packet's parameters.
[[nodiscard]] constexpr std::size_t field_size(Protocol protocol) noexcept {
  return protocol == Protocol::kOne ? 1 : 2;
}

[[nodiscard]] ByteBuffer encode(Protocol protocol, const Packet& packet) noexcept;

[[nodiscard]] Packet read_request(Protocol protocol, int id, Register what) noexcept;
/// Asks each of `ids` for `what`: a bulk read in 1.0, a sync read in 2.0.
[[nodiscard]] Packet group_read(Protocol protocol, Bytes ids, Register what) noexcept;
/// The head of a sync write. For each servo append its ID and `what.size` bytes.
[[nodiscard]] Packet sync_write(Protocol protocol, Register what) noexcept;

struct Reply {
  int id = 0;
  int error = 0;
  Bytes data;
};

/// `packet` as a servo's reply, which points into it; or nothing if it is none.
[[nodiscard]] std::optional<Reply> as_reply(Protocol protocol, const Packet& packet) noexcept;
[[nodiscard]] Packet reply_packet(Protocol protocol, const Reply& reply) noexcept;

/// Finds packets in a stream of bytes, skipping noise and whatever fails its checksum.
class Reader {
 public:
  explicit Reader(Protocol protocol) noexcept : protocol_(protocol) {}

  /// The packet that `byte` completes, if any.
  [[nodiscard]] std::optional<Packet> take(std::uint8_t byte) noexcept;

 private:
  Protocol protocol_;
  std::array<std::uint8_t, 192> bytes_{};
  std::size_t size_ = 0;
};

/// A servo's state in its own counts, anticlockwise positive.
struct Present {
  int position = 0;
  int speed = 0;
  int load = 0;
};

/// `data` was read from `address` on, and covers all three.
[[nodiscard]] Present decode_present(Protocol protocol, std::size_t address, Bytes data) noexcept;

/// The count of a speed-limit register for `speed` in rad/s. Never 0, which means no limit.
[[nodiscard]] int speed_limit_count(Protocol protocol, double speed) noexcept;

/// The gravest cause in a 1.0 error byte or in the 2.0 hardware error register.
[[nodiscard]] std::string_view alarm_name(int bits) noexcept;

struct Model {
  int number = 0;
  std::string_view name;
  Protocol protocol = Protocol::kTwo;
  double load_unit = 0;  ///< N·m for one count of the load register, or 0 if unknown.
  bool ax_series = false;
  double no_load_rpm = 0;  ///< At 12 V, of a model that has no Velocity Limit to tell it; or 0.
};

/// Nothing for a servo with another control table or resolution.
[[nodiscard]] std::optional<Model> find_model(int number) noexcept;

}  // namespace parvis::dynamixel
