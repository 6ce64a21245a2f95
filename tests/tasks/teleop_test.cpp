#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <complex>

#include "support/allocations.hpp"
#include "support/toy_cell.hpp"
#include "tasks/teleop_task.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;
using testing::ElementsAre;

constexpr double kArm = 0.6;
constexpr double kHandDown = -0.5;
constexpr double kOverShoulder = 0.1;
constexpr double kOverHead = 0.45;

// A person in front of a sensor that gives 30 skeletons a second.
class Puppet {
 public:
  explicit Puppet(const TeleopOptions& options = {})
      : cell(test::lab_model(), make_teleop_task(test::lab_model(), options), 0, {0, 0, -0.38}) {
    cell.tamper = [this](Inputs& inputs) { sense(inputs); };
  }

  void run(double seconds, const std::function<void()>& each = {}) {
    cell.run(seconds, [&] {
      for (const Notice& notice : cell.outputs.notices) events.emplace_back(notice.name);
      if (each) each();
    });
  }
  void hold_left(double height, double seconds) {
    left = height;
    run(seconds);
  }
  void engage() {
    hold_left(kOverShoulder, 0.5);
    hold_left(kHandDown, 2);
  }
  void put_hand(const Vector3d& from_shoulder) {
    hand = [from_shoulder](double) { return from_shoulder; };
  }

  test::ToyCell cell;
  std::vector<std::string> events;
  Vector3d shoulder{0.3, 0.5, 2.5};
  double left = kHandDown;
  std::function<Vector3d(double)> hand = [](double) { return Vector3d(0, 0, -0.3); };
  double jitter = 0;
  bool present = true;
  std::function<void(Skeleton&)> spoil;

 private:
  void sense(Inputs& inputs) {
    inputs.skeleton.reset();
    if (cell.t() < frames_ / 30.0) return;
    ++frames_;
    if (!present) return;
    // The elbow bends so that both segments keep their length.
    const Vector3d reach = hand(cell.t());
    const double bend = std::sqrt(std::max(0.0, kArm * kArm - reach.squaredNorm())) / 2;
    const auto at = [&](const Vector3d& offset) -> Vector3d {
      return shoulder + offset +
             jitter * Vector3d(noise_(random_), noise_(random_), noise_(random_));
    };
    inputs.skeleton = {inputs.time,      at({-0.2, 0.25, 0}),
                       at({-0.4, 0, 0}), at({-0.5, left, -0.2}),
                       at({0, 0, 0}),    at(reach / 2 + bend * reach.unitOrthogonal()),
                       at(reach)};
    if (spoil) spoil(*inputs.skeleton);
  }

  int frames_ = 0;
  std::mt19937 random_{1};
  std::normal_distribution<double> noise_;
};

double mm_from(const Puppet& person, const Vector3d& place) {
  return (person.cell.tool() - place).norm() / kMm;
}

TEST(Teleop, MapsTheHandOntoTheBoxByABentArmsLength) {
  for (const bool depth : {false, true}) {
    Puppet person({.depth = depth});
    person.engage();  // with the hand half an arm from the shoulder
    person.put_hand(kArm * Vector3d(0.6, -0.4, -0.2));
    person.shoulder.x() += 0.2;
    person.run(1.5);
    EXPECT_LT(mm_from(person, {0.6 * 0.125, depth ? 0.2 * 0.125 : 0, -0.38 - 0.4 * 0.1125}), 0.1);
  }
}

TEST(Teleop, ObeysOnlyGesturesThatLastAndComeInTurn) {
  Puppet person;
  person.hold_left(kOverShoulder, 0.07);
  person.hold_left(kHandDown, 0.5);
  EXPECT_THAT(person.events, ElementsAre());
  person.hold_left(kOverHead, 1);
  EXPECT_THAT(person.events, ElementsAre("calibrated"));
  person.hold_left(kHandDown, 0.5);
  person.hold_left(kOverHead, 0.07);
  person.hold_left(kOverShoulder, 1);
  EXPECT_THAT(person.events, ElementsAre("calibrated", "engaged"));
  person.hold_left(kOverHead, 0.3);
  person.hold_left(kOverShoulder, 1);
  person.hold_left(kHandDown, 1);
  EXPECT_THAT(person.events, ElementsAre("calibrated", "engaged", "released"));
  EXPECT_EQ(person.cell.robot().reason, Reason::kNotEngaged);
}

TEST(Teleop, EngagesWithoutAJump) {
  Puppet person;
  person.put_hand(kArm * Vector3d(0.7, -0.7, 0));
  person.hold_left(kOverShoulder, 0.5);
  person.left = kHandDown;
  Vector3d last = person.cell.tool();
  double fastest = 0;
  person.run(2, [&] {
    const Vector3d goal = person.cell.robot().goal.value_or(last);
    fastest = std::max(fastest, (goal - last).norm() / person.cell.model.period);
    last = goal;
  });
  EXPECT_LT(fastest, 0.26);
  EXPECT_LT(mm_from(person, {0.7 * 0.125, 0, -0.38 - 0.7 * 0.1125}), 0.1);
}

