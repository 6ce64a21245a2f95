#include <gtest/gtest.h>

#include "support/allocations.hpp"
#include "support/toy_cell.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;
using test::ToyCell;

const std::array kLawsUnderTest{make_predictive_law, make_csm_velocity_law, make_csm_position_law,
                                make_look_and_move_law};

Vector3d belt(double t) { return {-0.12 + 0.07 * t, 0.02, -0.38}; }

TEST(Laws, EachReachesAStillTarget) {
  for (const LawMaker law : kLawsUnderTest) {
    ToyCell cell(ToyCell::follow_options(law));
    cell.run(4);
    EXPECT_LT(cell.error(), 0.3 * kMm);
  }
}

TEST(Laws, WithoutFeedForwardTheLagIsSpeedOverGain) {
  FollowOptions options = ToyCell::follow_options(make_csm_velocity_law);
  options.law.gain = 2.3;
  for (const bool feedforward : {false, true}) {
    options.law.feedforward = feedforward;
    ToyCell cell(options);
    cell.goal = belt;
    cell.run(3.3);
    EXPECT_NEAR(cell.error(), feedforward ? 0 : 30.4 * kMm, 0.6 * kMm);
  }
}

TEST(Laws, CanBeSwitchedOnTheMove) {
  FollowOptions options = ToyCell::follow_options();
  options.law.feedforward = false;
  options.law.gain = 4;
  ToyCell cell(options);
  cell.goal = belt;
  cell.run(1);
  EXPECT_LT(cell.error(), 10 * kMm);
  cell.inputs.law = 1;  // csm-velocity, which lags by speed / gain
  cell.run(0.002);
  cell.inputs.law = 99;
  cell.run(2.2, [&] { ASSERT_LT(cell.robot().guard, GuardState::kWaiting); });
  EXPECT_NEAR(cell.error(), 17.5 * kMm, 0.6 * kMm);
}

TEST(Laws, ANewTargetIsNotTakenForAJumpOfTheOld) {
  ToyCell cell(ToyCell::follow_options());
  cell.run(1);
  cell.goal = [](double) { return Vector3d(-0.08, 0.05, -0.35); };
  cell.inputs.new_target = true;
  cell.run(0.1);
  EXPECT_EQ(cell.outputs.target, TargetState::kLost);
  cell.inputs.new_target = false;
  cell.run(1, [&] {
    const auto& goal = cell.robot().goal;
    ASSERT_TRUE(!goal || (*goal - cell.goal(0)).norm() < 10 * kMm);
  });
  EXPECT_LT(cell.error(), 0.5 * kMm);
}

TEST(Laws, NoTickAllocates) {
  const std::size_t at_first = test::allocation_count();
  for (const LawMaker law : kLawsUnderTest) {
    ToyCell cell(ToyCell::follow_options(law));
    cell.goal = [](double t) { return belt(2 * t); };  // ends beyond the work box
    std::size_t in_ticks = 0;
    while (cell.t() < 4) {
      cell.blind[0] = cell.t() > 0.8 && cell.t() < 1.1;
      cell.dead[1] = cell.t() > 1.3 && cell.t() < 1.6;
      cell.inputs.stop = cell.t() > 3 && cell.t() < 3.1;
      cell.inputs.clear = cell.t() > 3.5;
      cell.inputs.new_target = cell.t() > 0.5 && cell.t() < 0.51;
      cell.sense();
      const std::size_t before = test::allocation_count();
      cell.think();
      in_ticks += test::allocation_count() - before;
      cell.act();
    }
    EXPECT_EQ(in_ticks, 0);
    EXPECT_GT(cell.tool().x(), 0.12);
  }
  EXPECT_GT(test::allocation_count(), at_first) << "the counter must see the set-up's allocations";
}

