#include <gmock/gmock.h>

#include <future>
#include <thread>

#include "cell/drives/drive_config.hpp"
#include "cell/model/timing.hpp"
#include "cell/record/background_sink.hpp"
#include "core/ring.hpp"
#include "devices/types/drive_types.hpp"
#include "parvis/core/units.hpp"
#include "support/errors.hpp"

namespace parvis {
namespace {

DriveOptions drive_of(const std::string& type, const std::string& keys) {
  const Settings settings = Settings::parse(
      "[robot]\ntype = 'delta'\nbase_radius_mm = 150\nplatform_radius_mm = 50\n"
      "upper_arm_mm = 200\nforearm_mm = 400\njoint_limits_deg = [-45, 100]\n[drive]\n" +
          keys,
      "cell.toml");
  const Section drive = settings.root().section("drive");
  DriveOptions options = read_drive_options(drive, drive_type(type),
                                            read_robot_config(settings.root().section("robot")));
  drive.reject_unknown();
  return options;
}

TEST(DriveConfig, GivesEachJointItsDirectionRatioAndZero) {
  const DriveOptions options =
      drive_of("dynamixel",
               "ids = [7, 5, 6]\ndirection = [1, -1, 1]\ngear_ratio = 2\nzero_deg = [90, 270, 0]");
  EXPECT_EQ(options.motors[1].id, 5);
  EXPECT_NEAR(options.motors[1].motor_angle(10 * kDeg), 250 * kDeg, 1e-12);
  EXPECT_NEAR(options.motors[0].joint_angle(110 * kDeg), 10 * kDeg, 1e-12);
  EXPECT_NEAR(options.motors[2].max, 100 * kDeg, 1e-12);
}

TEST(DriveConfig, TheTickIsWhatTheBusAllows) {
  const auto rate = [](const std::string& type, const std::string& keys) {
    return std::lround(1 / to_seconds(drive_of(type, keys).period));
  };
  EXPECT_EQ(rate("dynamixel", ""), 200);
  EXPECT_EQ(rate("dynamixel", "baud = 57600"), 25);
  EXPECT_EQ(rate("odrive", ""), 125);
  EXPECT_EQ(rate("link", "port = 'udp://127.0.0.1:5005'"), 500);
}

TEST(DriveConfig, RefusesWhatCannotWorkOrIsUnsafe) {
  EXPECT_ERROR(InputError, drive_of("dynamixel", "protocol = 1\nmode = 'velocity'"), "watchdog");
  EXPECT_ERROR(InputError, drive_of("odrive", "mode = 'velocity'"), "positions only");
  EXPECT_ERROR(InputError, drive_of("dynamixel", "ids = [1, 2, 1]"), "of its own");
  EXPECT_ERROR(InputError, drive_of("dynamixel", "direction = 0"), "1 or -1");
  EXPECT_ERROR(InputError, drive_of("dynamixel", "port = 'COM3'"), "/dev/ttyUSB0");
  EXPECT_ERROR(InputError, drive_of("link", "port = 'udp://robot'"), "udp://HOST:PORT");
  EXPECT_ERROR(InputError, drive_of("odrive", "port = '/dev/ttyACM0'\nbitrate = 800000"), "slcan");
}

TEST(Timing, QuantilesAreWithinABin) {
  DurationHistogram histogram;
  for (int us = 1; us <= 1000; ++us) histogram.add(std::chrono::microseconds(us));
  const StageTiming stage = histogram.summary("stage");
  EXPECT_NEAR(stage.median, 500e-6, 10e-6);
  EXPECT_NEAR(stage.p99, 990e-6, 20e-6);
  EXPECT_DOUBLE_EQ(stage.worst, 1e-3);
}

// Table 1 of Sharida and Hashlamon: 11 ms to take a frame and search it, 1.5 ms for the rest.
TEST(Timing, ThePapersTasksFitSixtyFramesASecondButNotSeventy) {
  const auto at = [](double rate) {
    return test_schedulability({1.5e-3, 1 / rate}, {{11e-3, 1 / rate}});
  };
  EXPECT_NEAR(at(60).worst_chain, 12.5e-3, 1e-12);
  EXPECT_NEAR(at(60).utilisation, 0.75, 1e-12);
  EXPECT_NEAR(at(60).bound, 0.828, 1e-3);
  EXPECT_TRUE(at(60).schedulable);
  EXPECT_FALSE(at(70).schedulable);
}

TEST(Ring, PassesEveryItemInOrderBetweenThreads) {
  constexpr int kCount = 20'000;
  Ring<int> ring(64);
  const std::jthread writer([&] {
    for (int i = 0; i < kCount; ++i) {
      while (ring.vacant() == nullptr) std::this_thread::yield();
      *ring.vacant() = i;
      ring.push();
    }
  });
  int in_place = 0;
  for (int i = 0; i < kCount; ++i) {
    while (ring.front() == nullptr) std::this_thread::yield();
    in_place += *ring.front() == i ? 1 : 0;
    ring.pop();
  }
  EXPECT_EQ(in_place, kCount);
  EXPECT_EQ(ring.front(), nullptr);
}

TEST(BackgroundSink, ADiskThatHangsStallsNoTickAndLeavesNoGap) {
  std::promise<void> unblock;
  std::vector<int> ids;
  BackgroundSink sink(
      [&, unblocked = unblock.get_future().share()](const Inputs& inputs, const Outputs&,
                                                    const auto&, auto&) {
        unblocked.wait();
        ids.push_back(inputs.sightings[0].id);
      },
      3);
  const auto push = [&](int id) {
    Inputs inputs;
    inputs.sightings.push_back({.id = id});
    std::vector<AnnotatedFrame> frames(20);
    sink.push(inputs, {}, {}, frames);
  };
  for (const int id : {1, 2, 3}) push(id);
  EXPECT_ERROR(DeviceError, push(4), "the disk is too slow");
  unblock.set_value();
  push(5);
  sink.finish();
  EXPECT_THAT(ids, testing::ElementsAre(1, 2, 3));
}

}  // namespace
}  // namespace parvis
