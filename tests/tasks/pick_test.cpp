#include <gmock/gmock.h>

#include <map>
#include <set>

#include "parvis/core/error.hpp"
#include "sim/conveyor.hpp"
#include "support/allocations.hpp"
#include "support/gates.hpp"
#include "tasks/order_task.hpp"
#include "tasks/pick/pick_order.hpp"
#include "tasks/pick/pick_task.hpp"
#include "tasks/pick/wrist_turn.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using testing::ElementsAre;
using testing::Pair;

/// delta-pick without physics or pictures: the simulator's belt, and an ideal camera 12 ms late.
class ToyLine {
 public:
  static PickBin bin_at(double x, double y) { return {{{x, y, -0.476}}, 0.03, 0.004}; }
  static PickOptions default_options() {
    return {.belt = {.width = 0.2},
            .surface_z = -0.48,
            .bins = {bin_at(-0.045, 0.15), bin_at(0, -0.15), bin_at(0.045, 0.15)},
            .usual = bin_at(0, 0),
            .cup = {0, 0, -0.06},
            .mark = {-0.07, 0, -0.05},
            .limits = {}};
  }
  static PickOptions seeing_all() {
    PickOptions options = default_options();
    options.picture = {Vector2d(-1e3, -1e3), Vector2d(1e3, 1e3)};
    return options;
  }
  static RobotModel robot() {
    RobotModel model = test::fast_model();
    model.work_box = {{0, 0, -0.37}, {0.25, 0.3, 0.08}};
    return model;
  }
  static View view() {
    LinearView view;
    view.P << 600, 0, 0, 213, 0, -600, 0, 0, 0, 0, -1, 0.12;
    return View(view);
  }
  static ConveyorSpec belt(int parts, double speed = 0.2) {
    return {.layout = {.width = 0.2},
            .z = -0.48,
            .from = -0.5,
            .to = 0.175,
            .speed = speed,
            .parts = parts,
            .cup = {0, 0, -0.06}};
  }

  explicit ToyLine(ConveyorSpec spec, const PickOptions& options = default_options(), int kinds = 3)
      : conveyor(with_bins(std::move(spec), options, kinds), Rng(1)),
        cell(robot(),
             std::make_unique<OrderTask>(robot(), 80, 1, make_pick_task(robot(), view(), options),
                                         Order::Kind::kPick),
             1, {0, 0, -0.37}) {
    cell.true_lag = 0.006;
    cell.dead[0] = true;
    conveyor.start(0);
    conveyor.step(0, 0, {.position = cell.tool()});
  }

  void run(const std::function<void()>& each = {}) {
    for (double end = 200; cell.t() < end;) {
      if (conveyor.done()) end = std::min(end, cell.t() + 0.3);
      const Vector3d before = cell.tool();
      cell.sense();
      sense();
      const std::size_t count = test::allocation_count();
      cell.think();
      allocations += test::allocation_count() - count;
      cell.act();
      const double dt = cell.model.period;
      conveyor.step(cell.t(), dt,
                    {.position = cell.tool(),
                     .velocity = (cell.tool() - before) / dt,
                     .tool = cell.robot().command.tool});
      for (const Notice& notice : cell.outputs.notices) note(notice.name);
      watch_identities();
      if (each) each();
    }
  }

  [[nodiscard]] int placed() const {
    return static_cast<int>(
        std::ranges::count(conveyor.ended(), Conveyor::Fate::kPlaced, &Conveyor::Part::fate));
  }
  [[nodiscard]] double worst_grip() const {
    double worst = 0;
    for (const auto& part : conveyor.ended()) {
      if (part.gripped) worst = std::max(worst, part.touch->distance);
    }
    return worst;
  }
  [[nodiscard]] bool identities_were_shared() const {
    return std::ranges::any_of(parts_of, [](const auto& id) { return id.second.size() > 1; });
  }

