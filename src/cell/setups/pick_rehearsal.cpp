#include "cell/setups/pick_rehearsal.hpp"

#include <fmt/format.h>

#include "cell/calibrate/led_delay.hpp"
#include "cell/calibrate/touch_calibration.hpp"
#include "cell/config/objects_config.hpp"
#include "cell/io/open_cell_io.hpp"
#include "cell/setups/pick_setup.hpp"
#include "sim/conveyor.hpp"
#include "sim/simulator.hpp"
#include "vision/objects/parts_finder.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kTouchError = 0.5 * kMm;  // σ along each axis
constexpr double kGlance = 0.4;            // s, which outlasts a webcam's delay
constexpr int kBeltTouches = 8;

std::string as_millimetres(const Vector3d& point) {
  return fmt::format("[{:.2f}, {:.2f}, {:.2f}]", point.x() / kMm, point.y() / kMm, point.z() / kMm);
}

class SimulatedUser {
 public:
  SimulatedUser(const Cell& cell, JobMonitor& monitor, std::vector<std::string>& keys)
      : cell_(cell),
        options_(*pick_options(cell)),
        monitor_(monitor),
        keys_(keys),
        io_(open_cell_io(cell, {.selection = mark_finder(cell), .stream = 4}, monitor)),
        mover_(cell, *io_, monitor),
        conveyor_(*conveyor_of(io_->simulator()->actor())),
        hand_(Rng(cell.seed).fork(3000)),
        calibration_(cell) {
    conveyor_.set_running(false);
    stand_clear();
  }

  void calibrate() {
    const NamedTime delay = measure_led_delay(cell_, mover_, monitor_);
    if (delay.fit.rejection.empty()) {
      keys_.push_back(fmt::format("{}={:.1f}", delay.key, delay.fit.seconds / kMs));
    } else {
      monitor_.warn(fmt::format("{} could not be measured: {}", delay.key, delay.fit.rejection));
    }
    calibration_.on_belt() ? touch_marks_on_belt() : touch_marks_on_table();
    const SurfaceFit fit = calibration_.fit();
    if (!fit.rejection.empty()) throw JobError("the calibration was rejected: " + fit.rejection);
    for (const auto& [key, value] : surface_keys(fit))
      keys_.push_back(fmt::format("{}={}", key, value));
    conveyor_.clear();
    for (const ConveyorSpec::Kind& kind : conveyor_.spec().kinds) {
      if (!kind.tray || kind.tray->is_bin()) continue;
      touch(kind.tray->first);
      const Vector3d tip = platform() + options_.cup;
      keys_.push_back(fmt::format("task.bins.{}.position_mm={}", kind.name, as_millimetres(tip)));
      keys_.push_back(fmt::format("sim.bin_mm.{}={}", kind.name, as_millimetres(kind.tray->first)));
    }
    stand_clear();
  }

  // Six clicks: in the middle of the region and towards its ends, with the part at other angles.
  void teach(int kind, const std::string& name) {
    const PartsFinder finder(cell_.target.objects->region, cell_.target.radii);
    const Vector3d middle = cell_.rig->cameras.front().look_at;
    const ConveyorSpec& spec = conveyor_.spec();
    const double reach = spec.is_table()
                             ? 0.6 * spec.to
                             : 0.4 * (cell_.rig->cameras.front().position - middle).norm();
    const double along = spec.is_table() ? 0 : spec.layout.to_belt(middle.head<2>()).x();
    Frame frame;
    mover_.watch_frames([&](const AnnotatedFrame& seen) { frame = seen.frame; });
    std::vector<std::string> rows;
    for (const auto& [shift, side, degrees] :
         {std::tuple{0, 0, 10}, {-1, 0, 0}, {1, 0, 90}, {0, 0, 60}, {1, 1, 0}, {1, -1, 45}}) {
      const double across = side * (spec.is_table() ? 0.38 * spec.layout.width : 0);
      conveyor_.lay_sample(kind, spec.layout.to_base({along + shift * reach, across}),
                           degrees * kDeg);
      mover_.wait(kGlance);
      const Vector2d pixel =
          io_->simulator()->true_pixel(cell_.cameras.front().name, conveyor_.parts().front().top);
      rows.push_back(example_row(finder.features_at(frame, {pixel.x(), pixel.y()})));
      conveyor_.clear();
    }
    mover_.watch_frames({});
    keys_.push_back(fmt::format("target.classes.{}.examples=[{}]", name, fmt::join(rows, ", ")));
  }

 private:
  [[nodiscard]] Vector3d platform() const { return mover_.joints().state()->pose.head<3>(); }

  void move_to(const Vector3d& p_BT) {
    if (mover_.move_to(cell_.robot().mechanism->pose_at(p_BT))) return;
    throw JobError(
        fmt::format("in setting up, the platform could not get to {} mm; see task.surface_z_mm, "
                    "task.cup_mm and the work box",
                    as_millimetres(p_BT)));
  }

  void stand_clear() {
    move_to(options_.table ? options_.table->look : cell_.robot().work_box.centre);
  }

  void watch(double seconds) {
    mover_.wait(seconds, [&](const Inputs& inputs) {
      calibration_.see({inputs.sightings.begin(), inputs.sightings.end()}, mover_.picture_size(0));
    });
  }

