#include "cell/setups/pick_setup.hpp"

#include <fmt/core.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/config/sim_camera_config.hpp"
#include "cell/setups/basic_tasks.hpp"
#include "cell/setups/pick_bins.hpp"
#include "cell/setups/pick_score.hpp"
#include "devices/drives/belt_counter.hpp"
#include "devices/drives/drive_options.hpp"
#include "parvis/core/error.hpp"
#include "sim/conveyor.hpp"
#include "sim/simulator.hpp"
#include "tasks/pick/pick_task.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

struct EncoderSpec {
  std::string source;  // "none", "sim", "drive", or a serial port
  int baud = 0;
  double count = 0;  // in metres
};

class BeltEncoder final : public RunHook {
 public:
  explicit BeltEncoder(EncoderSpec spec) : spec_(std::move(spec)) {}

  // Before the torque comes on.
  void prepare(DetectorSelection& /*selection*/) override {
    if (spec_.baud != 0) counter_.emplace(open_serial(spec_.source, spec_.baud));
  }
  void start(CellIo& io, const std::filesystem::path& /*folder*/) override {
    io_ = &io;
    if (Simulator* simulator = io.simulator()) conveyor_ = conveyor_of(simulator->actor());
  }

  void before_tick(Inputs& inputs) noexcept override {
    std::optional<double> counts;
    if (counter_) {
      counts = counter_->poll();
    } else if (conveyor_ != nullptr) {
      counts = std::floor(conveyor_->travel() / spec_.count);
    } else {
      counts = io_->sensors().belt;
    }
    if (counts) inputs.belt = BeltReading{inputs.time, *counts * spec_.count};
    heard_ = heard_ || counts;
  }

  bool needs_wall_clock() const override { return spec_.source != "sim"; }
  std::optional<std::string> failure() const override {
    if (heard_) return {};
    return fmt::format("the belt's encoder on {} never sent a count; check task.belt.baud",
                       spec_.source);
  }

 private:
  EncoderSpec spec_;
  std::optional<BeltCounter> counter_;
  const CellIo* io_ = nullptr;
  const Conveyor* conveyor_ = nullptr;
  bool heard_ = false;
};