  Conveyor conveyor;
  test::ToyCell cell;
  int frame_ticks = 4;
  double view_end = -0.04;
  double hidden_delay = 0;
  std::function<bool(double)> encoder_works = [](double) { return false; };
  std::function<bool(double)> camera_works = [](double) { return true; };
  std::function<Vector3d(Vector3d)> distort = [](Vector3d point) { return point; };

  bool has_sensor = false;

  std::map<std::string, int> notices;  ///< "placed" stands for "placed_unverified" too.
  int verified = 0;
  std::map<int, std::set<int>> parts_of;  ///< The true parts that each identity has stood for.
  std::size_t allocations = 0;

 private:
  static ConveyorSpec with_bins(ConveyorSpec spec, const PickOptions& options, int kinds) {
    for (int i = 0; i < kinds; ++i) {
      const PickBin& bin = options.bin(i);
      spec.kinds.push_back({.paint = {},
                            .tray = options.has_bin(i) ? std::optional(bin.tray) : std::nullopt,
                            .size = {bin.diameter, bin.diameter, bin.height}});
    }
    return spec;
  }

  void note(std::string_view name) {
    verified += name == "placed" ? 1 : 0;
    if (name != "grips_unverified")
      ++notices[name == "placed_unverified" ? "placed" : std::string(name)];
  }

  void sense() {
    const double t = cell.t();
    if (has_sensor) cell.inputs.part_held = conveyor.holds_part();
    if (encoder_works(t)) {  // 1% off, and coarse
      cell.inputs.belt = BeltReading{time_at(t), std::floor(conveyor.travel() * 1.01e4) / 1e4};
    }
    if (ticks_++ % frame_ticks == 0 && camera_works(t)) expose(time_at(t + hidden_delay));
    for (; !underway_.empty() && underway_.front().time <= time_at(t - 0.012);
         underway_.pop_front()) {
      cell.inputs.sightings.push_back(underway_.front());
    }
  }

  void expose(Time stamp) {
    const auto see = [&](Role role, int id, const Vector3d& point) {
      if (point.x() > view_end) return;
      const Vector2d s = view().project(distort(point));
      const Pixel pixel{s.x() + noise_(random_), s.y() + noise_(random_)};
      underway_.push_back({stamp, 0, role, id, 1, {pixel}, 15, 0.05});
    };
    underway_.push_back({stamp});
    see(Role::kTool, 0, cell.tool() + default_options().mark);
    for (const Conveyor::Part& part : conveyor.parts()) {
      const bool hidden = (part.top - cell.tool() - Vector3d(0.025, 0, 0)).head<2>().norm() < 0.06;
      if (!hidden)
        see(Role::kTarget, conveyor.spec().kinds[part.kind].tray ? part.kind : kNoBin, part.top);
    }
  }

  // Only a close match counts, since a sudden change of speed leaves the estimates behind.
  void watch_identities() {
    if (cell.inputs.sightings.empty()) return;
    for (const TrackedObject& object : cell.outputs.objects) {
      for (const Conveyor::Part& part : conveyor.parts()) {
        if ((object.position - part.top).norm() < 0.004) parts_of[object.id].insert(part.number);
      }
    }
  }

  int ticks_ = 0;
  std::deque<Sighting> underway_;
  std::mt19937 random_{1};
  std::normal_distribution<double> noise_{0, 0.05};
};

TEST(Pick, SortsEveryPartByLiftTravelAndDescent) {
  ToyLine line(ToyLine::belt(20));
  double min_clearance = 1;
  int held_back = 0;
  Vector3d before = line.cell.tool();
  line.run([&] {
    // Faster than the belt, it is on its way.
    const Vector3d step = line.cell.tool() - std::exchange(before, line.cell.tool());
    if (step.head<2>().norm() / line.cell.model.period > 0.3) {
      min_clearance = std::min(min_clearance, before.z() - 0.06 + 0.476);
    }
    held_back += line.cell.robot().guard == GuardState::kLimiting ? 1 : 0;
  });
  EXPECT_EQ(line.placed(), 20);
  EXPECT_THAT(line.notices, ElementsAre(Pair("placed", 20)));
  EXPECT_LT(line.worst_grip(), 1.5 * kMm);
  EXPECT_GT(min_clearance, 25 * kMm);
  EXPECT_LT(held_back, 0.02 * line.cell.t() / line.cell.model.period);
  EXPECT_EQ(line.parts_of.size(), 20);
  EXPECT_FALSE(line.identities_were_shared());
  EXPECT_EQ(line.allocations, 0);
}

