#include "devices/drives/servo_chain.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "devices/drives/feetech_protocol.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis::dynamixel {

ServoChain::ServoChain(DriveOptions settings, std::unique_ptr<Port> line, Protocol protocol,
                       const Windows& windows)
    : HardwareDrive(std::move(settings), std::move(line), "servo"),
      protocol_(protocol),
      bus_(port(), protocol, options().baud),
      windows_(windows) {
  for (const MotorOptions& motor : options().motors) put(ids_, motor.id);
}

int ServoChain::get(std::size_t joint, Register what) {
  if (const auto value = bus_.get(id_of(joint), what)) return *value;
  throw DeviceError(fmt::format(
      "servo {} does not answer a read of register {}; check its cable and power, and that its "
      "status return level is not 0",
      id_of(joint), what.address));
}

void ServoChain::set(std::size_t joint, Register what, int value) {
  if (bus_.set(id_of(joint), what, value)) return;
  throw DeviceError(
      fmt::format("servo {} does not take {} in register {}", id_of(joint), value, what.address));
}

std::optional<Model> ServoChain::as_dynamixel(std::size_t joint) {
  const auto model = find_model(get(joint, kModelNumber));
  return model && model->protocol == protocol_ ? model : std::nullopt;
}

// Where Feetech has its model, a Dynamixel has its ID and baud rate, which can spell the same
// number.
std::string_view ServoChain::as_feetech(std::size_t joint) {
  if (protocol_ != Protocol::kOne || as_dynamixel(joint)) return {};
  return get(joint, feetech::kId) == id_of(joint)
             ? feetech::model_name(get(joint, feetech::kModelNumber))
             : "";
}

auto ServoChain::survey(Findings& findings) -> std::optional<BusTiming> {
  std::vector<int> missing;
  for (const int id : ids_) {
    if (!bus_.ping(id)) missing.push_back(id);
  }
  if (!missing.empty()) {
    findings.push_back({Finding::kProblem,
                        fmt::format("no answer from servo {} on {}: {}", fmt::join(missing, ", "),
                                    options().port, explain_missing(missing.size()))});
    return {};
  }
  BusTiming timing{packet_time()};
  for (std::size_t i = 0; i < joints(); ++i) {
    try {
      note(findings, Finding::kFine, i, fmt::format("answers: {}", identify(i)));
    } catch (const DeviceError& error) {
      findings.push_back({Finding::kProblem, error.what()});
      return {};
    }
    survey_servo(i, findings);
    if (const double own_unit = options().motors[i].load_unit; own_unit > 0)
      servos_[i].load_unit = own_unit;
    timing.wire += servos_[i].return_delay;
  }
  if (!group_request(windows_.front())) timing.waits = static_cast<int>(joints());
  std::array<Duration, 5> trips{};
  for (Duration& trip : trips) trip = bus_.ping(id_of(0)).value_or(Duration{});
  std::ranges::sort(trips);
  timing.latency = latency_ = std::max(trips[2] - servos_[0].return_delay, Duration{});
  read_all();
  return timing;
}

// Looks for servos where the cell does not expect them.
std::string ServoChain::explain_missing(std::size_t missing) {
  std::vector<int> others;
  for (int id = 0; id <= 20; ++id) {
    if (!joint_of(id) && bus_.ping(id, 1)) others.push_back(id);
  }
  if (!others.empty()) {
    return fmt::format("but ID {} answers; correct drive.ids", fmt::join(others, ", "));
  }
  if (missing < joints()) {
    return "check its cable, and that no two servos share an ID (all leave the factory as 1)";
  }
  std::string hint = "check the servos' power supply and the cable";
  for (const int baud : {57'600, 1'000'000, 115'200, 2'000'000, 3'000'000, 4'000'000, 9600}) {
    if (!port().set_baud(baud)) continue;
    for (const Protocol protocol : {Protocol::kOne, Protocol::kTwo}) {
      if (!Bus(port(), protocol, baud).ping(id_of(0), 2)) continue;
      hint = fmt::format("servo {} answers with drive.baud = {} and drive.protocol = {}{}",
                         id_of(0), baud, static_cast<int>(protocol),
                         protocol == Protocol::kOne ? ", which Feetech's servos speak too"
                                                    : ", so it is a Dynamixel");
    }
  }
  port().set_baud(options().baud);
  return hint;
}

void ServoChain::note(Findings& findings, Finding::Level level, std::size_t joint,
                      std::string_view text) const {
  findings.push_back({level, fmt::format("servo {} {}", id_of(joint), text)});
}

