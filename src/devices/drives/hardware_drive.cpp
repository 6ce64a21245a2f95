#include "devices/drives/hardware_drive.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "core/ensure.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

double ms(Duration duration) { return to_seconds(duration) / kMs; }

double rate_for(Duration exchange) {
  for (const double rate : {500, 250, 200, 125, 100, 50, 40, 25, 20, 10}) {
    if (1.2 * to_seconds(exchange) * rate <= 1) return rate;
  }
  return 5;
}

std::string latency_hint(const DriveOptions& options) {
  if (options.baud == 0) return "use a wired network, or a quieter one";
  std::error_code ignored;
  return fmt::format(
      "the USB latency timer is probably at its default of 16 ms; run 'echo 1 | sudo tee "
      "/sys/bus/usb-serial/devices/{}/latency_timer'",
      std::filesystem::weakly_canonical(options.port, ignored).filename().string());
}

}  // namespace

HardwareDrive::HardwareDrive(DriveOptions options, std::unique_ptr<Port> port,
                             std::string_view noun)
    : options_(std::move(options)), port_(std::move(port)), noun_(noun) {
  ensure(joints() >= 1 && joints() <= kMaxJoints);
}

Findings HardwareDrive::inspect() {
  Findings findings;
  if (const auto timing = survey(findings)) {
    judge_timing(*timing, findings);
    judge_angles(findings);
  }
  if (faulted()) {
    findings.push_back(
        {Finding::kProblem, fault_text() + "; remove the cause, then run 'parvis clear CELL'"});
  }
  sound_ = problems_in(findings).empty();
  return findings;
}

void HardwareDrive::judge_timing(const BusTiming& timing, Findings& findings) const {
  const int trips = std::max(timing.waits, 1);
  const Duration exchange = timing.wire + trips * timing.latency;
  const std::string lower_rate =
      fmt::format("set control.rate_hz = {}",
                  rate_for(timing.wire + trips * std::max(timing.latency, kUsbFrame)));
  if (timing.wire > options_.period) {
    findings.push_back({Finding::kProblem,
                        fmt::format("the bus is too slow: a tick's packets take {:.1f} ms and a "
                                    "tick lasts {:.1f} ms; raise the bus's speed, or {}",
                                    ms(timing.wire), ms(options_.period), lower_rate)});
  } else if (timing.waits > 0 && exchange > options_.period) {
    findings.push_back(
        {Finding::kProblem,
         fmt::format("a tick's {} round trips take {:.1f} ms and a tick lasts {:.1f} ms; {}",
                     timing.waits, ms(exchange), ms(options_.period), lower_rate)});
  } else {
    findings.push_back(
        {Finding::kFine, fmt::format("the bus needs {:.1f} ms of each {:.1f} ms tick", ms(exchange),
                                     ms(options_.period))});
  }
  if (timing.latency > 4 * kUsbFrame) {
    findings.push_back({exchange > 2 * options_.period ? Finding::kProblem : Finding::kWarning,
                        fmt::format("replies come {:.0f} ms late: {}; or {}", ms(timing.latency),
                                    latency_hint(options_), lower_rate)});
  }
}

void HardwareDrive::judge_angles(Findings& findings) {
  if (end_switches() != nullptr && !end_switches()->homed()) return;
  constexpr double kSag = 0.5 * kDeg;
  for (std::size_t i = 0; i < joints(); ++i) {
    const MotorOptions& motor = options_.motors[i];
    const double angle = motor.joint_angle(readings_[i].angle);
    if (std::isnan(angle)) continue;
    Finding finding{Finding::kFine, fmt::format("joint {} stands at {:.1f}° (its motor at {:.1f}°)",
                                                i + 1, angle / kDeg, readings_[i].angle / kDeg)};
    if (angle < motor.min - kSag || angle > motor.max + kSag) {
      finding.level = Finding::kProblem;
      finding.text += fmt::format(
          ", outside its limits of {:g}° to {:g}°; move it by hand, or correct drive.zero_deg, "
          "direction and gear_ratio",
          motor.min / kDeg, motor.max / kDeg);
    }
    findings.push_back(std::move(finding));
  }
}

void HardwareDrive::enable() {
  if (!sound_ || faulted()) {
    const std::string problems = problems_in(inspect());
    if (!problems.empty()) throw DeviceError(problems);
  }
  switch_on();
  // Some motors tell where they stand only once they are on.
  Findings findings;
  judge_angles(findings);
  if (faulted()) findings.push_back({Finding::kProblem, fault_text()});
  if (const std::string problems = problems_in(findings); !problems.empty()) {
    throw DeviceError(problems);
  }
  silences_ = {};
  phase_ = Phase::kHolding;
}

void HardwareDrive::clear() {
  hold();
  clear_motors();
  fault_ = {};
  silences_ = {};
  phase_ = Phase::kOff;
  sound_ = false;
}

void HardwareDrive::release() {
  hold();
  phase_ = Phase::kOff;
  switch_off();
}

std::optional<std::size_t> HardwareDrive::joint_of(int id) const noexcept {
  for (std::size_t i = 0; i < joints(); ++i) {
    if (id_of(i) == id) return i;
  }
  return {};
}