TEST(Pick, LetsGoOfWhatIsTooMuchAndCountsIt) {
  ConveyorSpec spec = ToyLine::belt(30);
  spec.min_gap = spec.max_gap = 0.25;
  ToyLine line(spec);
  line.run();
  EXPECT_GE(line.placed(), 13);
  EXPECT_THAT(line.notices,
              ElementsAre(Pair("placed", line.placed()), Pair("too_late", 30 - line.placed())));
  EXPECT_FALSE(line.identities_were_shared());
}

TEST(Pick, StaysStillForABeltThatIsTooFast) {
  ToyLine line(ToyLine::belt(4, 2.5));
  line.run();
  EXPECT_EQ(line.notices["placed"], 0);
  EXPECT_GE(line.notices["too_fast"], 3);
  EXPECT_LT(line.cell.tool().head<2>().norm(), 0.1 * kMm);
}

TEST(Pick, CountsPartsOutOfReachAndPartsThatVanish) {
  ConveyorSpec spec = ToyLine::belt(12);
  PickOptions options = ToyLine::default_options();
  options.belt.width = spec.layout.width = 0.24;
  options.belt.centre.y() = spec.layout.centre.y() = 0.15;
  options.bins = {ToyLine::bin_at(0, -0.1)};
  spec.from = -0.8;
  spec.remove_every = 4;
  ToyLine line(spec, options, 1);
  line.run();
  const auto beyond = std::ranges::count_if(line.conveyor.ended(), [](const Conveyor::Part& part) {
    return part.fate == Conveyor::Fate::kPassed && part.top.y() > 0.15;
  });
  EXPECT_GT(beyond, 0);
  EXPECT_THAT(line.notices, ElementsAre(Pair("lost", 3), Pair("out_of_reach", beyond),
                                        Pair("placed", 9 - beyond)));
  EXPECT_EQ(line.placed(), 9 - beyond);
}

TEST(Pick, SeesThatAGripFailed) {
  ConveyorSpec spec = ToyLine::belt(3, 0.05);
  spec.suction.time = 1;
  spec.from = -0.3;
  spec.min_gap = spec.max_gap = 4;
  ToyLine line(spec, ToyLine::seeing_all());
  line.view_end = 1;
  line.run();
  EXPECT_THAT(line.notices, ElementsAre(Pair("not_gripped", 3)));
  EXPECT_EQ(line.parts_of.size(), 3);
}

TEST(Pick, VerifiesOnlyWhatASensorOrTheCameraShowsAndTriesAgain) {
  for (const std::string check : {"nothing", "sensor", "camera"}) {
    ConveyorSpec spec = ToyLine::belt(20, 0.08);
    spec.from = -0.4;
    spec.min_gap = spec.max_gap = 2;
    spec.suction.leak_chance = 0.3;
    ToyLine line(spec, check == "camera" ? ToyLine::seeing_all() : ToyLine::default_options());
    line.view_end = check == "camera" ? 1 : -0.2;
    line.has_sensor = check == "sensor";
    line.run();
    if (check == "nothing") {
      EXPECT_EQ(line.verified, 0);
      EXPECT_LT(line.placed(), 17);
    } else {
      EXPECT_EQ(line.verified, line.placed()) << check;
      EXPECT_GE(line.placed(), 18) << check;
    }
    EXPECT_EQ(line.allocations, 0);
  }
}

