// The host's side of the ready firmware (docs/firmware.md).

#include <cmath>

#include "devices/drives/link.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "parvis_board.h"

namespace parvis {
namespace {

constexpr std::string_view kRestarted =
    "the board has restarted, perhaps from a dip in its supply, so the arms' position is lost";

// The board's limits are a second line behind the Guard's, and must never hold it up.
parvis_link_packet settings_packet(const DriveOptions& options, std::size_t joint) {
  const MotorOptions& motor = options.motors[joint];
  const double reference = motor.motor_angle(motor.reference);
  parvis_link_packet packet = link_request(PARVIS_LINK_CONFIGURE);
  packet.count = PARVIS_SET_COUNT;
  const auto set = [&](int index, auto value) { packet.values[index] = static_cast<float>(value); };
  set(PARVIS_SET_JOINT, joint);
  set(PARVIS_SET_JOINTS, options.motors.size());
  set(PARVIS_SET_COUNTS_PER_RAD, motor.counts_per_rad);
  set(PARVIS_SET_REFERENCE, reference);
  set(PARVIS_SET_SPEED, 1.2 * std::abs(motor.speed * motor.ratio));
  set(PARVIS_SET_ACCELERATION, 1.5 * std::abs(motor.acceleration * motor.ratio));
  set(PARVIS_SET_HOMING_VELOCITY, 1.2 * motor.homing_velocity * motor.ratio);
  if (motor.kind == MotorKind::kHobbyServo) {
    set(PARVIS_SET_PARKED_PULSE, motor.min_pulse + motor.counts_per_rad * reference);
    set(PARVIS_SET_MIN_PULSE, motor.min_pulse);
    set(PARVIS_SET_MAX_PULSE, motor.max_pulse);
  }
  set(PARVIS_SET_PERIOD_MS, to_seconds(options.period) / kMs);
  set(PARVIS_SET_TIMEOUT_MS, std::round(to_seconds(options.watchdog) / kMs));
  // The inputs are pulled up, so a switch that opens makes its pin high.
  set(PARVIS_SET_ACTIVE_HIGH, (options.end_switches_closed ? PARVIS_BOARD_END_SWITCHES : 0) |
                                  (options.stop_closed ? PARVIS_BOARD_STOP : 0));
  return packet;
}

bool refuses_settings(int fault) {
  return fault == PARVIS_BOARD_FAULT_SETTINGS || fault == PARVIS_BOARD_FAULT_STEP_RATE;
}

class BoardDrive final : public LinkDrive, EndSwitches {
 public:
  using LinkDrive::LinkDrive;
  ~BoardDrive() override { hold(); }

  EndSwitches* end_switches() noexcept override { return steppers() ? this : nullptr; }
  DriveSensors sensors() const noexcept override { return {has(PARVIS_BOARD_PART), belt_}; }

  // A board that restarts is silent at first, and a Mega stays so for as long as it is polled.
  std::string diagnose() override {
    if (!faulted() || !configured_ || port().unplugged()) return {};
    const bool answers = channel().connect();
    return answers ? std::string(configured_ ? "" : kRestarted)
                   : "it still does not answer, so it has not just restarted";
  }

 private:
  bool steppers() const noexcept { return options().arms() == MotorKind::kStepper; }
  bool has(unsigned bit) const noexcept { return status_ && (status_->bits & bit) != 0; }

  bool homed() const noexcept override { return has(PARVIS_BOARD_HOMED); }
  bool closed(std::size_t joint) const noexcept override { return has(1U << joint); }
  void begin_homing() override { order_homing(1); }

  void finish_homing() override {
    order_homing(0);
    if (!homed())
      throw DeviceError(faulted() ? fault_text() : "the board has not seen every end switch close");
  }

  void order_homing(float step) {
    hold();
    parvis_link_packet packet = link_request(PARVIS_LINK_HOME);
    packet.values[packet.count++] = step;
    channel().order(packet);
  }

  // Returns what is wrong, if anything.
  std::string configure() {
    if (!status_) {
      return "the controller does not have Parvis's Arduino firmware, which drive.motors needs; "
             "see "
             "'parvis firmware'";
    }
    if (has(PARVIS_BOARD_STEPPERS) != steppers()) {
      return fmt::format("the board's firmware is for {}; correct drive.motors",
                         steppers() ? "hobby servos" : "steppers");
    }
    if (refuses_settings(channel().last().fault)) channel().order(link_request(PARVIS_LINK_CLEAR));
    configured_ = false;
    for (std::size_t i = 0; i < joints(); ++i) {
      channel().order(settings_packet(options(), i));
      const MotorOptions& motor = options().motors[i];
      if (channel().last().fault == PARVIS_BOARD_FAULT_STEP_RATE) {
        return fmt::format(
            "joint {} needs {:.0f} steps a second, which is too many for the board; lower "
            "robot.joint_speed_deg_s, or set fewer microsteps",
            i + 1, std::abs(motor.speed * motor.ratio) * motor.counts_per_rad);
      }
      if (refuses_settings(channel().last().fault))
        return fmt::format("the board refuses the settings of joint {}", i + 1);
    }
    configured_ = true;
    forget_angles();
    return {};
  }