bool HardwareDrive::all_read_since(Time time) const noexcept {
  return std::all_of(readings_.begin(), readings_.begin() + joints(),
                     [&](const Reading& reading) { return reading.time >= time; });
}

void HardwareDrive::accept(std::size_t joint, const Reading& reading) noexcept {
  Reading& last = readings_[joint];
  if (!std::isfinite(reading.angle)) {
    return latch("{} {} reports a position that is not a number (NaN)", noun_, id_of(joint));
  }
  if (reading.time < last.time) return;
  // slcan has no checksum, and Dynamixel's first protocol a weak one.
  const MotorOptions& motor = options_.motors[joint];
  const double reach = 2 * motor.speed * to_seconds(reading.time - last.time + options_.period);
  if (enabled() && std::abs((reading.angle - last.angle) / motor.ratio) > reach + kDeg) return;
  last = reading;
}

void HardwareDrive::watch_for_silence(Time asked) noexcept {
  // Counted in polls too, so that a pause of ours is not blamed on a motor.
  constexpr int kMinPolls = 5;
  std::size_t quiet = 0;
  std::optional<std::size_t> first_lost;
  for (std::size_t i = 0; i < joints(); ++i) {
    Silence& silence = silences_[i];
    if (readings_[i].time > silence.last_reading) {
      silence = {readings_[i].time};
    } else if (silence.polls++ == 0) {
      silence.since = asked;
    }
    if (silence.polls < kMinPolls - 1) continue;
    ++quiet;
    const bool lost = silence.polls >= kMinPolls && asked - silence.since >= options_.timeout;
    if (lost && !first_lost) first_lost = i;
  }
  if (port_->unplugged()) latch("the drive's port {} was unplugged", options_.port);
  if (!first_lost) return;
  if (quiet == joints()) {
    latch("the bus on {} is silent: no reply from {} {} or any other{}", options_.port, noun_,
          id_of(0), silence_advice());
  }
  latch("{} {} (joint {}) is silent; check its cable and power", noun_, id_of(*first_lost),
        *first_lost + 1);
}

JointState HardwareDrive::read() noexcept {
  const Time asked = port_->now();
  poll();
  watch_for_silence(asked);

  const auto count = static_cast<int>(joints());
  JointState state{Time::max(), Joints(count), Joints(count), faulted(), tool_};
  for (int i = 0; i < count; ++i) {
    state.time = std::min(state.time, readings_[i].time);
    state.position[i] = options_.motors[i].joint_angle(readings_[i].angle);
    state.effort[i] = readings_[i].torque * options_.motors[i].ratio;
  }
  if (!state.effort.allFinite()) state.effort.resize(0);
  return state;
}

void HardwareDrive::write(const JointCommand& command) noexcept {
  if (!enabled()) return;
  const auto count = static_cast<int>(joints());
  const auto sound = [&](const Joints& each) { return each.size() == count && each.allFinite(); };
  const bool by_torque = mode() == DriveMode::kTorque && command.torque.size() != 0;
  if (!sound(command.position) || !sound(command.velocity) ||
      (by_torque && !sound(command.torque))) {
    latch("the drive was given a command that is not a number (NaN)");
    return hold();
  }
  for (int i = 0; i < count; ++i) {
    const MotorOptions& motor = options_.motors[i];
    goals_[i] = {motor.motor_angle(command.position[i]), motor.ratio * command.velocity[i]};
    if (by_torque) goals_[i].torque = command.torque[i] / motor.ratio;
  }
  wanted_tool_ = command.tool;
  phase_ = Phase::kMoving;
  move(goals_);
}

void HardwareDrive::hold() noexcept {
  if (phase_ != Phase::kMoving) return;
  phase_ = Phase::kHolding;
  // The last goal, so that a loaded joint does not sag; but near the joint, so that a jammed one
  // stops pushing.
  for (std::size_t i = 0; i < joints(); ++i) {
    const double slack = std::abs(options_.motors[i].ratio) * kDeg;
    const Reading& last = readings_[i];
    if (port_->now() - last.time < 3 * options_.period && !options_.motors[i].grip_effort) {
      goals_[i].angle = std::clamp(goals_[i].angle, last.angle - slack, last.angle + slack);
    }
    goals_[i].speed = 0;
  }
  stop(goals_);
}

std::unique_ptr<Port> open_port(const DriveOptions& options) {
  if (options.baud != 0) return open_serial(options.port, options.baud);
  if (const auto udp = parse_udp_address(options.port)) return open_udp(udp->host, udp->port);
  std::vector<int> nodes(options.motors.size());
  std::ranges::transform(options.motors, nodes.begin(), &MotorOptions::id);
  return open_socketcan(options.port, nodes);
}

std::unique_ptr<HardwareDrive> open_drive(const DriveOptions& options, std::unique_ptr<Port> port) {
  return options.type->make(options, port ? std::move(port) : open_port(options));
}

double default_rate_hz(const DriveOptions& options) noexcept {
  return rate_for(options.type->exchange_time(options));
}

}  // namespace parvis
