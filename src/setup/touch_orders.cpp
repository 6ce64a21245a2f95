// The orders that go by where the cup is: the calibration by touching marks, and the bins.
#include <fmt/format.h>

#include "cell/calibrate/touch_calibration.hpp"
#include "cell/config/objects_config.hpp"
#include "cell/load/robot_sense.hpp"
#include "cell/setups/pick_setup.hpp"
#include "jobs/pick_layout.hpp"
#include "jobs/scene_user.hpp"
#include "live/replies.hpp"
#include "live/scene_json.hpp"
#include "setup/setup_desk.hpp"
#include "setup/simulated_scene.hpp"
#include "tasks/pick/pick_options.hpp"

namespace parvis {

using Eigen::Vector3d;
using nlohmann::json;

struct TouchSession {
  explicit TouchSession(const Cell& cell) : calibration(cell) {}

  std::mutex mutex;
  TouchCalibration calibration;
  std::optional<Vector3d> next_mark;  // of the platform

  [[nodiscard]] bool can_go_on() const {
    return next_mark && !calibration.belt_moved_since_touch();
  }
};

namespace {

const PickOptions& picking(const Cell& cell) {
  const PickOptions* options = pick_options(cell);
  if (options == nullptr) throw InputError("this cell does not pick");
  return *options;
}

Joints standing_joints(const SetupDesk& desk) {
  const Workbench::Status status = desk.bench.status();
  if (!status.on) throw InputError("switch the motors on, and jog the cup there");
  return status.q;
}

std::string begin_marks(SetupDesk& desk, const json& /*details*/) {
  const Cell cell = desk.draft.read();
  if (picking(cell).has_mark) throw InputError("this cell is calibrated by the mark on its tool");
  if (!cell.target.objects || !cell.target.objects->region)
    throw InputError("first draw the region in the picture");
  const auto session = std::make_shared<TouchSession>(cell);
  JobMonitor silent;
  const auto pipeline = std::make_shared<CameraPipeline>(cell, 0, mark_finder(cell), silent);
  const auto watch = [session, pipeline](const Frame& frame) {
    const Sightings& seen = pipeline->process(frame);
    const std::scoped_lock lock(session->mutex);
    session->calibration.see({seen.begin(), seen.end()}, {frame.width, frame.height});
    json marks = sightings_json(pipeline->annotated().found);
    for (json& mark : marks) mark["label"] = "";
    return marks;
  };
  desk.touching = session;
  desk.cameras.find_with({watch}, true);
  return {};
}

SetupOrder on_marks(void (*step)(SetupDesk&, TouchCalibration&)) {
  return [step](SetupDesk& desk, const json& /*details*/) {
    const auto session = desk.touching.load();
    if (!session) throw InputError("the camera is not watching for marks; begin again");
    std::unique_lock lock(session->mutex);
    step(desk, session->calibration);
    session->next_mark.reset();
    const TouchCalibration calibration = session->calibration;
    lock.unlock();  // the camera must not wait for the fit
    const auto next_mark = calibration.next_mark();
    lock.lock();
    session->next_mark = next_mark;
    return std::string();
  };
}

// Up, across and down, so that the cup drags no mark along.
std::string go_to_next_mark(SetupDesk& desk, const json& details) {
  constexpr double kLift = 6 * kMm;
  constexpr double kSpeed = 50 * kMm;
  const auto session = desk.touching.load();
  if (!session) throw InputError("the camera is not watching for marks; begin again");
  const std::scoped_lock lock(session->mutex);
  if (!session->can_go_on()) throw InputError("it is not known where the next mark is; jog there");
  const auto way = [mark = *session->next_mark](const Jogger& jogger) {
    std::vector<Pose> points(3, jogger.goal());
    const double above = std::max(mark.z() + kLift, points[0].z());
    points[0].z() = above;
    points[1].head<3>() = Vector3d(mark.x(), mark.y(), above);
    points[2].head<3>() = mark;
    return points;
  };
  desk.bench.hold(details.at("id").get<double>(), way, kSpeed, false);
  return {};
}

// Where the belt really is, and a work box that holds it and the bins.
void fit_to_belt(const Cell& cell, const Surface& surface, const std::vector<TrayLayout>& trays,
                 CellEditor& editor) {
  const PickOptions& pick = picking(cell);
  const Window& region = cell.target.objects->region.value();
  const Vector3d seen =
      on_surface(surface, {(region.left + region.right) / 2.0, (region.top + region.bottom) / 2.0});
  const Eigen::Vector2d way(std::cos(surface.direction), std::sin(surface.direction));
  const BeltLayout belt{seen.head<2>() - way * way.dot(seen.head<2>()), way, pick.belt.width};
  const Vector3d middle(belt.centre.x(), belt.centre.y(),
                        surface.z + surface.slope.dot(belt.centre));
  const Vector3d across = belt.width / 2 * Vector3d(belt.left().x(), belt.left().y(), 0);
  const Vector3d below(0, 0, -pick.press - 7 * kMm);
  const Vector3d above(0, 0, pick.usual.height + 1.5 * (pick.clearance + pick.press) + 10 * kMm);

  std::vector<Vector3d> places{middle + across + below, middle - across + above};
  for (const TrayLayout& tray : trays) {
    for (const Vector3d& tip : {tray.first, tray.place(tray.places() - 1)}) {
      places.insert(places.end(), {tip + Vector3d::Constant(kMm), tip - Vector3d::Constant(kMm)});
    }
  }
  for (Vector3d& place : places) place -= pick.cup;
  const WorkBox box =
      box_about(Workspace(cell.robot().geometry, cell.model().joint_limits), places);
  editor.set("robot.work_center_mm", toml_mm(box.centre));
  editor.set("robot.work_size_mm", toml_mm(box.size));
  editor.set("task.surface_z_mm", fmt::format("{:.1f}", middle.z() / kMm));
  editor.set("task.belt.center_mm", toml_mm(middle, 2));
  editor.set("task.belt.direction_deg", fmt::format("{:.1f}", surface.direction / kDeg));
}

// A preset's belt and bins give way to the taught ones.
bool lays_out_belt(const SetupDesk& desk, const Cell& cell) {
  return desk.fresh() && !cell.simulated_drive() && !picking(cell).table;
}

std::vector<TrayLayout> taught_trays(const SetupDesk& desk, const Cell& cell,
                                     const std::string& but = "") {
  std::vector<TrayLayout> trays;
  for (const PickBin& bin : picking(cell).bins) {
    if (bin.name != but && desk.results.done("bin " + bin.name)) trays.push_back(bin.tray);
  }
  return trays;
}

std::string finish_marks(SetupDesk& desk, const json& /*details*/) {
  constexpr double kGoodFit = 2 * kMm;
  const auto session = desk.touching.load();
  if (!session) throw InputError("no marks have been touched");
  std::unique_lock lock(session->mutex);
  const TouchCalibration calibration = session->calibration;
  lock.unlock();
  const SurfaceFit fit = calibration.fit();
  if (!fit.rejection.empty()) throw JobError(fit.rejection);
  const Cell cell = desk.draft.read();
  const std::vector<TrayLayout> trays = taught_trays(desk, cell);
  desk.draft.edit([&](CellEditor& editor) {
    for (const auto& [key, value] : surface_keys(fit)) editor.set(key, value);
    if (lays_out_belt(desk, cell) && !trays.empty()) fit_to_belt(cell, fit.surface, trays, editor);
  });
  Findings findings{
      {fit.error < kGoodFit ? Finding::kFine : Finding::kWarning,
       fmt::format(
           "each of {} touches is within {:.1f} mm RMS of where the others put it, and {:.1f} mm "
           "in height{}",
           fit.touches, fit.error / kMm, fit.height_error / kMm,
           fit.error < kGoodFit ? "" : "; more touches, or more exact ones, would grip better")}};
  if (calibration.on_belt()) {
    findings.push_back(
        {Finding::kFine, fmt::format("the belt is at z = {:.1f} mm, and runs {:.1f}° from +x",
                                     fit.surface.z / kMm, fit.surface.direction / kDeg)});
  }
  desk.results.report("calibration", findings);
  desk.results.forget({"trial"});
  desk.touching.store(nullptr);
  desk.refresh();
  return {};
}

// The cup is at the first pocket; or, with `last`, at the last one of a tray that has been taught.
TrayLayout tray_at(const Vector3d& tip, const json& details, const PickBin* before) {
  const auto grid = details.value("grid", std::array{0, 0});
  const auto pitch = details.value("pitch", std::array{0.0, 0.0});
  if (std::ranges::min(grid) < 0 || std::ranges::max(grid) > 30)
    throw InputError("a tray has up to 30 pockets each way");
  TrayLayout tray{tip, grid[0], grid[1], Eigen::Vector2d(pitch.data()) * kMm};
  if (!details.value("last", false)) return tray;
  if (before == nullptr) throw InputError("teach the first pocket first");
  tray.first = before->tray.first;
  tray.pitch =
      (tip - tray.first)
          .head<2>()
          .cwiseQuotient(Eigen::Vector2d(std::max(grid[0] - 1, 1), std::max(grid[1] - 1, 1)));
  return tray;
}

// The robot must also be able to come in over the belt's parts.
void require_tray_in_reach(const Cell& cell, const TrayLayout& tray) {
  const PickOptions& pick = picking(cell);
  const Workspace workspace(cell.robot().geometry, cell.model().joint_limits);
  for (int i = 0; i < tray.places(); ++i) {
    const Vector3d low = tray.place(i) - pick.cup;
    const Vector3d high(low.x(), low.y(),
                        pick.surface_z + pick.usual.height + 1.2 * pick.clearance - pick.cup.z());
    for (const Vector3d& point : {low, high}) {
      const auto distance = workspace.at(point, 1 * kDeg);
      if (distance &&
          std::min(distance->serial, distance->parallel) > 2 * pick.limits.min_singularity)
        continue;
      throw InputError(
          fmt::format("{} is out of reach, or at its very edge; move it nearer to the robot's axis",
                      tray.is_bin() ? "the bin" : fmt::format("pocket {} of the tray", i + 1)));
    }
  }
}

void write_tray(const std::string& table, const TrayLayout& tray, const json& details,
                CellEditor& editor) {
  editor.set(table + ".position_mm", toml_mm(tray.first));
  if (tray.is_bin()) {
    for (const char* key : {".grid", ".pitch_mm", ".when_full"}) editor.remove(table + key);
  } else {
    editor.set(table + ".grid", fmt::format("[{}, {}]", tray.columns, tray.rows));
    editor.set(table + ".pitch_mm", toml_mm({tray.pitch.x(), tray.pitch.y(), 0}, 2));
    editor.set(table + ".when_full", json_text(details.value("whenFull", "pass")));
  }
  if (details.contains("angle")) {
    editor.set(table + ".angle_deg", json_text(details["angle"].get<double>()));
  } else {
    editor.remove(table + ".angle_deg");
  }
}

// Of a disc of the part's area, if it was taught near the picture's middle.
std::optional<double> taught_diameter(const Cell& cell, const Surface& surface,
                                      const std::string& kind) {
  const auto& examples = cell.target.objects->examples;
  const auto example = std::ranges::find(examples, kind, &PartExample::name);
  if (example == examples.end()) return {};
  const PartFeatures& part = example->features;
  return 2 * std::sqrt(part.length * part.width * part.fill / std::numbers::pi) *
         surface.X_BC.translation().z() / surface.lens.fx;
}

std::string teach_bin(SetupDesk& desk, const json& details) {
  const Cell cell = desk.draft.read();
  const PickOptions& pick = picking(cell);
  const Section root = cell.settings.root();
  const std::string name = details.at("name");
  const std::string kind = details.at("kind");
  check_column_name(root.section("task").section("bins"), name);
  const bool lays_out = lays_out_belt(desk, cell);
  if (lays_out && !desk.results.done("calibration"))
    throw InputError("first do the step Calibration");
  const Mechanism& mechanism = *cell.robot().mechanism;
  const auto pose = mechanism.forward(standing_joints(desk));
  if (!pose) throw JobError("the legs cannot meet at these joint angles");
  const auto known = std::ranges::find(pick.bins, name, &PickBin::name);
  const PickBin* before = known == pick.bins.end() ? nullptr : &*known;
  const TrayLayout tray = tray_at(mechanism.position_of(*pose) + pick.cup, details, before);
  require_tray_in_reach(cell, tray);

  const std::string table = "task.bins." + name;
  desk.draft.edit([&](CellEditor& editor) {
    if (before != nullptr && cell.simulated_drive() && !editor.has("sim.bin_mm." + name)) {
      editor.set("sim.bin_mm." + name,
                 toml_mm(before->tray.first));  // the true one stays where it is
    }
    write_tray(table, tray, details, editor);
    if (cell.target.objects && kind != name) editor.set(table + ".class", json_text(kind));
    if (!lays_out) return;
    for (const PickBin& bin : pick.bins) {
      if (bin.name == name || desk.results.done("bin " + bin.name)) continue;
      for (const char* of : {"task.bins.", "sim.part_hsv.", "sim.bin_mm."})
        editor.remove(of + bin.name);
    }
    const Surface surface = read_surface(root.section("calibration").section("surface"));
    if (const auto diameter = taught_diameter(cell, surface, kind))
      editor.set(table + ".diameter_mm", fmt::format("{:.0f}", *diameter / kMm));
    std::vector<TrayLayout> trays = taught_trays(desk, cell, name);
    trays.push_back(tray);
    fit_to_belt(cell, surface, trays, editor);
  });
  desk.results.report(
      "bin " + name,
      {{Finding::kFine,
        tray.is_bin()
            ? fmt::format("for {}: a bin at {} mm, within reach", name, toml_mm(tray.first))
            : fmt::format("for {}: {} pockets from {} mm, {} mm apart, all within reach", name,
                          tray.places(), toml_mm(tray.first),
                          toml_mm({tray.pitch.x(), tray.pitch.y(), 0}, 2))}});
  desk.results.forget({"trial"});
  desk.refresh();
  return {};
}

std::string lend_hand(SetupDesk& desk, const json& details) {
  const std::string order = details.at("order");
  const auto summary = desk.summary.load();
  if (!summary->robot || order.find('\n') != std::string::npos)
    throw InputError("there is nothing to do that to");
  if (!summary->robot->simulated()) {
    order_emulator(order);
    return {};
  }
  desk.bench.reach_in([order](Simulator& simulator, const Cell& cell) {
    try {
      obey_user(simulator, cell, order);
    } catch (const InputError&) {
      return;  // the page offers only what can be done
    }
  });
  return {};
}

}  // namespace

json touch_json(TouchSession& session) {
  const std::scoped_lock lock(session.mutex);
  const TouchCalibration& marks = session.calibration;
  return {{"marks", marks.marks()},
          {"inView", marks.in_view().size()},
          {"touches", marks.touches()},
          {"knowsNext", session.can_go_on()}};
}

SetupOrders touch_orders() {
  return {{"marks", begin_marks},
          {"look", on_marks([](SetupDesk&, TouchCalibration& marks) { marks.look(); })},
          {"touch", on_marks([](SetupDesk& desk, TouchCalibration& marks) {
             marks.touch(standing_joints(desk));
           })},
          {"untouch", on_marks([](SetupDesk&, TouchCalibration& marks) { marks.undo(); })},
          {"next-mark", go_to_next_mark},
          {"fit", finish_marks},
          {"bin", teach_bin},
          {"hand", lend_hand}};
}

}  // namespace parvis
