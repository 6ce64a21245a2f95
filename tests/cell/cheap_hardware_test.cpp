// Following on cheap motors and webcams, through the public Loop, on a plant that is not the
// simulator.

#include <gmock/gmock.h>

#include "support/budget_plant.hpp"
#include "support/paths.hpp"

namespace parvis {
namespace {

using test::BudgetPlant;
using testing::Contains;
using testing::IsEmpty;

class CheapHardware : public testing::TestWithParam<BudgetPlant::Motor> {
 protected:
  BudgetPlant::Score follow(BudgetPlant& plant, double seconds = 12) {
    Loop loop = plant.make_loop(folder_.path());
    const BudgetPlant::Score score = plant.run(loop, seconds);
    EXPECT_FALSE(score.stopped);
    EXPECT_LT(score.max, 15 * kMm);
    return score;
  }

  test::TempDir folder_;
};

TEST_P(CheapHardware, ComesToRestOnAStillTarget) {
  double mean = 0;
  for (int seed = 1; seed <= 4; ++seed) {
    BudgetPlant plant(GetParam(), seed);
    const auto score = follow(plant, 8);
    mean += score.rms / 4;
    EXPECT_LT(score.peak_to_peak, 1 * kMm) << seed;
  }
  EXPECT_LT(mean, 0.6 * kMm);
}

TEST_P(CheapHardware, FollowsACircleAndKnowsItsOwnError) {
  for (const double speed : {0.07, 0.2}) {
    BudgetPlant plant(GetParam(), 5);
    plant.goal = BudgetPlant::circle(speed);
    const auto score = follow(plant);
    EXPECT_LT(score.rms, 1 * kMm);
    EXPECT_NEAR(std::log2(score.reported_rms / score.rms), 0, 1);
  }
}

TEST_P(CheapHardware, SettlesAfterTheTargetStopsDead) {
  for (int seed = 11; seed <= 16; ++seed) {
    BudgetPlant plant(GetParam(), seed);
    plant.goal = [circle = BudgetPlant::circle(0.3)](double t) { return circle(std::min(t, 4.0)); };
    EXPECT_LT(follow(plant).max, 2 * kMm) << seed;
  }
}

TEST_P(CheapHardware, LearnsADelayThatTheCellHasWrongAndSaysSo) {
  BudgetPlant plant(GetParam(), 6);
  plant.goal = BudgetPlant::circle(0.2);
  plant.delay_error = 60 * kMs;
  const auto score = follow(plant);
  EXPECT_LT(score.rms, 1.5 * kMm);
  EXPECT_THAT(score.notices, Contains("delay_mismatch"));
}

TEST_P(CheapHardware, ABumpedCameraCausesNoLunge) {
  BudgetPlant plant(GetParam(), 7);
  plant.goal = BudgetPlant::circle(0.07);
  plant.bump = 8;
  const auto score = follow(plant);
  EXPECT_LT(score.max, 3 * kMm);
  EXPECT_THAT(score.notices, Contains("camera_moved"));
}

TEST_P(CheapHardware, AnotherBallThatHidesTheTargetIsNotFollowed) {
  for (const double radius : {0.014, 0.01}) {
    BudgetPlant plant(GetParam(), 8);
    plant.goal = BudgetPlant::circle(0.07);
    plant.distractor = 8;
    plant.distractor_radius = radius;
    EXPECT_LT(follow(plant).max, 4 * kMm) << radius;
  }
}

INSTANTIATE_TEST_SUITE_P(EachMotor, CheapHardware,
                         testing::Values(BudgetPlant::Motor::kServo, BudgetPlant::Motor::kStepper,
                                         BudgetPlant::Motor::kHobby));

TEST(CheapStepper, ALostStepIsMadeUpForAndReported) {
  const test::TempDir folder;
  BudgetPlant plant(BudgetPlant::Motor::kStepper, 9);
  plant.goal = BudgetPlant::circle(0.07);
  plant.slip = 5;
  Loop loop = plant.make_loop(folder.path());
  const auto score = plant.run(loop, 12);
  EXPECT_LT(score.rms, 1 * kMm);
  EXPECT_THAT(score.notices, Contains("tool_shifted"));
  EXPECT_THAT(score.notices, testing::Not(Contains("camera_moved")));
}

TEST(CheapStepper, AnUndisturbedRunRaisesNoWarning) {
  const test::TempDir folder;
  BudgetPlant plant(BudgetPlant::Motor::kStepper, 10);
  plant.goal = BudgetPlant::circle(0.2);
  Loop loop = plant.make_loop(folder.path());
  std::vector<std::string> notices = plant.run(loop, 12).notices;
  std::erase(notices, "lag_unchecked");  // true of any motor that only reports its command
  EXPECT_THAT(notices, IsEmpty());
}

}  // namespace
}  // namespace parvis