  bool identify(Findings& findings) override {
    if (std::string problem = configure(); !problem.empty()) {
      findings.push_back({Finding::kProblem, std::move(problem)});
      return false;
    }
    for (std::size_t i = 0; i < joints(); ++i) describe_joint(i, findings);
    if (steppers() && !homed()) {
      findings.push_back(
          {Finding::kFine,
           "it is not homed, so it will find its end switches before any other move"});
    } else if (!steppers() && channel().last().state == PARVIS_LINK_RELEASED) {
      findings.push_back({Finding::kWarning,
                          "the servos are off, and will jump to drive.park_deg at full speed; put "
                          "the arms there first"});
    }
    return true;
  }

  void describe_joint(std::size_t i, Findings& findings) const {
    const MotorOptions& motor = options().motors[i];
    if (motor.kind == MotorKind::kStepper) {
      return findings.push_back(
          {Finding::kFine,
           fmt::format("the end switch of joint {} is {}", i + 1, closed(i) ? "pressed" : "free")});
    }
    const double travel = (motor.max_pulse - motor.min_pulse) / motor.counts_per_rad;
    for (const double limit : {motor.min, motor.max}) {
      const double angle = motor.motor_angle(limit);
      if (std::isinf(limit) || (angle > -1e-6 && angle < travel + 1e-6)) continue;
      findings.push_back(
          {Finding::kWarning,
           fmt::format("joint {}'s limit of {:g}° lies beyond its servo's travel, where "
                       "the pulses stop; correct robot.joint_limits_deg or drive.zero_deg",
                       i + 1, limit / kDeg)});
    }
  }

  void clear_motors() override {
    if (!channel().connect()) throw DeviceError(channel().why_silent());
    // The cell may have mended what caused the fault.
    if (const std::string problem = configure(); !problem.empty()) throw DeviceError(problem);
    if (has(PARVIS_BOARD_STOP))
      throw DeviceError("the emergency stop is still pressed; or drive.stop_switch is wrong");
    LinkDrive::clear_motors();
  }

  void forget_angles() noexcept {
    forget_readings();
    modelled_.reset();
  }

  void take(const parvis_link_packet& reply, Time asked) noexcept override {
    const auto status = board_status(reply);
    if (!status) return;
    if (status_) belt_ += static_cast<std::int16_t>(status->belt - status_->belt);
    const bool was_homed = homed();
    status_ = status;
    if (configured_ && !has(PARVIS_BOARD_CONFIGURED)) {
      configured_ = false;
      latch("{}", kRestarted);
    }
    if (!configured_ || reply.count / 3 != joints()) return;
    if (homed() && !was_homed) forget_angles();
    accept_tool(reply.tool != 0);
    accept_angles(reply, asked);
    judge_board(reply);
  }

  // The board tells what it commands. The motors trail that by the rest of the cell's lag.
  void accept_angles(const parvis_link_packet& reply, Time asked) noexcept {
    const double unseen = options().lag - kBoardLag;
    const double share =
        modelled_ && unseen > 0 ? -std::expm1(-to_seconds(asked - *modelled_) / unseen) : 1;
    modelled_ = asked;
    for (std::size_t i = 0; i < joints(); ++i) {
      const double commanded = reply.values[3 * i + 1];
      angles_[i] = share == 1 ? commanded : angles_[i] + share * (commanded - angles_[i]);
      accept(i, {asked, angles_[i]});
    }
  }

  void judge_board(const parvis_link_packet& reply) noexcept {
    const int at_switch = reply.fault - PARVIS_BOARD_FAULT_END_SWITCH;
    if (reply.fault == PARVIS_BOARD_FAULT_STOP) {
      latch("the board's emergency stop was pressed");
    } else if (reply.fault == PARVIS_BOARD_FAULT_NOT_HOMED) {
      latch("the robot is not homed, so the board makes no move; see 'parvis home'");
    } else if (at_switch >= 0 && at_switch < PARVIS_BOARD_ARMS) {
      latch(
          "joint {} ran into its end switch, so steps were lost or the switch is faulty; the next "
          "run homes it",
          at_switch + 1);
    } else {
      judge(reply);
    }
  }

  std::optional<BoardStatus> status_;
  bool configured_ = false;  // By this host, and as far as it knows.
  std::int64_t belt_ = 0;
  std::optional<Time> modelled_;
  std::array<double, kMaxJoints> angles_{};
};

}  // namespace

std::unique_ptr<HardwareDrive> make_board(DriveOptions options, std::unique_ptr<Port> port) {
  return std::make_unique<BoardDrive>(std::move(options), std::move(port));
}

}  // namespace parvis
