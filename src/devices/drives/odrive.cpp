#include <fmt/format.h>

#include <algorithm>
#include <bitset>

#include "devices/drives/drivers.hpp"
#include "devices/drives/odrive_protocol.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace odrive {
namespace {

// A little over two heartbeats, at their default rate.
constexpr Duration kTwoHeartbeats = from_seconds(0.22);
constexpr int kAttempts = 10;
constexpr std::string_view kSpareAxis =
    "a v3.6 board's unused axis1 is node 1 until its config.can.node_id is changed";

struct ErrorName {
  bool since_06;
  std::uint32_t bit;
  std::string_view name;
};

std::string_view error_name(std::uint32_t error, bool since_06) {
  static constexpr std::array kNames{
      ErrorName{false, 0x800, "its watchdog expired"},
      ErrorName{false, 0x4000, "emergency stop"},
      ErrorName{true, 0x1000000, "its watchdog expired"},
      ErrorName{true, 0x2000000, "emergency stop"},
      ErrorName{true, 0x100, "supply voltage too high"},
      ErrorName{true, 0x200, "supply voltage too low"},
      ErrorName{true, 0x1C00, "too much current"},
      ErrorName{true, 0x2000, "motor overheating"},
      ErrorName{true, 0x4000, "inverter overheating"},
      ErrorName{true, 0x8000, "too fast"},
  };
  for (const ErrorName& known : kNames) {
    if (known.since_06 == since_06 && (known.bit & error) != 0) return known.name;
  }
  return "odrivetool's dump_errors() names it";
}

Duration wire_time(const DriveOptions& options) noexcept {
  // For each node a set-point, a request and its answer; and one more pair for a current.
  const auto nodes = static_cast<int>(options.motors.size());
  const Duration on_bus =
      (2 * nodes + 1) * can_time(8, options.bitrate) + (nodes + 1) * can_time(0, options.bitrate);
  return std::max(on_bus, serial_time(28 * options.motors.size() + 6, options.baud));
}

class Odrive final : public HardwareDrive {
 public:
  Odrive(DriveOptions settings, std::unique_ptr<Port> line)
      : HardwareDrive(std::move(settings), std::move(line), "ODrive node") {}
  ~Odrive() override { hold(); }

 private:
  struct Node {
    Time heartbeat{};
    Time voltage{};
    Time estimate{};
    std::uint32_t error = 0;
    int state = 0;
    bool confirmed = false;  // The last two heartbeats said the same.
    bool since_06 = false;
    int voltages = 0;  // How many replies with the bus voltage have come.
    double torque = std::numeric_limits<double>::quiet_NaN();
  };

  // Takes frames until `done`, or for `patience`. Returns whether it is done.
  bool listen(Duration patience, const auto& done) noexcept {
    const Time deadline = port().now() + patience;
    for (int late = 0; late < Port::kMaxReads && !done(); late += port().now() >= deadline) {
      // What was waiting is as old as the last look; what comes now is new.
      auto frame = bus_.receive(Time{});
      if (!frame) {
        emptied_ = port().now();
        frame = bus_.receive(deadline);
        emptied_ = port().now();
      }
      if (!frame) break;
      take(*frame, emptied_ - latency_);
    }
    return done();
  }

  void take(const CanFrame& frame, Time time) noexcept {
    if (frame.remote || frame.data.size() < 8) return;
    if (command_of(frame) == kHeartbeat) heard_.set(static_cast<std::size_t>(node_of(frame)));
    const auto joint = joint_of(node_of(frame));
    if (!joint) return;
    Node& node = nodes_[*joint];
    switch (command_of(frame)) {
      case kVersion:
        node.since_06 = true;
        break;
      case kHeartbeat:
        node.heartbeat = emptied_;
        node.confirmed = node.error == get(frame.data, 0, 4) && node.state == frame.data[4];
        node.error = get(frame.data, 0, 4);
        node.state = frame.data[4];
        if (enabled()) judge(*joint);
        break;
      case kBusVoltage:
        node.voltage = emptied_;
        ++node.voltages;
        break;
      case kCurrent:
        node.torque = get_float(frame.data, 4) * options().motors[*joint].load_unit;
        break;
      case kEstimates:
        node.estimate = emptied_;
        // 0.5.6 reports exactly 0 until it has been in closed loop.
        if (node.state != kClosedLoop && get(frame.data, 0, 4) == 0) break;
        accept(*joint, {time, get_float(frame.data, 0) * kTurn, node.torque});
        break;
      default:
        break;
    }
  }

