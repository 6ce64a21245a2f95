#include "devices/grippers/gripper.hpp"

#include <cmath>

#include "devices/drives/hardware_drive.hpp"
#include "devices/drives/link_channel.hpp"
#include "devices/grippers/gpio_line.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "parvis_board.h"

namespace parvis {
namespace {

// A gripper on a line is spoken to when it is switched, and otherwise this often, so that it takes
// little of the tick.
constexpr Duration kGripperPeriod = from_seconds(0.05);

class SharedPort final : public Port {
 public:
  explicit SharedPort(Port& port) : port_(port) {}

  Time now() const noexcept override { return port_.now(); }
  void sleep_until(Time time) noexcept override { port_.sleep_until(time); }
  void send(Bytes bytes) noexcept override { port_.send(bytes); }
  Bytes receive(Time deadline) noexcept override { return port_.receive(deadline); }
  bool unplugged() const noexcept override { return port_.unplugged(); }

 private:
  Port& port_;
};

class GpioGripper final : public Gripper {
 public:
  GpioGripper(GpioLine line, bool active_low)
      : line_(std::move(line)),
        active_low_(active_low),
        on_(line_.is_output() && line_.read() == !active_low) {}

  Findings inspect() override {
    return {{Finding::kFine, on_ ? "its line is on" : "its line is off"}};
  }
  void enable() override { line_.make_output(on_ != active_low_); }
  void clear() override { gone_ = false; }
  void release() override { line_.make_output(active_low_); }

  void update(std::optional<bool> wanted) noexcept override {
    if (!wanted || *wanted == on_) return;
    gone_ = gone_ || !line_.write(*wanted != active_low_);
    if (!gone_) on_ = *wanted;
  }

  std::optional<bool> on() const noexcept override { return on_; }
  bool faulted() const noexcept override { return gone_; }
  std::string fault_text() const override {
    return gone_ ? "its GPIO line cannot be switched" : "";
  }

 private:
  GpioLine line_;
  bool active_low_;
  bool on_;
  bool gone_ = false;
};

// Nothing confirms a command, so it is repeated.
class RelayGripper final : public Gripper {
 public:
  RelayGripper(GripperOptions options, std::unique_ptr<Port> port)
      : options_(std::move(options)), port_(std::move(port)) {}

  Findings inspect() override {
    return {{Finding::kFine,
             "its port opens; a relay does not answer, so try 'parvis jog CELL --gripper on'"}};
  }

  void release() override {
    port_->send(options_.off_bytes);
    port_->sleep_until(port_->now() + kGripperPeriod);  // Closing the port may cut it short.
  }

  void update(std::optional<bool> wanted) noexcept override {
    if (!wanted || (wanted == on_ && port_->now() - sent_ < 4 * kGripperPeriod)) return;
    on_ = wanted;
    sent_ = port_->now();
    port_->send(*wanted ? options_.on_bytes : options_.off_bytes);
    std::ignore = port_->receive({});  // Whatever it says.
  }

  std::optional<bool> on() const noexcept override { return on_; }
  bool faulted() const noexcept override { return port_->unplugged(); }
  std::string fault_text() const override {
    return faulted() ? "its port " + options_.device.port + " was unplugged" : "";
  }

 private:
  GripperOptions options_;
  std::unique_ptr<Port> port_;
  std::optional<bool> on_;
  Time sent_{};
};

// The tool output of a link controller that is not the drive.
class LinkGripper final : public Gripper {
 public:
  LinkGripper(DriveOptions options, std::unique_ptr<Port> port)
      : options_(std::move(options)), port_(std::move(port)) {}

  Findings inspect() override {
    if (!channel_.connect()) return {{Finding::kProblem, channel_.why_silent()}};
    return {{Finding::kFine,
             *on() ? "its controller answers, and the output is on" : "its controller answers"}};
  }

  void clear() override { misses_ = 0; }
  void release() override { channel_.order(link_request(PARVIS_LINK_TOOL)); }