TEST(Pick, ASensorTellsOfAPartThatFalls) {
  ConveyorSpec spec = ToyLine::belt(3);
  spec.suction.max_acceleration = 25;
  ToyLine line(spec);
  line.has_sensor = true;
  line.run();
  EXPECT_EQ(line.placed(), 0);
  EXPECT_THAT(line.notices, ElementsAre(Pair("dropped", 3)));
}

TEST(Pick, FillsATrayAndLetsTheRestAndStrangersPass) {
  PickOptions options = ToyLine::default_options();
  options.bins.resize(2);
  options.bins[0].tray = {{-0.05, 0.14, -0.476}, 3, 1, {0.04, 0}};
  options.bins[1].height = 0.015;
  options.bins[1].diameter = 0.036;
  options.bins[1].tray.first.z() = -0.465;
  ToyLine line(ToyLine::belt(24), options);
  line.run();
  std::array<int, 3> counts{};
  for (const Conveyor::Part& part : line.conveyor.ended()) {
    ++counts.at(part.kind);
    EXPECT_LT(part.offset.value_or(0), 2 * kMm);
  }
  EXPECT_EQ(line.placed(), 3 + counts[1]);
  EXPECT_THAT(line.notices, ElementsAre(Pair("no_bin", counts[2]), Pair("placed", line.placed()),
                                        Pair("tray_full", counts[0] - 3)));
}

TEST(Pick, AllowsForTheDrivesLag) {
  for (const double lag : {0.003, 0.015}) {
    ToyLine line(ToyLine::belt(12));
    line.cell.true_lag = lag;
    line.run();
    EXPECT_GE(line.placed(), 11) << lag;  // The first moves show the lag.
  }
}

TEST(WristTurn, IsTheShortestThatTheSymmetryAndTheLimitsAllow) {
  for (const int symmetry : {2, 4}) {
    for (int degrees = -400; degrees <= 400; degrees += 7) {
      const auto [grip, release] = shortest_turn(degrees * kDeg, symmetry, 1.2, -1.5, 1.5);
      EXPECT_NEAR(std::remainder((release - grip) / kDeg - degrees, 360.0 / symmetry), 0, 1e-9);
      EXPECT_LE(std::abs(release - grip) / kDeg, 180.0 / symmetry + 1e-9);
      EXPECT_LE(std::max(std::abs(grip), std::abs(release)), 1.5 + 1e-12);
    }
  }
}

TEST(GatePlanner, KeepsToTheLimitsAndTheLevelAndLandsWithTheBelt) {
  const RobotModel robot = ToyLine::robot();
  const GatePlanner planner(robot, -0.39, 0.9, {});
  std::mt19937 random(1);
  int planned = 0;
  for (int i = 0; i < 300; ++i) {
    const GatePlanner::Question question = test::draw_gate(random, robot);
    const std::size_t allocations = test::allocation_count();
    const auto answer = planner.plan(question);
    EXPECT_EQ(test::allocation_count(), allocations);
    if (!answer) continue;
    ++planned;
    const Gate& gate = answer.gate;
    const auto place_at = [&](Time time) {
      return Vector3d(robot.mechanism->forward(gate.at(time).x).value());
    };
    const Duration step = from_seconds(kMs);
    for (Time time = gate.start; time < gate.arrival(); time += step) {
      ASSERT_LE(excess(gate.at(time).v, robot.joint_speed), 0.901);
      ASSERT_LE(excess((gate.at(time + step).v - gate.at(time).v) / kMs, robot.joint_acceleration),
                0.901);
    }
    EXPECT_GT(place_at(gate.travel_start() + from_seconds(gate.legs[1].duration() / 2)).z(),
              -0.392);
    EXPECT_LT((place_at(gate.arrival()) - question.goal.at(gate.arrival()).position).norm(),
              5 * kMm);
  }
  EXPECT_GT(planned, 270);
}