TEST(Teleop, SmoothsJitterAndLagsLittle) {
  constexpr double kGain = 0.125 / kArm;
  Puppet person;
  person.jitter = 0.005;
  person.engage();
  double squares = 0;
  person.run(10, [&] { squares += std::pow(person.cell.tool().x(), 2) / 5000; });
  const double left_over = std::sqrt(squares) / (kGain * person.jitter * std::sqrt(2));
  EXPECT_LT(left_over, 0.5);

  // A wave of ±0.3 m every 2 s; its lag is the phase of the tool's answer.
  constexpr double kRate = std::numbers::pi;
  person.hand = [](double t) { return Vector3d(0.3 * std::sin(kRate * t), 0, -0.3); };
  person.run(2);
  std::complex<double> answer;
  person.run(
      4, [&] { answer += person.cell.tool().x() * std::polar(1e-3, -kRate * person.cell.t()); });
  const double lag = -(std::arg(answer) + std::numbers::pi / 2) / kRate;
  EXPECT_LT(lag, 0.07);
  EXPECT_NEAR(std::abs(answer) / (kGain * 0.3), 1, 0.05);
  std::printf("jitter left: %.2f; lag: %.0f ms\n", left_over, lag / kMs);
}

TEST(Teleop, HardlyOvershootsAHandThatStopsDead) {
  for (const double seconds : {1.0, 0.3, 0.01}) {
    Puppet person;
    person.engage();
    const double start = person.cell.t();
    person.hand = [=](double t) {
      return Vector3d(0.3 * std::min((t - start) / seconds, 1.0), 0, -0.3);
    };
    double furthest = 0;
    person.run(2, [&] { furthest = std::max(furthest, person.cell.tool().x()); });
    std::printf("overshoot: %.2f mm\n", (furthest - person.cell.tool().x()) / kMm);
    EXPECT_NEAR(furthest / (0.125 * 0.3 / kArm), 1, 0.05) << seconds;
  }
}

TEST(Teleop, HoldsWhileThePersonIsLostAndLetsGoIfThatLasts) {
  for (const bool silent : {true, false}) {
    Puppet person;
    person.engage();
    person.hand = [start = person.cell.t()](double t) {
      return Vector3d(0.3 * (t - start), 0, -0.2);
    };
    person.run(0.5);
    const auto lose = [&](bool lost) {
      person.present = !(lost && silent);
      person.spoil = [lost](Skeleton& body) { body.left_hand.x() += lost ? std::nan("") : 0; };
    };
    lose(true);
    person.run(0.3);
    const Vector3d held = person.cell.tool();
    person.run(0.7);
    EXPECT_LT(mm_from(person, held), 0.1);
    EXPECT_EQ(person.cell.robot().reason, Reason::kPersonLost);

    lose(false);
    person.put_hand({-0.3, 0, -0.2});
    person.run(1.5);
    EXPECT_LT(mm_from(person, {-0.0625, 0, -0.38}), 0.5);
    lose(true);
    person.run(2.5);
    EXPECT_THAT(person.events, ElementsAre("calibrated", "engaged", "released"));
  }
}

TEST(Teleop, LetsGoAfterAStopOrWhenAnotherPersonIsTracked) {
  for (const bool stopped : {true, false}) {
    Puppet person;
    person.engage();
    const Vector3d held = person.cell.tool();
    person.put_hand({0.4, 0.2, 0});
    person.shoulder.x() += stopped ? 0 : 1;
    for (bool* signal : {&person.cell.inputs.stop, &person.cell.inputs.clear}) {
      *signal = stopped;
      person.run(0.002);
      *signal = false;
      person.run(0.5);
    }
    EXPECT_THAT(person.events, ElementsAre("calibrated", "engaged", "released"));
    EXPECT_EQ(person.cell.robot().reason, Reason::kNotEngaged);
    EXPECT_LT(mm_from(person, held), 0.01);
  }
}

RC_GTEST_PROP(Teleop, StaysInItsBoxAndAllocatesNothing, (std::uint32_t seed)) {
  Puppet person({.depth = true});
  person.hold_left(kOverShoulder, 0.15);
  person.hold_left(kHandDown, 0.2);
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> wild(-1, 1);
  person.spoil = [&](Skeleton& body) {
    for (double& x : body.right_hand) x += wild(random);
  };
  for (int tick = 0; tick < 300; ++tick) {
    person.cell.sense();
    const auto before = test::allocation_count();
    person.cell.think();
    const auto after = test::allocation_count();
    RC_ASSERT(after == before);
    person.cell.act();
    const WorkBox& box = person.cell.model.work_box;
    RC_ASSERT(((person.cell.tool() - box.centre).cwiseAbs() - box.size / 2).maxCoeff() < 0.015);
  }
}

}  // namespace
}  // namespace parvis