std::string ServoChain::excess_travel(std::size_t joint) const {
  const MotorOptions& motor = options().motors[joint];
  const Servo& servo = servos_[joint];
  const bool fits = std::ranges::all_of(std::array{motor.min, motor.max}, [&](double limit) {
    const double angle = motor.motor_angle(limit);
    return std::isinf(limit) ||
           (angle >= servo.angle_at(servo.min - 1) && angle <= servo.angle_at(servo.max + 1));
  });
  if (fits) return {};
  return fmt::format("must turn from {:.0f}° to {:.0f}°, beyond its range of {:.0f}° to {:.0f}°",
                     motor.motor_angle(motor.min) / kDeg, motor.motor_angle(motor.max) / kDeg,
                     servo.angle_at(servo.min) / kDeg, servo.angle_at(servo.max) / kDeg);
}

void ServoChain::judge_speed(std::size_t joint, double limit, std::string_view source,
                             Findings& findings) const {
  const MotorOptions& motor = options().motors[joint];
  const double at_joint = limit / std::abs(motor.ratio);
  if (std::isinf(motor.speed) || motor.speed <= at_joint) return;
  note(
      findings, Finding::kWarning, joint,
      fmt::format(
          "turns its joint at {:.0f}°/s at most, by its {}, and the cell asks for {:.0f}°/s; lower "
          "robot.joint_speed_deg_s",
          std::floor(at_joint / kDeg), source, motor.speed / kDeg));
}

void ServoChain::read_all() {
  const Time start = port().now();
  for (int attempt = 0; attempt < 20 && !all_read_since(start); ++attempt) {
    exchange(from_seconds(25 * kMs));
  }
  if (!all_read_since(start))
    throw DeviceError("the servos do not answer a read of their positions");
}

// Every servo that can be released is.
void ServoChain::switch_off_by(Register torque_enable) {
  std::vector<int> failed;
  std::string stranger;
  for (std::size_t i = 0; i < joints(); ++i) {
    if (!bus_.ping(id_of(i))) {
      failed.push_back(id_of(i));
      continue;
    }
    try {
      identify(i);
      set(i, torque_enable, 0);
    } catch (const DeviceError& error) {
      stranger = error.what();
    }
  }
  if (!stranger.empty()) throw DeviceError(stranger);
  if (failed.empty()) return;
  throw DeviceError(
      fmt::format("servo {} does not answer and may still hold", fmt::join(failed, ", ")));
}

// Takes replies until `deadline`, or until it is `done`.
void ServoChain::collect(Time deadline, const auto& done) noexcept {
  for (int count = 0; count < Port::kMaxReads && !done(); ++count) {
    const auto reply = bus_.receive(deadline);
    if (!reply) return;
    const auto joint = joint_of(reply->id);
    const auto* window = std::ranges::find(windows_, reply->data.size(), &Register::size);
    if (!joint || window == windows_.end()) continue;
    const auto index = static_cast<std::size_t>(window - windows_.begin());
    unanswered_ =
        std::min(unanswered_, (next_window_ + windows_.size() - 1 - index) % windows_.size());
    take(*joint, *reply, window->address, asked_[index]);
  }
}

// Asks all servos for their state, and waits for as long as the wire needs, plus `patience`.
void ServoChain::exchange(Duration patience) noexcept {
  const auto never = [] { return false; };
  collect(Time{}, never);
  // A window is not used again while a reply to it may be on its way.
  const bool awaited = unanswered_ + 1 >= windows_.size();
  if (awaited && port().now() - asked_[next_window_] < options().timeout * 9 / 10) {
    return collect(port().now() + patience, never);
  }
  const Register window = windows_[next_window_];
  const Time asked = asked_[next_window_] = port().now();
  next_window_ = (next_window_ + 1) % windows_.size();
  ++unanswered_;
  const auto reply_time = [&](std::size_t i) {
    return servos_[i].return_delay +
           serial_time(reply_size(protocol_, window.size), options().baud);
  };
  if (const auto request = group_request(window)) {
    Time deadline = bus_.send(*request) + patience;
    for (std::size_t i = 0; i < joints(); ++i) deadline += reply_time(i);
    collect(deadline, [&] { return all_read_since(asked); });
  } else {
    const Duration each = std::max(patience / static_cast<int>(joints()), latency_ + kUsbFrame / 2);
    for (std::size_t i = 0; i < joints(); ++i) {
      collect(bus_.send(read_request(protocol_, id_of(i), window)) + reply_time(i) + each,
              [&] { return reading(i).time >= asked; });
    }
  }
  follow_up();
}

void ServoChain::poll() noexcept {
  exchange(std::min(latency_ + options().period / 4, options().period / 2));
}

void ServoChain::accept_counts(std::size_t joint, Time asked, int position, int load) noexcept {
  const Servo& servo = servos_[joint];
  Reading found{asked, servo.angle_at(position)};
  if (servo.load_unit > 0) found.torque = load * servo.load_unit;
  accept(joint, found);
}

int ServoChain::goal_count(std::size_t joint, double angle) const noexcept {
  const Servo& servo = servos_[joint];
  return static_cast<int>(
      std::lround(std::clamp<double>((angle - servo.start) / servo.count, servo.min, servo.max)));
}

}  // namespace parvis::dynamixel
