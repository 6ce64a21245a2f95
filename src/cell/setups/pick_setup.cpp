#include "cell/setups/pick_setup.hpp"

#include <fmt/core.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/calibrate/touch_calibration.hpp"
#include "cell/config/objects_config.hpp"
#include "cell/setups/basic_tasks.hpp"
#include "cell/setups/pick_rehearsal.hpp"
#include "cell/setups/pick_score.hpp"
#include "cell/setups/pick_sensors.hpp"
#include "cell/setups/pick_stage.hpp"
#include "tasks/pick/pick_task.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

Vector2d read_centre(const Section& table, const Vector3d& fallback) {
  const std::vector<double> usual{std::round(fallback.x() / kMm), std::round(fallback.y() / kMm)};
  return Vector2d(table.numbers("center_mm", 2, {-1e4, 1e4}, usual).data()) * kMm;
}

void read_surface_layout(const Section& task, const Cell& cell, PickOptions& options) {
  const Vector3d middle = cell.robot().work_box.centre + options.cup;
  if (!task.has("table")) {
    const Section belt = task.section("belt");
    const double direction = belt.number("direction_deg", {-360, 360}, 0) * kDeg;
    options.belt = {read_centre(belt, middle),
                    {std::cos(direction), std::sin(direction)},
                    belt.number("width_mm", {10, 1e4}) * kMm};
    return;
  }
  if (task.has("belt")) task.fail("table", "give either [task.belt] or [task.table], not both");
  const Section table = task.section("table");
  const Vector2d size = Vector2d(table.numbers("size_mm", 2, {10, 1e4}).data()) * kMm;
  options.belt = {read_centre(table, middle), Vector2d::UnitX(), size.y()};
  options.table = {size.x(), Vector3d(table.numbers("look_mm", 3, {-1e4, 1e4}).data()) * kMm};
  if (cell.robot().work_box.outside(options.table->look) > 0.1 * kMm) {
    table.fail("look_mm", "is outside the work box of robot.work_center_mm and work_size_mm");
  }
}

// The parts' tops are given as they are, or as the surface's height and their own.
void read_part_size(const Section& root, const Cell& cell, PickOptions& options) {
  const Section task = root.section("task");
  const Section target = root.section("target");
  const DepthRule& depth = cell.control.follow.estimator.depth;
  if (depth.radius == 0) target.fail("diameter_mm", "is needed: about how wide a part is");
  PickBin& usual = options.usual;
  usual.diameter = 2 * depth.radius;
  if (task.has("surface_z_mm")) {
    options.surface_z = task.number("surface_z_mm", {-1e4, 1e4}) * kMm;
    usual.height = task.number("part_height_mm", {0, 500}) * kMm;
    usual.side = task.number("part_side_mm", {0, 500}, usual.height / kMm) * kMm;
    return;
  }
  if (!options.has_mark) task.fail("surface_z_mm", "is needed: roughly where the belt or table is");
  if (depth.kind != DepthRule::Kind::kHeight ||
      (!target.has("z_mm") && !cell.cameras[0].plane_file)) {
    target.fail("z_mm", "is needed: the height of the parts' tops; or give task.surface_z_mm");
  }
  usual.side = task.number("part_side_mm", {0, 500}, 0) * kMm;
  usual.height = task.number("part_height_mm", {0, 500}, usual.side / kMm) * kMm;
  options.surface_z = depth.z - usual.height;
}

Eigen::AlignedBox2d searched_pixels(const Cell& cell, PictureSize size) {
  if (cell.target.objects && cell.target.objects->region) {
    const Window& region = *cell.target.objects->region;
    return {Vector2d(region.left, region.top), Vector2d(region.right, region.bottom)};
  }
  return {Vector2d::Zero(), Vector2d(size.width, size.height)};
}

