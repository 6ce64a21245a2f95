// What real devices do with their factory settings, and who may talk to them.

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <unistd.h>

#include <filesystem>

#include "devices/drives/dynamixel_protocol.hpp"
#include "devices/emulator/endpoints.hpp"
#include "devices/io/claim.hpp"
#include "drive_trials.hpp"
#include "support/errors.hpp"
#include "support/paths.hpp"

namespace parvis::test {
namespace {

using testing::HasSubstr;
using testing::Not;

std::string findings_of(const DriveOptions& options, const std::vector<std::string>& faults = {}) {
  DriveRig rig(options, faults);
  rig.wait(0.01);
  return text_of(rig.connect()->inspect());
}

TEST(OneOwner, APortIsRefusedUnderAnyNameUntilItsOwnerLetsGo) {
  const std::string owner = fmt::format("is in use by process {} (", getpid());
  const Endpoint udp = serve_udp();
  const int number = parse_udp_address(udp.address)->port;
  auto first = open_udp("127.0.0.1", number);
  EXPECT_ERROR(DeviceError, open_udp("127.1", number), owner);
  first.reset();
  EXPECT_NO_THROW(first = open_udp("127.1", number));

  const Endpoint terminal = serve_terminal(kDefaultBaud);
  const TempDir folder;
  std::filesystem::create_symlink(terminal.address, folder / "by-id");
  first = open_serial(terminal.address, kDefaultBaud);
  EXPECT_ERROR(DeviceError, open_serial(folder / "by-id", kDefaultBaud), owner);

  // No such interface exists, which only a claim that has passed gets to find out.
  const std::string bus = fmt::format("none{}", getpid());
  const Descriptor node = claim_device("can/" + bus + "/2", "");
  EXPECT_ERROR(DeviceError, open_socketcan(bus, {1, 2}), "node 2 on " + bus + " " + owner);
  EXPECT_ERROR(DeviceError, open_socketcan(bus, {3, 4}), "there is no CAN interface");
}

// As another computer's: the first host's ticks go on while the second one waits.
class SecondHost final : public Port {
 public:
  SecondHost(DriveRig& rig, HardwareDrive& first)
      : rig_(rig), first_(first), port_(rig.plug_in()) {}

  Time now() const noexcept override { return port_->now(); }
  void send(Bytes bytes) noexcept override { port_->send(bytes); }
  Bytes receive(Time deadline) noexcept override { return port_->receive(deadline); }
  void sleep_until(Time time) noexcept override { swing(rig_, first_, to_seconds(time - now())); }

