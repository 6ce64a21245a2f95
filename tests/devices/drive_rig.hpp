#pragma once

#include <cmath>
#include <functional>
#include <map>

#include "devices/drives/hardware_drive.hpp"
#include "devices/emulator/line.hpp"
#include "devices/types/drive_types.hpp"
#include "parvis/core/units.hpp"
#include "support/allocations.hpp"

namespace parvis::test {

/// Three joints that follow their command through a lag of 20 ms, each under a load of 1 N·m.
class LaggingJoints final : public Drive {
 public:
  static constexpr double kInertia = 0.01;

  explicit LaggingJoints(DriveMode mode) : mode_(mode) {}

  DriveMode mode() const noexcept override { return mode_; }
  void enable() override {}
  JointState read() noexcept override { return {{}, position, Joints::Ones(3)}; }
  void write(const JointCommand& command) noexcept override { command_ = command; }
  void hold() noexcept override {}

  bool tool() const { return command_.tool; }

  void step(double seconds) {
    constexpr double kLag = 0.02;
    if (command_.torque.size() != 0) {
      velocity += (command_.torque - Joints::Ones(3)) * seconds / kInertia;
    } else if (mode_ != DriveMode::kVelocity) {
      velocity = (command_.position - position) / kLag;
    } else {
      velocity += (command_.velocity - velocity) * seconds / kLag;
    }
    position += velocity * seconds;
    top_speed = std::max(top_speed, velocity.cwiseAbs().maxCoeff());
    lowest = std::min(lowest, position.minCoeff());
  }

  Joints position = Eigen::Vector3d(20, 30, 40) * kDeg;
  Joints velocity = Joints::Zero(3);
  double top_speed = 0;
  double lowest = 0;

 private:
  DriveMode mode_;
  JointCommand command_{position, velocity};
};

/// An emulated drive in simulated time, to which a real driver connects.
class DriveRig {
 public:
  DriveRig(const DriveOptions& options, const std::vector<std::string>& faults,
           std::uint32_t seed = 1)
      : joints(options.mode), motors(options, joints, plan(faults)), line_(motors, seed) {}

  /// What takes the place of `joints` and of the options' own device, if given.
  struct Parts {
    Drive* plant = nullptr;
    std::function<void(Duration)> advance{};  ///< Brings the plant to so long after kStart.
    std::function<std::unique_ptr<EmulatedDevice>(EmulatedMotors&)> device{};
  };

  DriveRig(const DriveOptions& options, const std::vector<std::string>& faults, const Parts& parts)
      : joints(options.mode),
        motors(options, parts.plant != nullptr ? *parts.plant : joints, plan(faults)),
        advance_(parts.advance),
        line_(motors, parts.device ? parts.device(motors) : options.type->emulate(motors), 1) {}

  /// A port whose waits move the rig's clock.
  std::unique_ptr<Port> plug_in() { return std::make_unique<Plug>(*this); }
  std::unique_ptr<HardwareDrive> connect() { return open_drive(motors.options(), plug_in()); }

  void wait_until(Time time) {
    const std::size_t before = allocation_count();
    while (now < time) step(time);
    own_allocations += allocation_count() - before;
  }
  /// Moves limp joints by hand.
  void place(const Joints& position) {
    joints.position = position;
    for (std::size_t i = 0; i < motors.size(); ++i) motors.let_go(i);
    motors.update(now);
  }
  void wait(double seconds) { wait_until(now + from_seconds(seconds)); }

  /// Where the joints really were.
  Joints position_at(Time time) const { return history_.lower_bound(std::min(time, now))->second; }

  LaggingJoints joints;
  EmulatedMotors motors;
  static constexpr Time kStart = time_at(100);
  Time now = kStart;
  bool host_dead = false;  ///< Nothing that the host sends arrives.
  std::vector<std::uint8_t> sent;
  std::size_t own_allocations = 0;

 private:
  class Plug final : public Port {
   public:
    explicit Plug(DriveRig& rig) : rig_(rig), baud_(rig.motors.options().baud) {}

    Time now() const noexcept override { return rig_.now; }
    void sleep_until(Time time) noexcept override { rig_.wait_until(time); }
    bool set_baud(int baud) noexcept override { return (baud_ = baud) != 0; }

    void send(Bytes bytes) noexcept override {
      if (rig_.host_dead || baud_ != rig_.motors.options().baud) return;
      const std::size_t before = allocation_count();
      rig_.sent.insert(rig_.sent.end(), bytes.begin(), bytes.end());
      rig_.line_.from_host(bytes, rig_.now);
      rig_.own_allocations += allocation_count() - before;
    }

    Bytes receive(Time deadline) noexcept override {
      const std::size_t before = allocation_count();
      while (rig_.arrived_.empty() && rig_.now < deadline) rig_.step(deadline);
      taken_.clear();
      if (!rig_.arrived_.empty()) {
        taken_ = rig_.arrived_.front();
        rig_.arrived_.pop_front();
      }
      rig_.own_allocations += allocation_count() - before;
      return taken_;
    }

   private:
    DriveRig& rig_;
    int baud_;
    ByteBuffer taken_;
  };

  static FaultPlan plan(const std::vector<std::string>& texts) {
    std::vector<Fault> faults;
    faults.reserve(texts.size());
    for (const std::string& text : texts) faults.push_back(parse_fault(text, 3, {}));
    return FaultPlan(faults);
  }

  void step(Time limit) {
    const Time next = std::max(now, std::min({limit, line_.next_arrival(), now + kStep}));
    joints.step(to_seconds(next - now));
    now = next;
    if (advance_) advance_(now - kStart);
    history_[now] = joints.position;
    motors.update(now);
    while (const auto bytes = line_.to_host(now)) arrived_.push_back(*bytes);
  }

  static constexpr Duration kStep = from_seconds(0.5 * kMs);
  std::function<void(Duration)> advance_;
  EmulatedLine line_;
  std::deque<ByteBuffer> arrived_;
  std::map<Time, Joints> history_;
};

}  // namespace parvis::test
