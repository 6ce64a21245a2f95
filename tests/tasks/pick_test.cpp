#include <gmock/gmock.h>

#include <map>
#include <set>

#include "parvis/core/error.hpp"
#include "sim/conveyor.hpp"
#include "support/allocations.hpp"
#include "support/interceptions.hpp"
#include "tasks/pick/pick_order.hpp"
#include "tasks/pick/pick_task.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using testing::ElementsAre;
using testing::Pair;

/// delta-pick without physics or pictures: the simulator's belt, and an ideal camera 12 ms late.
class ToyLine {
 public:
  static PickOptions default_options() {
    return {.belt = {.width = 0.2},
            .part_diameter = 0.03,
            .part_top = -0.476,
            .bins = {{-0.045, 0.15, -0.476}, {0, -0.15, -0.476}, {0.045, 0.15, -0.476}},
            .cup = {0, 0, -0.06},
            .mark = {-0.07, 0, -0.05},
            .limits = {}};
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
        cell(robot(), make_pick_task(robot(), view(), options), 1, {0, 0, -0.37}) {
    cell.true_lag = 0.006;
    cell.dead[0] = true;
    conveyor.start(0);
    conveyor.step(0, 0, cell.tool(), Vector3d::Zero(), false);
  }

  void run(const std::function<void()>& each = {}) {
    while (!conveyor.done() && cell.t() < 200) {
      const Vector3d before = cell.tool();
      cell.sense();
      sense();
      const std::size_t count = test::allocation_count();
      cell.think();
      allocations += test::allocation_count() - count;
      cell.act();
      const double dt = cell.model.period;
      conveyor.step(cell.t(), dt, cell.tool(), (cell.tool() - before) / dt,
                    cell.robot().command.tool);
      for (const Notice& notice : cell.outputs.notices) ++notices[std::string(notice.name)];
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

  std::map<std::string, int> notices;
  std::map<int, std::set<int>> parts_of;  ///< The true parts that each identity has stood for.
  std::size_t allocations = 0;

 private:
  static ConveyorSpec with_bins(ConveyorSpec spec, const PickOptions& options, int kinds) {
    for (int i = 0; i < kinds; ++i) spec.kinds.push_back({{}, options.bins[i]});
    return spec;
  }

  void sense() {
    const double t = cell.t();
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
      if (!hidden) see(Role::kTarget, part.kind, part.top);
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
  options.bins = {{0, -0.1, -0.476}};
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
  spec.suction_time = 1;
  spec.from = -0.3;
  spec.min_gap = spec.max_gap = 3;
  ToyLine line(spec);
  line.run();
  EXPECT_THAT(line.notices, ElementsAre(Pair("not_gripped", 3)));
  EXPECT_EQ(line.parts_of.size(), 3);
}

// Like parts that touch, on a belt that steps from 100 to 300 mm/s.
ToyLine stepping_row(int frame_ticks) {
  ConveyorSpec spec = ToyLine::belt(14, 0.1);
  spec.layout.width = spec.diameter;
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
      EXPECT_EQ(line.notices["placed"], line.placed()) << frame << ", " << gap;
    }
  }
}

TEST(Pick, RefusesABinOrBeltOutOfReach) {
  PickOptions options = ToyLine::default_options();
  options.bins[1].y() = -0.3;
  EXPECT_THROW(ToyLine(ToyLine::belt(1), options), JobError);
  options = ToyLine::default_options();
  options.part_top = -0.55;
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
