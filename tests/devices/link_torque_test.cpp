#include <gmock/gmock.h>

#include "drive_rig.hpp"

namespace parvis {
namespace {

using test::DriveRig;
using testing::HasSubstr;

class LinkByTorque : public testing::Test {
 protected:
  static DriveOptions options() {
    DriveOptions options;
    options.type = &drive_type("link");
    options.mode = DriveMode::kTorque;
    options.motors = {{1, 1, 0}, {2, -1, 170 * kDeg}, {3, 2, 120 * kDeg}};
    options.period = from_seconds(0.002);
    return options;
  }

  // A tenth of a newton metre more than the load, for 20 ms.
  void push() {
    drive->enable();
    for (int tick = 0; tick < 10; ++tick) {
      const Time next = rig.now + options().period;
      ASSERT_FALSE(drive->read().fault);
      drive->write({start, Joints::Constant(3, 0.1), Joints::Constant(3, 1.1)});
      rig.wait_until(next);
    }
  }

  DriveRig rig{options(), {}};
  std::unique_ptr<HardwareDrive> drive = rig.connect();
  Joints start = rig.joints.position;
};

TEST_F(LinkByTorque, TheTorqueArrivesThroughEachGearAndHoldTakesItBack) {
  push();
  const double expected = 0.1 / test::LaggingJoints::kInertia * 0.02;
  for (const double speed : rig.joints.velocity) EXPECT_NEAR(speed, expected, 0.1 * expected);
  drive->hold();
  rig.wait(0.3);
  EXPECT_TRUE(rig.joints.velocity.isZero(1e-4));
  EXPECT_FALSE(drive->read().fault);
}

TEST_F(LinkByTorque, WhenTheHostDiesThePositionLoopTakesOverAndTheFaultLatches) {
  push();
  rig.host_dead = true;
  rig.wait(0.02);
  EXPECT_LT(rig.joints.velocity.maxCoeff(), 0);  // on its way back
  rig.wait(0.3);
  EXPECT_TRUE((rig.joints.position - start).isZero(0.05 * kDeg));
  rig.host_dead = false;
  EXPECT_TRUE(drive->read().fault);
  EXPECT_THAT(drive->fault_text(), HasSubstr("time-out"));
}

TEST_F(LinkByTorque, ATorqueThatIsNoNumberStopsIt) {
  push();
  drive->write({start, Joints::Zero(3), Joints::Constant(3, std::nan(""))});
  rig.wait(0.3);
  EXPECT_TRUE(rig.joints.velocity.isZero(1e-4));
  EXPECT_THAT(drive->fault_text(), HasSubstr("NaN"));
}

}  // namespace
}  // namespace parvis