TEST(Laws, AHighGainWithLateFramesStaysStable) {
  for (const LawMaker law : kLawsUnderTest) {
    FollowOptions options = ToyCell::follow_options(law);
    options.law.gain = 30;
    ToyCell cell(options);
    cell.frame_ticks = 17;
    cell.delivery = 0.1;
    cell.run(5);
    EXPECT_LT(cell.error(), 0.5 * kMm);
    EXPECT_EQ(cell.outputs.gain_reduced, law == make_csm_velocity_law);
  }
}

TEST(Laws, ADelayThatTheStampsHideEndsStableOrStopped) {
  for (const LawMaker law : {make_predictive_law, make_csm_velocity_law}) {
    FollowOptions options = ToyCell::follow_options(law);
    options.law.gain = 30;
    ToyCell cell(options);
    cell.frame_ticks = 17;
    cell.delivery = cell.stamp_error = 0.1;
    cell.run(6);
    if (law == make_predictive_law) {
      EXPECT_LT(cell.error(), 0.5 * kMm);
    } else {
      EXPECT_EQ(cell.robot().reason, Reason::kUnstable);
      EXPECT_TRUE(cell.robot().at_rest);
    }
  }
}

TEST(Follow, CopesWithADriveThatLagsOtherThanItWasTold) {
  for (const double lag : {0.004, 0.08}) {
    ToyCell cell(ToyCell::follow_options());
    cell.true_lag = lag;
    cell.run(3);
    EXPECT_LT(cell.error(), 0.3 * kMm);
  }
}

TEST(Follow, CoastsThroughAGapThenWaitsThenResumes) {
  ToyCell cell(ToyCell::follow_options());
  cell.goal = [](double t) { return belt(0.5 * t); };
  cell.run(2);
  cell.blind.fill(true);
  cell.run(0.2);
  const double early_sigma = cell.outputs.target_sigma;
  cell.run(0.2);
  EXPECT_EQ(cell.outputs.target, TargetState::kPredicted);
  EXPECT_GT(cell.outputs.target_sigma, early_sigma);
  EXPECT_LT(cell.error(), 1.5 * kMm);

  cell.run(1.2);
  EXPECT_EQ(cell.robot().guard, GuardState::kWaiting);
  EXPECT_EQ(cell.robot().reason, Reason::kTargetLost);
  EXPECT_TRUE(cell.robot().at_rest);

  cell.blind.fill(false);
  cell.run(1);
  EXPECT_LT(cell.error(), 0.5 * kMm);
}

TEST(Follow, SoonTakesBackACameraThatHasMissedATurn) {
  for (int i = 0; i < 24; ++i) {
    ToyCell cell(ToyCell::follow_options());
    const bool corner = i % 2 == 0;
    cell.goal = [&](double t) {
      const double angle = 0.8 * (corner && t > 2.1 ? 4.2 - t : t) + i;
      return Vector3d(0.09 * std::cos(angle), 0.09 * std::sin(angle), -0.38);
    };
    cell.run(2);
    cell.blind[1] = true;
    cell.run(0.3 + 0.02 * i);
    cell.blind[1] = false;
    cell.run(0.3);
    EXPECT_EQ(cell.outputs.target, TargetState::kSeen) << i;
    cell.run(0.4);
    EXPECT_LT(cell.error(), 1.5 * kMm) << i;
  }
}

TEST(Follow, ADeadCameraBrakesWithinThreePeriodsAndLaterLatches) {
  ToyCell cell(ToyCell::follow_options());
  cell.goal = belt;
  double last_frame = 0;
  double braked = 0;
  cell.run(4, [&] {
    cell.dead[1] = cell.t() > 1;
    for (const Sighting& s : cell.inputs.sightings) {
      if (s.camera == 1) last_frame = cell.t();
    }
    if (cell.dead[1] && braked == 0 && cell.robot().reason == Reason::kCameraLate)
      braked = cell.t();
  });
  EXPECT_GT(braked, last_frame);
  EXPECT_LE(braked - last_frame, 3 * 0.048 + 1e-9);
  EXPECT_EQ(cell.robot().reason, Reason::kCameraLost);
}