EncoderSpec read_encoder(const Section& belt, const Cell& cell) {
  EncoderSpec spec{belt.text("encoder", "none")};
  belt.allow({"baud", "counts_per_mm"});
  if (spec.source == "none") return spec;
  // The simulator stands in for a board's encoder, as it does for the board.
  const bool on_board = spec.source == "drive" && cell.drive() != nullptr &&
                        cell.drive()->arms() != MotorKind::kMeasured;
  if (spec.source == "drive" && !cell.real_time()) spec.source = "sim";
  const bool simulated = spec.source == "sim";
  if (simulated ? cell.real_time() : !on_board && spec.source.find('/') == std::string::npos) {
    belt.fail("encoder", fmt::format("must be \"none\", a serial port such as \"/dev/ttyACM1\", "
                                     "\"drive\" with drive.motors, or, in a "
                                     "simulated cell, \"sim\"; found \"{}\"",
                                     spec.source));
  }
  if (!simulated && !on_board) {
    spec.source = belt.path("encoder");
    spec.baud = belt.integer("baud", {1200, 12e6}, 115'200);
  }
  const double counts =
      belt.number("counts_per_mm", {-1e3, 1e3}, simulated ? std::optional(20.0) : std::nullopt);
  if (std::abs(counts) < 0.5)
    belt.fail("counts_per_mm", "an encoder needs a count for each 2 mm at least");
  spec.count = kMm / counts;
  return spec;
}

BeltLayout read_belt_layout(const Section& belt, const Vector3d& default_centre) {
  const double direction = belt.number("direction_deg", {-360, 360}, 0) * kDeg;
  const std::vector<double> usual{std::round(default_centre.x() / kMm),
                                  std::round(default_centre.y() / kMm)};
  return {Eigen::Vector2d(belt.numbers("center_mm", 2, {-1e4, 1e4}, usual).data()) * kMm,
          {std::cos(direction), std::sin(direction)},
          belt.number("width_mm", {10, 1e4}) * kMm};
}

class PickSetup final : public TaskSetup {
 public:
  PickSetup(const Section& root, const Cell& cell) : TaskSetup(kPickTask) {
    check_cell(root, cell);
    const Section task = root.section("task");
    const FollowOptions& follow = cell.control.follow;
    PickOptions& o = options_;
    o.part_diameter = 2 * follow.estimator.depth.radius;
    o.part_top = follow.estimator.depth.z;
    o.part_side = task.number("part_side_mm", {0, 200}, 0) * kMm;
    o.cup = Vector3d(task.numbers("cup_mm", 3, {-1e3, 1e3}).data()) * kMm;
    o.mark = follow.marker;
    o.press = task.number("press_mm", {0, 50}, o.press / kMm) * kMm;
    o.clearance = task.number("clearance_mm", {1, 1000}, o.clearance / kMm) * kMm;
    o.grip_time = task.number("grip_ms", {0, 2000}, 35) * kMs;
    o.release_time = task.number("release_ms", {0, 2000}, 35) * kMs;
    o.effort = task.number("effort", {0.05, 1}, o.effort);
    o.belt = read_belt_layout(task.section("belt"), cell.robot().work_box.centre + o.cup);
    encoder_ = read_encoder(task.section("belt"), cell);
    bins_ = read_pick_bins(task.section("bins"), cell, o.belt);
    o.bins = bins_.positions;

    o.max_mismatch = follow.tool.max_mismatch;
    o.limits = cell.control.guard.limits;
    o.servo_gain = follow.law.servo_gain;
    o.first_wait = o.resume_time = cell.control.guard.resume_time;
    if (!cell.simulated_drive()) {  // SlowStart doubles the speed limit each second
      o.first_wait = std::max(
          o.first_wait, std::log2(cell.robot().joint_speed.maxCoeff() / cell.control.slow_speed));
    }
  }

  std::unique_ptr<Task> make_task(const Cell& cell, const StoredViews& views) const override {
    PickOptions options = options_;
    const std::vector<JointSample>& samples = views.cameras.front().samples;
    const View view = fit_views(cell, views).front().view;
    if (!samples.empty()) options.calibrated_from = HUGE_VAL;
    for (const JointSample& sample : samples) {
      const Vector3d mark =
          Vector3d(cell.robot().mechanism->forward(sample.q).value()) + options.mark;
      options.calibrated_from =
          std::min(options.calibrated_from, options.belt.to_belt(mark.head<2>()).x());
    }
    return eased_in(cell, make_pick_task(cell.model(), view, options));
  }

  void adjust(const Cell& cell, DetectorSelection& selection) const override {
    bins_.select_detector(cell.target, selection);
  }

  RunHooks hooks(const Cell& cell) const override {
    RunHooks all{make_pick_score(bins_.names, cell.cameras.front().simulated())};
    if (encoder_.source != "none") all.push_back(std::make_shared<BeltEncoder>(encoder_));
    return all;
  }

  void stage(const Section& sim, const Cell& cell, Rig& rig) const override {
    ConveyorSpec spec{options_.belt};
    spec.diameter = sim.number("target_diameter_mm", {1, 1000}, options_.part_diameter / kMm) * kMm;
    spec.height = sim.number("part_height_mm", {0.1, 200}, spec.height / kMm) * kMm;
    spec.z = sim.number("belt_z_mm", {-1e4, 1e4},
                        std::round((options_.part_top - spec.height) / kMm * 1e3) / 1e3) *
             kMm;
    const double middle = spec.layout.to_belt((rig.box.centre + options_.cup).head<2>()).x();
    const double half = rig.box.size.head<2>().dot(spec.layout.direction.cwiseAbs()) / 2;
    spec.from = middle - half - 600 * kMm;
    spec.to = middle + half + 50 * kMm;
    spec.cup = read_point(sim, "cup_mm", options_.cup);
    spec.layout.direction = Eigen::Rotation2Dd(sim.number("belt_turn_deg", {-45, 45}, 0) * kDeg) *
                            spec.layout.direction;
    spec.suction_time = sim.number("suction_ms", {0, 2000}, 35) * kMs;
    read_flow(sim, spec);
    read_paints(sim, cell, spec);
    add_conveyor(rig, spec);
  }

 private:
  static void check_cell(const Section& root, const Cell& cell) {
    const Section task = root.section("task");
    if (is_planar(*cell.robot().mechanism)) {
      task.fail("type", "pick needs a robot that can lift, such as a Delta");
    }
    if (cell.cameras.size() != 1) {
      root.fail("cameras",
                fmt::format("pick needs one camera over the belt, found {}", cell.cameras.size()));
    }
    if (!cell.robots.front().has_tool()) {
      root.section("drive").fail(
          "type",
          "pick needs a tool output to switch the cup, which this drive lacks; add a [gripper]");
    }
    const Section target = root.section("target");
    const DepthRule& depth = cell.control.follow.estimator.depth;
    if (depth.radius == 0) target.fail("diameter_mm", "is needed: about how wide a part is");
    if (depth.kind != DepthRule::Kind::kHeight ||
        (!target.has("z_mm") && !cell.cameras[0].plane_file)) {
      target.fail("z_mm", "is needed: the height of the parts' tops");
    }
  }

  static void read_flow(const Section& sim, ConveyorSpec& spec) {
    spec.parts = sim.integer("attempts", {1, 1e6}, spec.parts);
    spec.speed = sim.number("speed_mm_s", {1, 1e4}, 200) * kMm;
    if (sim.has("step_s") || sim.has("step_speed_mm_s")) {
      spec.step_time = sim.number("step_s", {0, 1e6});
      spec.step_speed = sim.number("step_speed_mm_s", {1, 1e4}) * kMm;
    }
    const auto gaps = sim.has("arrival_s") ? sim.each("arrival_s", 2, {0.02, 1000})
                                           : sim.numbers("arrival_s", 2, {0.02, 1000}, {0.5, 1.2});
    if (gaps[0] > gaps[1]) sim.fail("arrival_s", "needs one time, or [least, most]");
    spec.min_gap = gaps[0];
    spec.max_gap = gaps[1];
    spec.remove_every = sim.integer("remove_every", {0, 1e6}, 0);
  }

  // The true colours are those that the cell looks for, unless [sim] has its own.
  void read_paints(const Section& sim, const Cell& cell, ConveyorSpec& spec) const {
    const auto paint = [](const Section& table, const std::string& key, const ColorRange& sought) {
      if (!table.has(key)) return Paint::from_hsv(sought.middle_hue());
      const std::vector<double> hsv = table.numbers(key, 3, {0, 255});
      return Paint::from_hsv(hsv[0], hsv[1], hsv[2]);
    };
    for (std::size_t i = 0; i < bins_.names.size(); ++i) {
      spec.kinds.push_back(
          {paint(sim.section("part_hsv"), bins_.names[i], bins_.colors[i]), options_.bins[i]});
    }
    spec.mark = {paint(sim, "tool_hsv", cell.tool.color.value_or(ColorRange())),
                 sim.number("tool_diameter_mm", {0.1, 1000}, 14) * kMm,
                 read_point(sim, "tool_offset_mm", options_.mark)};
  }

  PickOptions options_;
  EncoderSpec encoder_;
  PickBins bins_;
};

}  // namespace

constinit const TaskType kPickTask{
    .name = "pick",
    .looks = true,
    .uses_tool = true,
    .read = [](const Section& root, const Cell& cell) -> std::shared_ptr<const TaskSetup> {
      return std::make_shared<PickSetup>(root, cell);
    },
};

}  // namespace parvis
