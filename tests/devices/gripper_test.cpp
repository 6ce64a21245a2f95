#include <fcntl.h>
#include <gmock/gmock.h>
#include <linux/gpio.h>

#include "devices/emulator/emulated_gripper.hpp"
#include "devices/grippers/gpio_line.hpp"
#include "drive_trials.hpp"
#include "support/errors.hpp"

namespace parvis::test {
namespace {

// A gripper's line in simulated time. A part gets between the fingers if one is `offered`.
class GripperBench final : public Port {
 public:
  explicit GripperBench(const GripperOptions& options) : device(options) {}

  Time now() const noexcept override { return now_; }
  void sleep_until(Time time) noexcept override {
    while (now_ < time) std::ignore = receive(time);
  }
  void send(Bytes bytes) noexcept override {
    if (!cut) device.line().from_host(bytes, now_);
  }
  Bytes receive(Time deadline) noexcept override {
    for (;; now_ += from_seconds(2e-4)) {
      device.update(now_, offered && device.on());
      taken_ = device.line().to_host(now_).value_or(ByteBuffer());
      if (!taken_.empty() || now_ >= deadline) return taken_;
    }
  }

  void run(Gripper& gripper, std::optional<bool> wanted, double seconds) {
    for (const Time end = now_ + from_seconds(seconds); now_ < end;
         sleep_until(now_ + from_seconds(0.01)))
      gripper.update(wanted);
  }

  EmulatedGripper device;
  bool offered = true;
  bool cut = false;

 private:
  Time now_ = time_at(100);
  ByteBuffer taken_;
};

GripperOptions gripper_options(const std::string& kind) {
  using enum GripperOptions::Kind;
  GripperOptions options{kind == "relay"  ? kSerial
                         : kind == "link" ? kLink
                                          : kServo,
                         options_for(kind == "relay" ? "link" : kind)};
  options.device.motors = {{.id = 4, .grip_effort = 0.3}};
  options.device.period = from_seconds(0.02);
  options.open = 150 * kDeg;
  options.closed = 190 * kDeg;
  options.on_bytes = {0xA0, 1, 1, 0xA2};
  options.off_bytes = {0xA0, 1, 0, 0xA1};
  return options;
}

class EveryGripper : public testing::TestWithParam<const char*> {
 protected:
  void open() {
    gripper.reset();
    gripper = open_gripper(options, &bench);
    ASSERT_EQ(problems_in(gripper->inspect()), "");
    gripper->enable();
  }

  GripperOptions options = gripper_options(GetParam());
  bool answers = options.kind != GripperOptions::Kind::kSerial;
  GripperBench bench{options};
  std::unique_ptr<Gripper> gripper;
};

INSTANTIATE_TEST_SUITE_P(, EveryGripper,
                         testing::Values("relay", "link", "dynamixel1_ax", "dynamixel2", "feetech"),
                         [](const auto& kind) { return std::string(kind.param); });

TEST_P(EveryGripper, KeepsItsPartFromOneRunToTheNext) {
  open();
  bench.run(*gripper, {}, 0.3);
  EXPECT_FALSE(bench.device.on());
  bench.run(*gripper, true, 0.5);
  EXPECT_TRUE(bench.device.on());
  EXPECT_EQ(gripper->holds_part(), answers ? std::optional(true) : std::nullopt);

  open();
  bench.run(*gripper, {}, 0.5);
  EXPECT_TRUE(bench.device.on());
  EXPECT_EQ(gripper->on(), answers ? std::optional(true) : std::nullopt);
  bench.run(*gripper, false, 0.5);
  EXPECT_FALSE(bench.device.on());
  EXPECT_EQ(gripper->fault_text(), "");
}

TEST_P(EveryGripper, TellsOfAnEmptyGripAndOfACutCableIfItCan) {
  bench.offered = false;
  open();
  bench.run(*gripper, true, 0.5);
  EXPECT_EQ(gripper->holds_part(), answers ? std::optional(false) : std::nullopt);
  bench.cut = true;
  bench.run(*gripper, true, 1);
  EXPECT_EQ(gripper->faulted(), answers);
}

// A chip of one line, number 17, by the rules of <linux/gpio.h>.
struct FakeChip {
  int operator()(int /*descriptor*/, unsigned long request, void* argument) {
    if (request == GPIO_V2_GET_LINEINFO_IOCTL) {
      auto& info = *static_cast<gpio_v2_line_info*>(argument);
      info.flags = output ? GPIO_V2_LINE_FLAG_OUTPUT : GPIO_V2_LINE_FLAG_INPUT;
      errno = EINVAL;
      return info.offset == 17 ? 0 : -1;
    }
    if (request == GPIO_V2_GET_LINE_IOCTL) {
      auto& line = *static_cast<gpio_v2_line_request*>(argument);
      line.fd = ::open("/dev/null", O_RDONLY | O_CLOEXEC);
      configure(line.config);
    } else if (request == GPIO_V2_LINE_SET_CONFIG_IOCTL) {
      configure(*static_cast<gpio_v2_line_config*>(argument));
    } else if (request == GPIO_V2_LINE_GET_VALUES_IOCTL) {
      static_cast<gpio_v2_line_values*>(argument)->bits = high ? 1 : 0;
    } else if (output) {
      drive((static_cast<gpio_v2_line_values*>(argument)->bits & 1) != 0);
    } else {
      return -1;
    }
    return 0;
  }

  void configure(const gpio_v2_line_config& config) {
    if ((config.flags & GPIO_V2_LINE_FLAG_OUTPUT) == 0) return;
    output = true;
    drive(config.num_attrs == 1 && (config.attrs[0].attr.values & config.attrs[0].mask & 1) != 0);
  }
  void drive(bool level) { edges += std::exchange(high, level) != level ? 1 : 0; }

  bool output = false;
  bool high = false;
  int edges = 0;
};

TEST(GpioGripper, SwitchesItsLineOnlyWhenAsked) {
  for (const bool active_low : {false, true}) {
    FakeChip chip{.high = active_low};
    const auto open = [&] {
      auto gripper = make_gpio_gripper(GpioLine("/dev/null", 17, std::ref(chip)), active_low);
      gripper->enable();
      gripper->update({});
      return gripper;
    };
    EXPECT_EQ(open()->on(), false);
    open()->update(true);
    EXPECT_EQ(chip.high, !active_low);
    EXPECT_EQ(open()->on(), true);
    EXPECT_EQ(chip.edges, 1);
    open()->release();
    EXPECT_EQ(chip.high, active_low);
  }
}

TEST(GpioGripper, NamesAWrongChipOrLine) {
  EXPECT_ERROR(DeviceError, GpioLine("/dev/null", 3, FakeChip()),
               "line 3 of /dev/null: the chip has no such line");
  EXPECT_ERROR(DeviceError, GpioLine("/dev/null", 17), "no GPIO chip");
  EXPECT_ERROR(DeviceError, GpioLine("/dev/null-chip", 17), "no such chip");
}

}  // namespace
}  // namespace parvis::test