  void judge(std::size_t joint) noexcept {
    // slcan has no checksum, so it takes two signs: both fields of a heartbeat, or two heartbeats.
    const Node& node = nodes_[joint];
    if (!node.confirmed && (node.error == 0 || node.state != kIdle)) return;
    if (node.error != 0) {
      latch("ODrive node {} has a hardware alarm, error {:#x}: {}", id_of(joint), node.error,
            error_name(node.error, node.since_06));
    } else if (enabled() && node.state != kClosedLoop) {
      latch("ODrive node {} left closed-loop control, and its joint is limp", id_of(joint));
    }
  }

  // Sends `ask(joint)` to the nodes until `holds(node)` after a new `stamp`. Returns the IDs of
  // those for which it never does.
  std::vector<int> until(Time Node::* stamp, const auto& ask, const auto& holds) {
    const Time start = port().now();
    const auto done = [&](const Node& node) { return node.*stamp > start && holds(node); };
    const auto all_done = [&] { return std::all_of(nodes_.data(), &nodes_[0] + joints(), done); };
    for (int attempt = 0; attempt < kAttempts && !all_done(); ++attempt) {
      if (heard_.none()) bus_.open(options().bitrate);  // Some adapters restart when opened.
      for (std::size_t i = 0; i < joints(); ++i) {
        if (!done(nodes_[i])) ask(i);
      }
      // In slices with a poll between them, which feeds the nodes' watchdogs.
      for (int slice = 0; slice < 10 && !listen(kTwoHeartbeats / 10, all_done); ++slice) {
        ask_all(kEstimates);
      }
    }
    std::vector<int> failed;
    for (std::size_t i = 0; i < joints(); ++i) {
      if (!done(nodes_[i])) failed.push_back(id_of(i));
    }
    return failed;
  }

  void ask_all(Command command) noexcept {
    for (std::size_t i = 0; i < joints(); ++i) bus_.send(request(id_of(i), command));
  }

  void read_all() {
    require_none(
        until(
            &Node::estimate, [&](std::size_t i) { bus_.send(request(id_of(i), kEstimates)); },
            [](const Node&) { return true; }),
        "sends no encoder estimates");
  }

  static void require_none(const std::vector<int>& failed, std::string_view problem) {
    if (failed.empty()) return;
    throw DeviceError(fmt::format("ODrive node {} {}", fmt::join(failed, ", "), problem));
  }

  std::optional<BusTiming> survey(Findings& findings) override {
    const auto missing = until(
        &Node::heartbeat, [&](std::size_t i) { bus_.send(request(id_of(i), kVersion)); },
        [](const Node& node) { return node.error == 0 || node.confirmed; });
    if (!missing.empty()) {
      findings.push_back(
          {Finding::kProblem,
           fmt::format("no heartbeat from ODrive node {} on {}: {}", fmt::join(missing, ", "),
                       options().port, explain_missing())});
      return {};
    }
    latency_ = measure_latency();
    if (!ids_are_unique(findings)) return {};
    read_all();
    for (std::size_t i = 0; i < joints(); ++i) {
      if (nodes_[i].confirmed) judge(i);
      findings.push_back(
          {Finding::kFine, fmt::format("ODrive node {} answers: firmware {}", id_of(i),
                                       nodes_[i].since_06 ? "0.6" : "0.5")});
      if (!std::isnan(reading(i).angle)) continue;
      findings.push_back({Finding::kWarning,
                          fmt::format("ODrive node {} tells its position only in closed loop, so "
                                      "its limits are tested when the run starts",
                                      id_of(i))});
    }
    judge_settings(findings);
    findings.push_back({Finding::kWarning,
                        "if an ODrive's watchdog is on, it leaves the motor limp when Parvis ends "
                        "or dies, and a Delta falls; turn enable_watchdog off, or fit brakes"});
    return BusTiming{wire_time(options()), latency_};
  }