 private:
  DriveRig& rig_;
  HardwareDrive& first_;
  std::unique_ptr<Port> port_;
};

TEST(OneOwner, ALinkThatAnotherComputerMovesIsNotReleased) {
  DriveRig rig(options_for("link_udp"), {});
  const auto first = rig.connect();
  first->enable();
  swing(rig, *first, 0.1);
  const auto second = open_drive(rig.motors.options(), std::make_unique<SecondHost>(rig, *first));
  EXPECT_ERROR(DeviceError, second->release(), "driven from elsewhere");
  EXPECT_EQ(rig.motors.drops(), 0);
}

TEST(FirstContact, AnOdriveThatCountsFromPowerOnIsWarnedOf) {
  const DriveOptions options = options_for("odrive");
  EXPECT_THAT(findings_of(options), Not(HasSubstr("absolute_setpoints")));
  EXPECT_THAT(findings_of(options, {"reset=1", "reset=2", "reset=3"}),
              HasSubstr("absolute_setpoints"));
}

TEST(FirstContact, AGearedOdriveIsWarnedOfItsVelocityLimit) {
  DriveOptions options = options_for("odrive");
  EXPECT_THAT(findings_of(options), Not(HasSubstr("vel_limit")));
  options.motors[0].ratio = 40;
  EXPECT_THAT(findings_of(options), HasSubstr("38.2 turns/s, and an ODrive's vel_limit"));
  DriveRig rig(options, {});
  const auto drive = rig.connect();
  drive->enable();
  EXPECT_GT(swing(rig, *drive, 1).worst_error, 8 * kDeg) << "the limit is real";
}

TEST(FirstContact, ASpareOdriveAxisOnTheSameNodeIsNamed) {
  DriveRig rig(options_for("odrive"), {"twin=1"});
  EXPECT_ERROR(DeviceError, rig.connect()->enable(), "two axes answer as ODrive node 1; a v3.6");
  EXPECT_FALSE(rig.motors.first_powered());
}

TEST(FirstContact, ADynamixelThatHoldsDespiteItsAlarmIsNotRestarted) {
  DriveRig rig(options_for("dynamixel2"), {"voltage=2@0.8-0.81"});
  const auto drive = rig.connect();
  drive->enable();
  swing(rig, *drive, 2);
  EXPECT_THAT(drive->fault_text(), HasSubstr("voltage out of range, but it still holds"));
  EXPECT_ERROR(DeviceError, drive->clear(), "support the robot");
  EXPECT_EQ(rig.motors.drops(), 0);
  drive->release();
  drive->clear();
  EXPECT_NO_THROW(drive->enable());
}

TEST(FirstContact, ARestartThatLosesWholeTurnsSaysSo) {
  DriveOptions options = options_for("dynamixel2");
  options.motors[0].ratio = 8;
  DriveRig rig(options, {"alarm=1@0.8-0.81"});
  const auto drive = rig.connect();
  drive->enable();
  swing(rig, *drive, 2);
  EXPECT_THAT(drive->fault_text(), HasSubstr("overload, and its torque is off"));
  EXPECT_ERROR(DeviceError, drive->clear(), "its angle is now -360° off");
}

TEST(FirstContact, ACellThatIsFasterThanItsServosIsWarnedOf) {
  DriveOptions options = options_for("dynamixel2");
  EXPECT_THAT(findings_of(options), HasSubstr("servo 1 turns its joint at 274°/s at most, by its "
                                              "Velocity Limit, and the cell asks for 344°/s"));
  for (MotorOptions& motor : options.motors) motor.speed = 137 * kDeg;
  EXPECT_THAT(findings_of(options), Not(HasSubstr("Velocity Limit")));
}

TEST(FirstContact, AVoltageErrorThatLooksLikeAnEchoIsNamed) {
  for (const char* kind : {"dynamixel1", "dynamixel1_ax", "feetech"}) {
    EXPECT_THAT(findings_of(options_for(kind), {"voltage=2"}),
                HasSubstr("servo 2 has a hardware alarm: supply voltage"))
        << kind;
  }
}

TEST(FirstContact, NothingIsWrittenToAnotherMakersServo) {
  for (const auto& [real, cell, advice] :
       {std::tuple{"feetech", "dynamixel1", "is a Feetech STS3215"},
        std::tuple{"dynamixel1_ax", "feetech", "is a Dynamixel AX-12A"}}) {
    DriveOptions device = options_for(real);
    DriveOptions believed = options_for(cell);
    // A Dynamixel with this ID and rate has 777 where a Feetech has its model.
    device.motors[0].id = believed.motors[0].id = 9;
    device.baud = believed.baud = 500'000;
    DriveRig rig(device, {});
    const auto drive = open_drive(believed, rig.plug_in());
    EXPECT_ERROR(DeviceError, drive->enable(), advice);
    EXPECT_ERROR(DeviceError, drive->clear(), advice);
    EXPECT_ERROR(DeviceError, drive->release(), advice);
    dynamixel::Reader reader(dynamixel::Protocol::kOne);
    for (const std::uint8_t byte : rig.sent) {
      if (const auto packet = reader.take(byte)) {
        ASSERT_LE(packet->instruction, dynamixel::kRead) << real;
      }
    }
  }
}

TEST(FirstContact, AFeetechGetsThePacketsOfItsMakersSdk) {
  DriveRig rig(options_for("feetech"), {});
  rig.connect()->enable();
  const std::vector<std::uint8_t> read_model{0xFF, 0xFF, 0x01, 0x04, 0x02, 0x03, 0x02, 0xF3};
  const std::vector<std::uint8_t> sync_read{0xFF, 0xFF, 0xFE, 0x07, 0x82, 0x38,
                                            0x08, 0x01, 0x02, 0x03, 0x32};
  EXPECT_FALSE(std::ranges::search(rig.sent, read_model).empty());
  EXPECT_FALSE(std::ranges::search(rig.sent, sync_read).empty());
}

TEST(FirstContact, AnAx12IsRecognisedWithoutBeingAnnounced) {
  DriveRig rig(options_for("dynamixel1_ax"), {"latency=1"});
  DriveOptions cell = options_for("dynamixel1");
  EXPECT_THAT(problems_of(rig, cell), HasSubstr("3 round trips take"));
  cell.period = from_seconds(0.008);
  EXPECT_EQ(problems_of(rig, cell), "");
}

TEST(FirstContact, AMegaIsLeftInPeaceUntilItsBootloaderEnds) {
  DriveRig rig(options_for("link"), {});
  const Time opened = rig.now;
  rig.connect()->enable();
  EXPECT_GT(to_seconds(rig.now - opened), 1.5);
  const Time again = rig.now;
  rig.connect()->enable();
  EXPECT_LT(to_seconds(rig.now - again), 0.2) << "a board that runs needs no wait";
}

TEST(FirstContact, ASlowBoardsTwoRoundTripsSetTheRate) {
  // A poll then takes 2.7 ms and a move 2.9, as on an Uno.
  DriveRig rig(options_for("link"), {"latency=1.9"});
  DriveOptions cell = options_for("link");
  EXPECT_THAT(
      problems_of(rig, cell),
      HasSubstr("2 round trips take 5.6 ms and a tick lasts 5.0 ms; set control.rate_hz = 125"));
  cell.period = from_seconds(0.008);
  EXPECT_EQ(problems_of(rig, cell), "");
}

TEST(FirstContact, ANewHostFindsThePartStillInTheCup) {
  DriveRig rig(options_for("link"), {});
  auto drive = rig.connect();
  drive->enable();
  EXPECT_EQ(drive->read().tool, false);
  drive->write({.position = rig.joints.position, .velocity = Joints::Zero(3), .tool = true});
  drive.reset();
  drive = rig.connect();
  drive->clear();
  drive->enable();
  EXPECT_EQ(drive->read().tool, true);
  EXPECT_TRUE(rig.joints.tool());
}

TEST(FirstContact, TheManualsFirmwareCompilesBesideUnistd) {
  const std::string page = slurp(source_dir() / "docs/link-protocol.md");
  const std::size_t start = page.find("```c\n") + 5;
  const TempDir folder;
  folder.write("example.c", "#include <unistd.h>\n#include \"parvis_link.h\"\n" +
                                page.substr(start, page.find("```", start) - start));
  const std::string command =
      fmt::format("cc -std=gnu99 -w -DVALVE_PIN=7 -fsyntax-only -I'{}' '{}'",
                  (source_dir() / "firmware").string(), (folder / "example.c").string());
  EXPECT_EQ(std::system(command.c_str()), 0);
}

}  // namespace
}  // namespace parvis::test