  void update(std::optional<bool> wanted) noexcept override {
    const bool pending = wanted && wanted != on();
    if (faulted() || port_->now() - asked_ < (pending ? kGripperPeriod / 5 : kGripperPeriod))
      return;
    asked_ = port_->now();
    parvis_link_packet packet = link_request(pending ? PARVIS_LINK_TOOL : PARVIS_LINK_POLL);
    packet.tool = wanted.value_or(false) ? 1 : 0;
    // A reply that is too late for this tick is taken in a later one.
    channel_.exchange(packet, options_.period / 5, options_.period);
    const bool well = std::exchange(answered_, false) && (!wanted || wanted == on());
    misses_ = well ? 0 : misses_ + 1;
  }

  std::optional<bool> on() const noexcept override { return channel_.last().tool != 0; }
  std::optional<bool> holds_part() const noexcept override {
    const auto status = board_status(channel_.last());
    return status ? std::optional((status->bits & PARVIS_BOARD_PART) != 0) : std::nullopt;
  }
  bool faulted() const noexcept override { return misses_ > kMaxMisses; }
  std::string fault_text() const override {
    return faulted() ? "its controller on " + options_.port +
                           " is silent, or its firmware is too old to switch the tool alone"
                     : "";
  }

 private:
  static constexpr int kMaxMisses = 10;

  DriveOptions options_;
  std::unique_ptr<Port> port_;
  LinkChannel channel_{*port_, options_,
                       [this](const parvis_link_packet&, Time) { answered_ = true; }};
  Time asked_{};
  bool answered_ = false;
  int misses_ = 0;
};

// A drive of one joint, whose torque is limited so that it can go on pressing a part.
class ServoGripper final : public Gripper {
 public:
  ServoGripper(const GripperOptions& options, std::unique_ptr<Port> port)
      : open_(options.open),
        closed_(options.closed),
        servo_(open_drive(options.device, std::move(port))) {}

  Findings inspect() override { return servo_->inspect(); }
  void clear() override { servo_->clear(); }
  void release() override { servo_->release(); }

  void enable() override {
    servo_->enable();
    angle_ = servo_->read().position[0];
    if (!on_) on_ = std::abs(angle_ - open_) > std::abs(closed_ - open_) / 10;
  }

  void update(std::optional<bool> wanted) noexcept override {
    const bool due = servo_->port().now() - asked_ >= kGripperPeriod;
    if (due) {
      asked_ = servo_->port().now();
      angle_ = servo_->read().position[0];
    }
    if (!wanted || faulted() || (wanted == on_ && !due)) return;
    on_ = wanted;
    servo_->write({Joints::Constant(1, *wanted ? closed_ : open_), Joints::Zero(1)});
  }

  std::optional<bool> on() const noexcept override { return on_; }
  std::optional<bool> holds_part() const noexcept override {
    return on_.value_or(false) && std::abs(angle_ - closed_) > kShortOfClosed &&
           std::abs(angle_ - open_) > kShortOfClosed;
  }
  bool faulted() const noexcept override { return servo_->faulted(); }
  std::string fault_text() const override { return servo_->fault_text(); }

 private:
  static constexpr double kShortOfClosed = 3 * kDeg;

  double open_;
  double closed_;
  std::unique_ptr<HardwareDrive> servo_;
  std::optional<bool> on_;
  double angle_ = 0;
  Time asked_{};
};

}  // namespace

std::unique_ptr<Gripper> make_gpio_gripper(GpioLine line, bool active_low) {
  return std::make_unique<GpioGripper>(std::move(line), active_low);
}

std::unique_ptr<Gripper> open_gripper(const GripperOptions& options, Port* line) {
  using enum GripperOptions::Kind;
  if (options.kind == kGpio)
    return make_gpio_gripper({options.chip, options.line}, options.active_low);
  std::unique_ptr<Port> port =
      line != nullptr ? std::make_unique<SharedPort>(*line) : open_port(options.device);
  if (options.kind == kLink) return std::make_unique<LinkGripper>(options.device, std::move(port));
  if (options.kind == kServo) return std::make_unique<ServoGripper>(options, std::move(port));
  return std::make_unique<RelayGripper>(options, std::move(port));
}

}  // namespace parvis