  // Two axes with one ID both answer a request. What a node sends unasked is counted and taken off.
  bool ids_are_unique(Findings& findings) {
    constexpr int kRounds = 8;
    const auto count_replies = [&] {
      const auto before = nodes_;
      listen(latency_ + from_seconds(0.02), [] { return false; });
      std::array<int, kMaxJoints> counts{};
      for (std::size_t i = 0; i < joints(); ++i)
        counts[i] = nodes_[i].voltages - before[i].voltages;
      return counts;
    };
    std::array<int, kMaxJoints> doubled{};
    for (int round = 0; round < kRounds; ++round) {
      const auto unasked = count_replies();
      ask_all(kBusVoltage);
      const auto asked = count_replies();
      for (std::size_t i = 0; i < joints(); ++i) doubled[i] += asked[i] - unasked[i] > 1 ? 1 : 0;
    }
    const auto most = std::ranges::max_element(doubled);
    if (*most < kRounds - 2) return true;
    findings.push_back({Finding::kProblem, fmt::format("two axes answer as ODrive node {}; {}",
                                                       id_of(most - doubled.begin()), kSpareAxis)});
    return false;
  }

  // Settings that CAN Simple cannot read, and whose factory values would spoil a run.
  void judge_settings(Findings& findings) const {
    double speed = 0;
    bool all_at_zero = true;
    for (std::size_t i = 0; i < joints(); ++i) {
      const MotorOptions& motor = options().motors[i];
      speed = std::max(speed, std::abs(motor.speed * motor.ratio) / kTurn);
      all_at_zero = all_at_zero && nodes_[i].since_06 &&
                    !(std::abs(reading(i).angle / motor.ratio) > 2 * kDeg);
    }
    if (speed > kFactoryVelocityLimit) {
      findings.push_back(
          {Finding::kWarning,
           fmt::format("the motors must reach {:.1f} turns/s, and an ODrive's vel_limit may still "
                       "be the factory's {:g}, "
                       "which would look like a jam; set controller.config.vel_limit above that",
                       speed, kFactoryVelocityLimit)});
    }
    if (all_at_zero) {
      findings.push_back({Finding::kWarning,
                          "every motor reads about 0, as firmware 0.6 does after power-on wherever "
                          "the arms are; unless they do stand "
                          "there, set controller.config.absolute_setpoints and "
                          "pos_vel_mapper.config's offset, offset_valid, "
                          "approx_init_pos and approx_init_pos_valid"});
    }
  }

  std::string explain_missing() const {
    std::vector<int> others;
    for (int id = 0; id < static_cast<int>(heard_.size()); ++id) {
      if (heard_[id] && !joint_of(id)) others.push_back(id);
    }
    if (!others.empty()) {
      return fmt::format("but node {} is there; correct drive.ids", fmt::join(others, ", "));
    }
    return heard_.any() ? "check its cable, power and node ID"
                        : "check the power, the bit rate and the bus's two 120 Ω terminators";
  }