// Like parts that touch, on a belt that steps from 100 to 300 mm/s.
ToyLine stepping_row(int frame_ticks) {
  ConveyorSpec spec = ToyLine::belt(14, 0.1);
  spec.layout.width = 0.03;
  spec.min_gap = spec.max_gap = 0.02;
  spec.step_time = 2.5;
  spec.step_speed = 0.3;
  ToyLine line(spec, ToyLine::default_options(), 1);
  line.frame_ticks = frame_ticks;
  return line;
}

TEST(Pick, KeepsIdentitiesWhenTheBeltChangesSpeed) {
  for (const int frame_ticks : {4, 16}) {
    ToyLine line = stepping_row(frame_ticks);
    line.run();
    EXPECT_FALSE(line.identities_were_shared()) << frame_ticks;
    EXPECT_EQ(line.parts_of.size(), 14) << frame_ticks;
    EXPECT_FALSE(line.notices.contains("identity_doubt")) << frame_ticks;
    EXPECT_GE(line.placed(), 2) << frame_ticks;
  }
}

TEST(Pick, ReportsTheDoubtWhenFramesAreTooSlowForThat) {
  for (const int frame_ticks : {40, 50, 62, 75}) {
    ToyLine line = stepping_row(frame_ticks);
    line.run();
    EXPECT_FALSE(line.identities_were_shared()) << frame_ticks;
    EXPECT_TRUE(line.parts_of.size() == 14 || line.notices.contains("identity_doubt"))
        << frame_ticks;
  }
}

TEST(Pick, NeedsAnEncoderWhenTheCameraIsFarUpstream) {
  const auto placed = [](bool encoder) {
    ConveyorSpec spec = ToyLine::belt(8, 0.3);
    spec.min_gap = spec.max_gap = 2;
    spec.step_time = 6.6;
    spec.step_speed = 0.4;
    ToyLine line(spec);
    line.view_end = -0.35;
    line.encoder_works = [=](double) { return encoder; };
    line.run();
    return line.placed();
  };
  EXPECT_EQ(placed(true), 8);
  EXPECT_LT(placed(false), 8);
}

TEST(Pick, GoesOnByTheCameraWhenTheEncoderFallsSilent) {
  ToyLine line(ToyLine::belt(8));
  line.encoder_works = [](double t) { return t < 3 || t > 6; };
  line.run();
  EXPECT_THAT(line.notices, ElementsAre(Pair("belt_encoder_silent", 1), Pair("placed", 8)));
  EXPECT_EQ(line.placed(), 8);
}

TEST(Pick, LearnsHowTheViewIsWrongUpstream) {
  PickOptions options = ToyLine::default_options();
  options.calibrated_from = -0.195;
  ToyLine line(ToyLine::belt(10, 0.4), options);
  line.distort = [](Vector3d point) {
    const double beyond = std::max(-0.195 - point.x(), 0.0);
    return Vector3d(point.x() - 0.4 * beyond * beyond, point.y() * (1 + 0.2 * beyond), point.z());
  };
  line.run();
  EXPECT_EQ(line.placed(), 10);
  EXPECT_FALSE(line.identities_were_shared());
}

TEST(Pick, LearnsACamerasUnknownDelayAndShiftFromTheMark) {
  ToyLine line(ToyLine::belt(8));
  line.hidden_delay = 0.02;  // 4 mm of belt
  line.distort = [](const Vector3d& point) { return Vector3d(point + Vector3d(0, 0.005, 0)); };
  line.run();
  EXPECT_GE(line.placed(), 7);
  EXPECT_LT(line.conveyor.ended().back().touch->distance, 1 * kMm);
}

TEST(Pick, KeepsHoldOfItsPartWhileTheCameraIsLate) {
  ToyLine line(ToyLine::belt(1));
  std::optional<double> gripped;
  line.camera_works = [&](double t) { return !gripped || t > *gripped + 1; };
  bool waited = false;
  line.run([&] {
    const auto& parts = line.conveyor.parts();
    if (!gripped && !parts.empty() && parts[0].gripped) gripped = line.cell.t();
    waited = waited || (gripped && line.cell.robot().reason == Reason::kCameraLate);
  });
  EXPECT_TRUE(waited);
  EXPECT_EQ(line.placed(), 1);
  EXPECT_GT(line.cell.t(), *gripped + 1);
}