TEST(Follow, TwoOfThreeCamerasAreEnough) {
  ToyCell cell(ToyCell::follow_options(), 3);
  cell.goal = belt;
  cell.run(3.3, [&] { cell.dead[1] = cell.t() > 0.5; });
  EXPECT_LT(cell.error(), 0.5 * kMm);
}

TEST(Follow, MakesUpForANudgedCameraButNotForAKnockedOne) {
  ToyCell cell(ToyCell::follow_options());
  cell.nudge = {8, -5};
  cell.run(3);
  EXPECT_LT(cell.error(), 0.5 * kMm);
  cell.nudge = {80, 0};
  cell.run(1);
  EXPECT_EQ(cell.robot().reason, Reason::kToolMismatch);
}

TEST(Follow, GoesSlowlyAndSaysSoWhileTheMarkerHasNeverBeenSeen) {
  FollowOptions options = ToyCell::follow_options();
  options.unchecked_speed = 0.2;
  options.estimator.depth = {.kind = DepthRule::Kind::kHeight, .z = -0.48, .assumed = true};
  ToyCell cell(options, 1);
  cell.tamper = [](Inputs& inputs) {
    for (Sighting& s : inputs.sightings) s.role = s.role == Role::kTool ? Role::kNothing : s.role;
  };
  std::vector<std::string_view> notices;
  cell.run(3, [&] {
    ASSERT_LE(cell.robot().command.velocity.cwiseAbs().maxCoeff(), 0.2 + 1e-9);
    for (const Notice& notice : cell.outputs.notices) notices.push_back(notice.name);
  });
  EXPECT_EQ(notices, (std::vector<std::string_view>{"depth_assumed", "tool_unseen"}));
  EXPECT_LT(cell.error(), 1 * kMm);
}

TEST(Follow, TrustsTheTrueStampsOfACameraThatIsTriggeredUnevenly) {
  ToyCell cell(ToyCell::follow_options());
  cell.goal = [](double t) {
    return Vector3d(0.09 * std::cos(2 * t), 0.09 * std::sin(2 * t), -0.38);
  };
  std::mt19937 random(1);
  cell.trigger_jitter = [&] { return static_cast<int>(random() % 10); };
  cell.run(6);
  double squares = 0;
  cell.run(2, [&] { squares += std::pow(cell.error(), 2) / 1000; });
  EXPECT_LT(std::sqrt(squares), 0.5 * kMm);
}

TEST(Follow, StepsAsideOnlyIfOneCameraSeesTheTarget) {
  FollowOptions options = ToyCell::follow_options();
  options.step_aside_speed = 1;
  ToyCell cell(options);
  cell.blind.fill(true);
  cell.run(1);
  EXPECT_EQ(cell.robot().reason, Reason::kNoTarget);
  EXPECT_LT((cell.tool() - Vector3d(0, 0, -0.38)).norm(), 1e-9);
  cell.blind[1] = false;
  cell.run(2);
  EXPECT_EQ(cell.robot().reason, Reason::kSteppingAside);
  EXPECT_NEAR(cell.tool().z(), cell.goal(0).z(), 3 * kMm);
}

TEST(Follow, IgnoresSightingsThatMakeNoSense) {
  ToyCell cell(ToyCell::follow_options());
  int count = 0;
  cell.tamper = [&](Inputs& inputs) {
    if (inputs.sightings.empty() || ++count % 5 != 0) return;
    for (Sighting& s : inputs.sightings) {
      if (count % 4 == 0) s.points[0].u = std::nan("");
      if (count % 4 == 1) s.time += std::chrono::hours(1);
      if (count % 4 == 2) s.camera = 99;
      if (count % 4 == 3 && s.role == Role::kTarget) s.points[0].v += 150;
    }
  };
  cell.run(1.5);
  cell.run(3, [&] { ASSERT_LT(cell.error(), 1 * kMm); });
}

}  // namespace
}  // namespace parvis