  // By a message that is not sent unasked.
  Duration measure_latency() {
    std::array<Duration, 5> trips{};
    for (Duration& trip : trips) {
      ask_all(kVersion);
      listen(from_seconds(0.02), [] { return false; });
      const Time start = port().now();
      bus_.send(request(id_of(0), kBusVoltage));
      if (listen(from_seconds(0.04), [&] { return nodes_[0].voltage > start; })) {
        trip = nodes_[0].voltage - start;
      }
    }
    std::ranges::sort(trips);
    const Duration wire = can_time(0, options().bitrate) + can_time(8, options().bitrate);
    return std::max(trips[2] - wire, Duration{});
  }

  void switch_on() override {
    read_all();
    // A request for closed loop disarms an axis that is in it, and empties its integrator. So it
    // goes only to an axis that has been heard idle since the last.
    std::array<Time, kMaxJoints> requested{};
    const auto close_loop = [&](std::size_t i) {
      const bool idle = nodes_[i].state == kIdle && nodes_[i].heartbeat > requested[i];
      for (int repeat = 0; repeat < 3; ++repeat) {  // Nothing confirms these two.
        if (idle && !std::isnan(reading(i).angle)) {
          bus_.send(set_position(id_of(i), reading(i).angle / kTurn));
        }
        bus_.send(set_position_control(id_of(i)));
        listen(options().period, [] { return false; });  // A CAN queue holds only ten frames.
      }
      if (!idle) return;
      bus_.send(set_state(id_of(i), kClosedLoop));
      requested[i] = port().now() + latency_ + options().period;
    };
    require_none(
        until(&Node::heartbeat, close_loop,
              [](const Node& node) { return node.state == kClosedLoop; }),
        fmt::format("does not enter closed-loop control; calibrate its motor and encoder (and {})",
                    kSpareAxis));
    read_all();
  }

  void switch_off() override {
    require_none(
        until(
            &Node::heartbeat, [&](std::size_t i) { bus_.send(set_state(id_of(i), kIdle)); },
            [](const Node& node) { return node.state == kIdle; }),
        "does not answer and may still hold");
  }

  void clear_motors() override {
    require_none(until(
                     &Node::heartbeat, [&](std::size_t i) { bus_.send(clear_errors(id_of(i))); },
                     [](const Node& node) { return node.error == 0; }),
                 "is silent or keeps its error");
  }

  void poll() noexcept override {
    listen(Duration{}, [] { return false; });
    const Time asked = port().now();
    ask_all(kEstimates);
    // The current matters less, so one node is asked in each tick.
    turn_ = (turn_ + 1) % joints();
    if (options().motors[turn_].load_unit > 0) bus_.send(request(id_of(turn_), kCurrent));
    listen(options().period * 3 / 4, [&] { return all_read_since(asked - latency_); });
  }

  void move(const SetPoints& goals) noexcept override {
    for (std::size_t i = 0; i < joints(); ++i) {
      bus_.send(set_position(id_of(i), goals[i].angle / kTurn));
    }
  }

  void stop(const SetPoints& goals) noexcept override {
    for (int repeat = 0; repeat < 3; ++repeat) move(goals);  // Nothing confirms a set-point.
  }

  CanBus bus_{port(), options().baud != 0 ? CanBus::Kind::kSlcan : CanBus::Kind::kSocketCan};
  std::array<Node, kMaxJoints> nodes_{};
  std::bitset<64> heard_;
  Time emptied_{};
  Duration latency_{};
  std::size_t turn_ = 0;
};

}  // namespace
}  // namespace odrive

std::unique_ptr<HardwareDrive> make_odrive(DriveOptions options, std::unique_ptr<Port> port) {
  return std::make_unique<odrive::Odrive>(std::move(options), std::move(port));
}

Duration odrive_exchange_time(const DriveOptions& options) noexcept {
  return odrive::wire_time(options) + kUsbFrame;
}

std::string_view odrive_refuse_mode(const DriveOptions& /*options*/) noexcept {
  return "an ODrive takes positions only: at a speed or torque it would run on if this computer "
         "died, or drop the robot if its watchdog were on";
}

}  // namespace parvis
