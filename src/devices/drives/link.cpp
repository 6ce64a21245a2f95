#include "devices/drives/link.hpp"

#include <algorithm>

#include "devices/drives/drivers.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

constexpr std::string_view kGarbled =
    "; packets arrive corrupted, so keep the cable away from the motors' wires, or lower the baud "
    "rate";

bool is_board(const DriveOptions& options) { return options.arms() != MotorKind::kMeasured; }

std::size_t set_point_values(const DriveOptions& options) {
  return options.motors.size() * (options.mode == DriveMode::kTorque ? 3 : 2);
}

// A request and its reply.
Duration link_wire_time(const DriveOptions& options, std::size_t values) {
  const std::size_t status = is_board(options) ? 2 : 0;
  return link_packet_time(values, options.baud) +
         link_packet_time(3 * options.motors.size() + status, options.baud);
}

}  // namespace

LinkDrive::LinkDrive(DriveOptions settings, std::unique_ptr<Port> line)
    : HardwareDrive(std::move(settings), std::move(line), "motor"),
      channel_(port(), options(),
               [this](const parvis_link_packet& reply, Time asked) { take(reply, asked); }) {}

void LinkDrive::take(const parvis_link_packet& reply, Time asked) noexcept {
  if (reply.count != 3 * joints()) return;
  for (std::size_t i = 0; i < joints(); ++i) {
    accept(i, {asked, reply.values[3 * i + 1], reply.values[3 * i + 2]});
  }
  accept_tool(reply.tool != 0);
  judge(reply);
}

void LinkDrive::judge(const parvis_link_packet& reply) noexcept {
  if (reply.fault == PARVIS_LINK_TIMED_OUT) {
    latch("the board stopped itself: its time-out passed with no new set-point{}",
          channel_.garbled() ? kGarbled : "");
  } else if (reply.fault == PARVIS_LINK_BAD_SET_POINT) {
    latch("the controller refused a set-point");
  } else if (reply.fault != PARVIS_LINK_NO_FAULT) {
    latch("the controller has a hardware alarm, code {}", reply.fault);
  } else if (enabled() && reply.state == PARVIS_LINK_RELEASED) {
    latch("the controller released its motors; it may have restarted");
  }
}

std::string_view LinkDrive::silence_advice() const noexcept {
  return channel_.garbled() ? kGarbled
                            : "; its cable is out, or the controller has lost power or restarted";
}

bool LinkDrive::identify(Findings& findings) {
  const std::size_t count = channel_.last().count;
  if (count == 3 * joints()) return true;
  if (board_status(channel_.last())) {
    findings.push_back(
        {Finding::kProblem,
         R"(the board has Parvis's Arduino firmware; set drive.motors = "stepper" or "hobby-servo")"});
    return false;
  }
  findings.push_back({Finding::kProblem, fmt::format("the controller has {} joints, the robot {}",
                                                     count / 3, joints())});
  return false;
}

// Of a poll that is padded to so many values, which moves nothing but takes as long as a move. The
// best of several, since a trip with a resend says nothing of the line's delay.
Duration LinkDrive::round_trip(std::size_t values) noexcept {
  parvis_link_packet packet = link_request(PARVIS_LINK_POLL);
  packet.count = static_cast<std::uint8_t>(values);
  Duration trip = from_seconds(1);
  for (int count = 0; count < 8; ++count) {
    const Time start = port().now();
    channel_.exchange(packet, trip + LinkChannel::kSlowResend, LinkChannel::kSlowResend);
    trip = std::min(trip, port().now() - start);
  }
  return trip;
}

auto LinkDrive::survey(Findings& findings) -> std::optional<BusTiming> {
  if (!channel_.connect()) {
    findings.push_back({Finding::kProblem, channel_.why_silent()});
    return {};
  }
  if (!identify(findings)) return {};
  const int timeout_ms = 10 * channel_.last().timeout_10ms;
  findings.push_back(
      {timeout_ms > 150 ? Finding::kWarning : Finding::kFine,
       fmt::format("the controller answers, and stops by itself after {} ms without a set-point",
                   timeout_ms)});
  if (from_seconds(timeout_ms * 1e-3) < 3 * options().period) {
    findings.push_back({Finding::kProblem, "that is less than three ticks; lengthen its time-out"});
  }
  const Duration poll_wire = link_wire_time(options(), 0);
  const Duration move_wire = link_wire_time(options(), set_point_values(options()));
  poll_latency_ = std::max(round_trip(0) - poll_wire, Duration{});
  move_latency_ = std::max(round_trip(set_point_values(options())) - move_wire, Duration{});
  return BusTiming{poll_wire + move_wire, (poll_latency_ + move_latency_) / 2, 2};
}

void LinkDrive::switch_on() {
  channel_.order(link_request(PARVIS_LINK_ENABLE));
  if (channel_.last().state == PARVIS_LINK_RELEASED)
    latch("the controller does not switch its motors on");
}

void LinkDrive::switch_off() { channel_.order(link_request(PARVIS_LINK_RELEASE)); }

void LinkDrive::clear_motors() {
  channel_.order(link_request(PARVIS_LINK_CLEAR));
  if (channel_.connect() && channel_.last().fault == PARVIS_LINK_NO_FAULT) return;
  throw DeviceError(fmt::format("the controller keeps its fault, code {}", channel_.last().fault));
}

// A poll and a move share the tick. A board has only its own steps to report and little time for
// it, so its reply to the last tick's move will do.
void LinkDrive::poll() noexcept {
  const bool moving = channel_.last().state == PARVIS_LINK_MOVING;
  if (is_board(options()) && moving && std::exchange(move_echoed_, false) &&
      all_read_since(port().now() - options().period * 3 / 2))
    return;
  channel_.exchange(link_request(PARVIS_LINK_POLL), options().period * 2 / 5,
                    poll_latency_ + options().resend);
}

void LinkDrive::move(const SetPoints& goals) noexcept {
  parvis_link_packet packet = link_request(goals[0].torque ? PARVIS_LINK_PUSH : PARVIS_LINK_MOVE);
  packet.tool = wanted_tool() ? 1 : 0;
  for (std::size_t i = 0; i < joints(); ++i) {
    packet.values[packet.count++] = static_cast<float>(goals[i].angle);
    packet.values[packet.count++] = static_cast<float>(goals[i].speed);
    if (goals[i].torque) packet.values[packet.count++] = static_cast<float>(*goals[i].torque);
  }
  const Duration patience = options().period * (is_board(options()) ? 12 : 9) / 20;
  move_echoed_ = channel_.exchange(packet, patience, move_latency_ + options().resend);
}

void LinkDrive::stop(const SetPoints& /*goals*/) noexcept {
  channel_.exchange(link_request(PARVIS_LINK_HOLD), options().timeout,
                    poll_latency_ + options().resend);
}

std::unique_ptr<HardwareDrive> make_link(DriveOptions options, std::unique_ptr<Port> port) {
  if (is_board(options)) return make_board(std::move(options), std::move(port));
  return std::make_unique<LinkDrive>(std::move(options), std::move(port));
}

Duration link_exchange_time(const DriveOptions& options) noexcept {
  // A poll and a move are a round trip each. An Uno thinks about each between its steps.
  const Duration thinking = from_seconds(is_board(options) ? 0.004 : 0);
  return thinking + link_wire_time(options, 0) +
         link_wire_time(options, set_point_values(options)) +
         (options.baud != 0 ? 2 : 1) * kUsbFrame;
}

std::string_view link_refuse_mode(const DriveOptions& options) noexcept {
  return is_board(options) ? "steppers and hobby servos take positions only" : "";
}

}  // namespace parvis