TEST(Pick, DropsNothingWheneverTheCameraFailsAndABriefGapCostsNoPart) {
  const auto always = [](double) { return true; };
  ToyLine undisturbed(ToyLine::belt(1, 0.4));
  undisturbed.encoder_works = always;
  undisturbed.run();
  const double grip = undisturbed.conveyor.ended().at(0).touch->time;
  for (int frame = -25; frame < 15; ++frame) {
    for (const double gap : {0.024, 0.3}) {
      const double from = grip + frame * 0.008 + 0.001;
      ToyLine line(ToyLine::belt(1, 0.4));
      line.encoder_works = always;
      line.camera_works = [&](double t) { return t < from || t > from + gap; };
      line.run();
      const Conveyor::Part& part = line.conveyor.ended().at(0);
      EXPECT_EQ(line.placed(), part.gripped || gap < 0.1 ? 1 : 0) << frame << ", " << gap;
      EXPECT_GE(line.notices["placed"], line.placed()) << frame << ", " << gap;
      EXPECT_LE(line.verified, line.placed()) << frame << ", " << gap;
    }
  }
}

TEST(Pick, LeavesAHeldPartToTheScriptThatTakesOver) {
  ToyLine line(ToyLine::belt(2));
  Inputs& inputs = line.cell.inputs;
  const auto& objects = line.cell.outputs.objects;
  inputs.order = {Order::Kind::kWatch};
  int id = 0;
  std::optional<double> held_at;
  line.run([&] {
    inputs.order.reset();
    if (id == 0 && !objects.empty()) {
      id = objects[0].id;
      inputs.order = {.kind = Order::Kind::kPick, .object = id};
    } else if (!held_at && line.conveyor.holds_part() && line.cell.tool().z() > -0.405) {
      held_at = line.cell.t();
      inputs.order = {Order::Kind::kHold};
    } else if (held_at && line.cell.t() > *held_at + 1 && line.cell.robot().command.tool) {
      EXPECT_TRUE(line.conveyor.holds_part());
      EXPECT_EQ(std::ranges::count(objects, id, &TrackedObject::id), 0);
      inputs.order = {Order::Kind::kRelease};
    }
  });
  EXPECT_EQ(line.notices["interrupted"], 1);
  EXPECT_GE(line.notices["not_ordered"], 1);
  EXPECT_EQ(line.placed(), 0);
  EXPECT_EQ(line.allocations, 0);
}

TEST(Pick, RefusesABinOrBeltOutOfReach) {
  PickOptions options = ToyLine::default_options();
  options.bins[1].tray.first.y() = -0.3;
  EXPECT_THROW(ToyLine(ToyLine::belt(1), options), JobError);
  options = ToyLine::default_options();
  options.surface_z = -0.55;
  EXPECT_THROW(ToyLine(ToyLine::belt(1), options), JobError);
}

TEST(PickOrder, SkipsOnePartToSaveTwo) {
  const PickTiming timing{.root_time = 0.4, .on_belt = 0.1, .at_bin = 0.1, .speed = 0.2};
  const PickJob far_bin{{0.04, 0}, {0, 2}, -0.1, 0.1};
  const PickJob next{{0.02, 0.09}, {0.05, 0.11}, -0.1, 0.1};
  const PickJob last{{-0.04, 0.09}, {0.05, 0.11}, -0.1, 0.1};
  EXPECT_EQ(first_to_pick(std::array{far_bin}, {0, 0.1}, timing), 0);
  EXPECT_EQ(first_to_pick(std::array{far_bin, next, last}, {0, 0.1}, timing), 1);
  EXPECT_EQ(first_to_pick(std::array{far_bin}, {0, 2}, timing), std::nullopt);
}

}  // namespace
}  // namespace parvis