  // Jogs by eye: over the point, and down onto it.
  void touch(const Vector3d& point) {
    const Vector3d above(0, 0, 10 * kMm);
    const Vector3d aim = point + Vector3d{hand_.normal(kTouchError), hand_.normal(kTouchError),
                                          hand_.normal(kTouchError)};
    move_to(platform() + above);
    move_to(platform() + aim + above - conveyor_.tip());
    for (int jog = 0; jog < 3; ++jog) move_to(platform() + aim - conveyor_.tip());
  }

  void note_touch() {
    monitor_.progress("Touching marks", std::min(calibration_.touches() / 12.0, 1.0));
    watch(kGlance);
    calibration_.touch(mover_.joints().state()->position);
  }

  // The belt is stopped when the next mark is about to leave the reach.
  void touch_marks_on_belt() {
    const ConveyorSpec& spec = conveyor_.spec();
    const double stop = spec.to - 50 * kMm - 0.1 * cell_.robot().work_box.size.x();
    const auto along = [&](int mark) {
      return spec.layout.to_belt(conveyor_.marks()[mark].head<2>()).x();
    };
    const auto in_reach = [&](int mark) {
      Vector3d p_BT = conveyor_.marks()[mark] - options_.cup;
      p_BT.z() = cell_.robot().work_box.centre.z();
      return cell_.robot().work_box.outside(p_BT) < -5 * kMm * spec.scale();
    };
    conveyor_.lay_marks();
    for (int mark = 0; mark < kBeltTouches; ++mark) {
      if (!in_reach(mark)) {
        stand_clear();
        const double goal =
            mark == 0 ? stop : std::min(stop, along(mark) + 100 * kMm * spec.scale());
        conveyor_.set_running(true);
        watch((goal - along(mark)) / spec.speed);
        conveyor_.set_running(false);
        watch(kGlance);
      }
      touch(conveyor_.marks()[mark]);
      note_touch();
    }
  }

  void touch_marks_on_table() {
    const ConveyorSpec& spec = conveyor_.spec();
    watch(kGlance);
    calibration_.look();
    for (int column = 0; column < 3; ++column) {
      for (int row = 0; row < 4; ++row) {
        conveyor_.lay_mark(spec.layout.to_base(
            {0.8 * (column - 1) * spec.to, 0.29 * (row - 1.5) * spec.layout.width}));
        watch(1.5 * kGlance);
        calibration_.look();
        touch(conveyor_.marks().back());
        monitor_.progress("Touching marks", calibration_.touches() / 12.0);
        calibration_.touch(mover_.joints().state()->position);
        stand_clear();
      }
    }
  }

  const Cell& cell_;
  const PickOptions& options_;
  JobMonitor& monitor_;
  std::vector<std::string>& keys_;
  std::unique_ptr<CellIo> io_;
  CalibrationMover mover_;
  Conveyor& conveyor_;
  Rng hand_;
  TouchCalibration calibration_;
};

}  // namespace

Window drawn_region(Simulator& simulator, const SimCameraSpec& camera) {
  const ConveyorSpec& spec = conveyor_of(simulator.actor())->spec();
  const Vector3d ahead = (camera.look_at - camera.position).normalized();
  const Eigen::AlignedBox2d picture(Vector2d::Zero(), Vector2d(camera.width, camera.height));
  const double margin = spec.is_table() ? 20 * kMm * spec.scale() : 0;
  Eigen::AlignedBox2d box;
  for (int step = 0; step <= 200; ++step) {
    for (const double side : {-1, 1}) {
      const Vector3d point =
          spec.point(std::lerp(spec.from - margin, spec.to + margin, step / 200.0),
                     side * (spec.layout.width / 2 + margin));
      const Vector2d pixel = simulator.true_pixel(camera.name, point);
      if ((point - camera.position).normalized().dot(ahead) > 0.6 && picture.contains(pixel))
        box.extend(pixel);
    }
  }
  if (box.isEmpty() || box.sizes().minCoeff() < 16) box = picture;
  const auto whole = [](double x) { return static_cast<int>(x); };
  return {whole(box.min().x()), whole(box.min().y()), whole(box.max().x()), whole(box.max().y())};
}

std::vector<std::string> rehearse_pick_setup(const Cell& given, const BinContents& contents,
                                             bool by_touch, JobMonitor& monitor) {
  std::vector<int> untaught;
  for (int bin = 0; bin < std::ssize(contents.classes); ++bin) {
    if (contents.untaught(given.target, bin)) untaught.push_back(bin);
  }
  std::vector<std::string> keys;
  if (!given.cameras.front().simulated() || (!by_touch && untaught.empty())) return keys;

  Cell cell = given;
  ObjectsSpec objects = given.target.objects ? *given.target.objects : ObjectsSpec{};
  if (!objects.region) {
    Simulator simulator(*cell.rig, cell.seed);
    const Window box = objects.region.emplace(drawn_region(simulator, cell.rig->cameras.front()));
    if (given.target.objects) {
      keys.push_back(fmt::format("target.region=[{}, {}, {}, {}]", box.left, box.top, box.width(),
                                 box.height()));
    }
  }
  cell.target.objects = std::make_shared<ObjectsSpec>(std::move(objects));
  SimulatedUser user(cell, monitor, keys);
  if (by_touch) user.calibrate();
  for (const int bin : untaught) user.teach(bin, contents.classes[bin]);
  return keys;
}

}  // namespace parvis