class PickSetup final : public TaskSetup {
 public:
  PickSetup(const Section& root, const Cell& cell) : TaskSetup(kPickTask) {
    check_cell(root, cell);
    const Section task = root.section("task");
    const Section calibration = root.section("calibration");
    const FollowOptions& follow = cell.control.follow;
    PickOptions& o = stated_;
    o.has_mark = calibration.choice("method", {"mark", "touch"}, "mark") == "mark";
    o.cup = Vector3d(task.numbers("cup_mm", 3, {-1e3, 1e3}).data()) * kMm;
    o.mark = follow.marker;
    o.press = task.number("press_mm", {0, 50}, o.press / kMm) * kMm;
    o.clearance = task.number("clearance_mm", {1, 1000}, o.clearance / kMm) * kMm;
    o.grip_time = task.number("grip_ms", {0, 2000}, 35) * kMs;
    o.release_time = task.number("release_ms", {0, 2000}, 35) * kMs;
    o.effort = task.number("effort", {0.05, 1}, o.effort);
    o.max_mismatch = follow.tool.max_mismatch;
    o.limits = cell.control.guard.limits;
    o.servo_gain = follow.law.servo_gain;
    o.first_wait = o.resume_time = cell.control.guard.resume_time;
    if (!cell.simulated_drive()) {  // SlowStart doubles the speed limit each second
      o.first_wait = std::max(
          o.first_wait, std::log2(cell.robot().joint_speed.maxCoeff() / cell.control.slow_speed));
    }
    read_part_size(root, cell, o);
    read_surface_layout(task, cell, o);
    if (!o.table) encoder_ = read_encoder(task.section("belt"), cell);
    contents_ = read_pick_bins(task.section("bins"), cell, o);

    // Reading it here keeps it in a resolved cell, for a later calibration.
    if (!o.has_mark) std::ignore = camera_height_of(root, cell);

    options = stated_;
    if (calibration.has("surface")) adopt_surface(calibration);
  }

  bool needs_views() const override { return stated_.has_mark; }

  std::vector<std::string> rehearse_setup(const Cell& cell, JobMonitor& monitor) const override {
    return rehearse_pick_setup(cell, contents_, !stated_.has_mark && !surface_, monitor);
  }

  std::unique_ptr<Task> make_task(const Cell& cell, const StoredViews& views) const override {
    PickOptions seen = options;
    if (!seen.has_mark) {
      if (!surface_) {
        cell.settings.root()
            .section("calibration")
            .fail("surface", "is needed; make it with 'parvis calibrate belt CELL -o NEW_CELL'");
      }
      seen.picture = searched_pixels(cell, {surface_->lens.width, surface_->lens.height});
      return eased_in(cell, make_pick_task(cell.model(), surface_->view(seen.surface_z), seen));
    }
    const StoredView& stored = views.cameras.front();
    const View view = fit_views(cell, views).front().view;
    const Mechanism& mechanism = *cell.robot().mechanism;
    seen.picture = searched_pixels(cell, stored.size);
    if (!stored.samples.empty()) seen.calibrated_from = HUGE_VAL;
    for (const JointSample& sample : stored.samples) {
      const Vector3d mark = mechanism.position_of(mechanism.forward(sample.q).value()) + seen.mark;
      seen.calibrated_from = std::min(seen.calibrated_from, seen.belt.to_belt(mark.head<2>()).x());
    }
    return eased_in(cell, make_pick_task(cell.model(), view, seen));
  }

  void adjust(const Cell& cell, DetectorSelection& selection) const override {
    contents_.select_detector(cell, selection);
    selection.tool = selection.tool && options.has_mark;
    if (surface_) selection.sizes = {{surface_->lens.width, surface_->lens.height}};
  }

  RunHooks hooks(const Cell& cell) const override {
    std::vector<std::string> names;
    names.reserve(options.bins.size());
    for (const PickBin& bin : options.bins) names.push_back(bin.name);
    RunHooks all = make_pick_sensors(cell, encoder_);
    all.push_back(make_pick_score(names, cell.cameras.front().simulated(), cell.scripted));
    return all;
  }

  void stage(const Section& sim, const Cell& cell, Rig& rig) const override {
    stage_pick(sim, cell, stated_, contents_, rig);
  }

  PickOptions options;

 private:
  static void check_cell(const Section& root, const Cell& cell) {
    if (is_planar(*cell.robot().mechanism)) {
      root.section("task").fail("type", "pick needs a robot that can lift, such as a Delta");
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
  }

  void adopt_surface(const Section& calibration) {
    if (stated_.has_mark) calibration.fail("surface", R"(goes with method = "touch")");
    surface_ = read_surface(calibration.section("surface"));
    options.slope = surface_->slope;
    options.surface_z = surface_->z + surface_->slope.dot(options.belt.centre);
    if (!options.table)
      options.belt.direction = {std::cos(surface_->direction), std::sin(surface_->direction)};
  }

  PickOptions stated_;  // before any calibration; the simulator builds its truth about this
  EncoderSpec encoder_;
  BinContents contents_;
  std::optional<Surface> surface_;
};

}  // namespace

const PickOptions* pick_options(const Cell& cell) {
  const auto* setup = dynamic_cast<const PickSetup*>(cell.task.get());
  return setup != nullptr ? &setup->options : nullptr;
}

constinit const TaskType kPickTask{
    .name = "pick",
    .looks = true,
    .uses_tool = true,
    .order = Order::Kind::kPick,
    .read = [](const Section& root, const Cell& cell) -> std::shared_ptr<const TaskSetup> {
      return std::make_shared<PickSetup>(root, cell);
    },
};

}  // namespace parvis
