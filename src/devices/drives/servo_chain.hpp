#pragma once

#include "devices/drives/dynamixel_bus.hpp"
#include "devices/drives/hardware_drive.hpp"

namespace parvis::dynamixel {

/// Bus servos on one half-duplex line: what Dynamixel's and Feetech's have in common. The two share
/// a frame but not a control table, so nothing is written to a servo that has not been identified.
class ServoChain : public HardwareDrive {
 public:
  /// A reply has no sequence number, but it has a length. Successive polls ask for these spans of
  /// whole registers in turn, so each reply names its request and a late one keeps its true age.
  using Windows = std::array<Register, 8>;

 protected:
  struct Servo {
    double load_unit = 0;
    Duration return_delay{};
    double count = kCount;  ///< In radians.
    double start = 0;       ///< The angle at count 0.
    int min = 0;            ///< It refuses a goal beyond these two.
    int max = kCountsPerTurn - 1;

    [[nodiscard]] double angle_at(int position) const noexcept { return start + position * count; }
  };

  ServoChain(DriveOptions settings, std::unique_ptr<Port> line, Protocol protocol,
             const Windows& windows);

  /// Reads which model a servo is, and returns its name. Throws DeviceError for one of another
  /// table.
  virtual std::string_view identify(std::size_t joint) = 0;
  virtual void survey_servo(std::size_t joint, Findings& findings) = 0;
  /// What a tick's packets take on the wire, without the servos' return delays.
  [[nodiscard]] virtual Duration packet_time() const noexcept = 0;
  /// The request for `window` to all servos; nothing if they must be asked one by one.
  [[nodiscard]] virtual std::optional<Packet> group_request(Register window) const noexcept = 0;
  /// `reply` has the registers from `address` on.
  virtual void take(std::size_t joint, const Reply& reply, std::size_t address,
                    Time asked) noexcept = 0;
  /// After each exchange, when the line is free for questions.
  virtual void follow_up() noexcept {}

  void poll() noexcept override;

  /// These throw DeviceError.
  int get(std::size_t joint, Register what);
  void set(std::size_t joint, Register what, int value);
  void read_all();
  void switch_off_by(Register torque_enable);

  void broadcast(Register what, const auto& value_of) noexcept {
    Packet packet = sync_write(protocol_, what);
    for (std::size_t i = 0; i < joints(); ++i) {
      put(packet.parameters, id_of(i));
      put(packet.parameters, value_of(i), what.size);
    }
    bus_.send(packet);
  }

  void accept_counts(std::size_t joint, Time asked, int position, int load) noexcept;
  [[nodiscard]] int goal_count(std::size_t joint, double angle) const noexcept;
  /// Empty if the joint's limits lie within the servo's own.
  [[nodiscard]] std::string excess_travel(std::size_t joint) const;
  /// Warns if the cell lets the joint go faster than `limit`, in rad/s at the motor.
  void judge_speed(std::size_t joint, double limit, std::string_view source,
                   Findings& findings) const;
  void note(Findings& findings, Finding::Level level, std::size_t joint,
            std::string_view text) const;
  /// The maker and model of a servo on protocol 1.0's frames, if it is one that Parvis knows.
  [[nodiscard]] std::optional<Model> as_dynamixel(std::size_t joint);
  [[nodiscard]] std::string_view as_feetech(std::size_t joint);

  Protocol protocol_;
  Bus bus_;
  FixedVector<std::uint8_t, kMaxJoints> ids_;
  std::array<Servo, kMaxJoints> servos_{};

 private:
  std::optional<BusTiming> survey(Findings& findings) final;
  [[nodiscard]] std::string explain_missing(std::size_t missing);
  void exchange(Duration patience) noexcept;
  void collect(Time deadline, const auto& done) noexcept;

  const Windows& windows_;
  Duration latency_{};
  std::array<Time, std::tuple_size_v<Windows>> asked_{};
  std::size_t next_window_ = 0;
  std::size_t unanswered_ = 0;
};

}  // namespace parvis::dynamixel
