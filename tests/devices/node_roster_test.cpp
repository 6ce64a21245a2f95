#include "devices/network/node_roster.hpp"

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <cmath>
#include <random>

namespace parvis {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

// Another machine's clock, across a network whose packets queue and get lost.
struct FarClock {
  double offset = 5;
  double drift = 100e-6;
  double mean_queueing = 1e-3;
  std::mt19937 random{1};
  double now = 1000;

  double reading() const { return offset + now + drift * (now - 1000); }

  void exchange_for(double seconds, ClockFit& fit) {
    std::exponential_distribution<double> queueing(1 / mean_queueing);
    for (const double end = now + seconds; now < end; now += 0.05) {
      ClockExchange exchange{now};
      now += 100e-6 + queueing(random);
      exchange.received = reading();
      now += 30e-6;
      exchange.answered = reading();
      exchange.heard = now += 100e-6 + queueing(random);
      if (random() % 10 != 0) fit.add(exchange);
    }
  }
};

RC_GTEST_PROP(ClockFit, FindsAnyOffsetAndDriftThroughAMillisecondOfJitter, ()) {
  FarClock far{*rc::gen::inRange(-1000, 2'000'000'000) + 0.25, *rc::gen::inRange(-300, 300) * 1e-6};
  far.random.seed(*rc::gen::arbitrary<unsigned>());
  ClockFit fit;
  far.exchange_for(1, fit);
  RC_ASSERT(fit.ready());
  RC_ASSERT(std::abs(fit.to_ours(far.reading()) - far.now) < 1e-3);
  far.exchange_for(40, fit);
  RC_ASSERT(std::abs(fit.to_ours(far.reading()) - far.now) < 0.15e-3);
  RC_ASSERT(std::abs(fit.drift() - far.drift) < 10e-6);
}

TEST(ClockFit, TheDriftCarriesItThroughASilence) {
  FarClock far;
  ClockFit fit;
  far.exchange_for(30, fit);
  far.now += 60;  // 6 ms of drift
  EXPECT_NEAR(fit.to_ours(far.reading()), far.now, 0.5e-3);
}

TEST(ClockFit, StartsAfreshAfterAJumpAndIgnoresTheImpossible) {
  FarClock far;
  ClockFit fit;
  far.exchange_for(10, fit);
  fit.add({far.now, 7, 6, far.now + 0.001});
  fit.add({far.now, 7, 8, far.now + 0.001});
  fit.add({far.now - 100, 7, 7, far.now});
  EXPECT_TRUE(fit.ready());
  far.offset -= 0.05;  // it was suspended
  far.exchange_for(0.1, fit);
  EXPECT_FALSE(fit.ready());
  far.exchange_for(1, fit);
  EXPECT_NEAR(fit.to_ours(far.reading()), far.now, 1e-3);
}

class Roster : public testing::Test {
 protected:
  static constexpr std::uint64_t kController = 7;
  static constexpr double kAhead = 5;
  const std::vector<std::string> settings{"cameras.left.delay_ms = 54", "target.color = \"red\""};

  // Each of `nodes` answers the calls of that long.
  void answer_for(double seconds, const std::vector<NodeAnswer>& nodes) {
    for (const double end = now + seconds; now < end; now += 0.05) {
      for (NodeAnswer answer : nodes) {
        answer.called = roster.call(time_at(now)).sent;
        answer.received = answer.sent = time_at(now + 0.001 + kAhead);
        roster.hear(answer, time_at(now + 0.002));
      }
    }
  }
  NodeAnswer node(std::uint64_t identity) const {
    return {.controller = kController, .node = identity, .camera = "left", .settings = settings};
  }
  NodeReport frame(std::uint64_t identity = 1) {
    NodeReport report{kController, identity, number++, time_at(now - 0.03 + kAhead), {}, 640, 480};
    report.sightings.push_back({{}, 0, Role::kTarget, 0, 1, {Pixel{3, 4}}, 8, 0.1});
    return report;
  }
  bool admits(const NodeReport& report) { return roster.admit(report, time_at(now)).has_value(); }
  NodeStatus status() const { return roster.status(1, time_at(now)); }
  std::string refusal() {
    const NodeCall call = roster.call(time_at(now));
    return call.refusals.empty() ? "" : call.refusals.back().reason;
  }

  NodeRoster roster{kController, {}, {{"right"}, {"left", settings, 640, 480}}};
  double now = 100;
  std::uint32_t number = 0xFFFFFFFE;
};

TEST_F(Roster, AdmitsFramesOnItsOwnClockOnceItKnowsTheNodes) {
  EXPECT_THAT(status().trouble, HasSubstr("parvis node CELL --camera left"));
  answer_for(0.04, {node(1)});
  EXPECT_FALSE(admits(frame()));
  answer_for(0.3, {node(1)});
  const auto admitted = roster.admit(frame(), time_at(now));
  ASSERT_TRUE(admitted);
  EXPECT_EQ(admitted->camera, 1);
  EXPECT_NEAR(to_seconds(admitted->time), now - 0.03, 1e-6);
  EXPECT_EQ(status().trouble, "");
  EXPECT_FALSE(admits(frame(2)));
  NodeReport for_another = frame();
  for_another.controller = 8;
  EXPECT_FALSE(admits(for_another));
}

TEST_F(Roster, TakesARepeatOnceAndCountsGaps) {
  answer_for(0.3, {node(1)});
  const NodeReport first = frame();
  EXPECT_TRUE(admits(first));
  EXPECT_FALSE(admits(first));
  number += 3;
  EXPECT_TRUE(admits(frame()));
  EXPECT_FALSE(admits(first));
  EXPECT_EQ(status().counts.frames, 2);
  EXPECT_EQ(status().counts.lost, 3);
}

TEST_F(Roster, DropsAndCountsWhatMakesNoSenseAndGoesOn) {
  answer_for(0.3, {node(1)});
  const std::vector<std::function<void(NodeReport&)>> spoilers{
      [](NodeReport& r) { r.sightings[0].points[0].u = NAN; },
      [](NodeReport& r) { r.sightings[0].radius_px = INFINITY; },
      [](NodeReport& r) { r.sightings[0].points[0].v = 1e300; },
      [](NodeReport& r) { r.sightings[0].sigma_px = 0; },
      [](NodeReport& r) { r.sightings[0].point_count = 5; },
      [](NodeReport& r) { r.sightings[0].role = static_cast<Role>(9); },
      [](NodeReport& r) { r.sightings.clear(); },
      [](NodeReport& r) { r.width = -1; },
      [](NodeReport& r) { r.time += from_seconds(0.2); },
      [](NodeReport& r) { r.time = Time::max(); },
      [](NodeReport& r) { r.time = Time::min(); }};
  for (const auto& spoil : spoilers) {
    NodeReport report = frame();
    spoil(report);
    EXPECT_FALSE(admits(report));
    EXPECT_TRUE(admits(frame()));
  }
  EXPECT_EQ(status().counts.invalid, 8);
  EXPECT_EQ(status().counts.future, 2);
  EXPECT_EQ(status().counts.stale, 1);
  EXPECT_THAT(
      roster.take_warnings(),
      ElementsAre(HasSubstr("not finite"), HasSubstr("0.17 s in the future"), HasSubstr("old")));
}

TEST_F(Roster, RefusesAnotherFormatOtherSettingsOrAnotherSize) {
  NodeAnswer newer = node(1);
  newer.format = kNodeFormat + 1;
  answer_for(0.3, {newer});
  EXPECT_THAT(refusal(), HasSubstr("the node speaks format 2 and the controller format 1"));
  EXPECT_FALSE(admits(frame(1)));

  NodeAnswer green = node(2);
  green.settings[1] = "target.color = \"green\"\x1B[2J";
  answer_for(0.3, {green});
  EXPECT_THAT(status().trouble, HasSubstr("the node has target.color = \"green\" [2J where the "
                                          "controller has target.color = \"red\""));
  EXPECT_FALSE(admits(frame(2)));

  answer_for(0.3, {node(3)});
  EXPECT_FALSE(status().refused);
  NodeReport larger = frame(3);
  larger.width = 1280;
  EXPECT_FALSE(admits(larger));
  EXPECT_THAT(refusal(), AllOf(HasSubstr("1280 × 480"), HasSubstr("640 × 480")));
  EXPECT_EQ(roster.take_warnings().size(), 3);
}

TEST_F(Roster, ARestartedNodeIsWelcomeAndASecondOneIsNot) {
  answer_for(0.3, {node(1)});
  answer_for(1, {node(2)});
  EXPECT_TRUE(admits(frame(2)));
  EXPECT_EQ(refusal(), "");
  EXPECT_EQ(status().counts.returns, 1);

  answer_for(1, {node(3), node(2)});
  EXPECT_THAT(refusal(), HasSubstr("another node serves this camera"));
  EXPECT_FALSE(admits(frame(3)));
  EXPECT_TRUE(admits(frame(2)));
  EXPECT_EQ(status().trouble, "");
  now += 1;
  EXPECT_THAT(status().trouble, HasSubstr("cut off"));
}

}  // namespace
}  // namespace parvis
