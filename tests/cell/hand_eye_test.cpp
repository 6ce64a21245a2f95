// The calibration of the views, and the public Calibration.

#include <gmock/gmock.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/calibrate/view_grid.hpp"
#include "cell/load/read_cell.hpp"
#include "parvis/cell/calibration.hpp"
#include "parvis/core/error.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

// A user's program, whose motors and cameras are the simulator's.
class UsersLoop {
 public:
  UsersLoop(const std::string& preset, const std::vector<std::string>& overrides)
      : cell(read_cell(Settings::load(preset, overrides))), simulator(*cell.rig, cell.seed) {
    simulator.drive().enable();
  }

  static Calibration open(Calibration::Kind kind, const std::string& preset,
                          std::vector<std::string> more = {}) {
    more.insert(more.end(),
                {"drive.type=custom", "cameras.left.source=0", "cameras.right.source=1"});
    return {kind, preset, more};
  }

  /// Returns the seconds that it took.
  double run(Calibration& calibration, bool at_rest_only = false, double stop_at = HUGE_VAL) {
    Inputs inputs;
    while (!calibration.done()) {
      inputs.time += calibration.period();
      simulator.advance_to(inputs.time);
      inputs.stop = to_seconds(inputs.time) > stop_at;
      inputs.joints.clear();
      inputs.joints.push_back(simulator.drive().read());
      inputs.sightings.clear();
      // Only frames of a robot at rest are of use to the views, and drawing the others takes long.
      if (at_rest_only && !still_) simulator.skip_frames_before(inputs.time + from_seconds(0.2));
      for (int i = 0; i < 2; ++i) {
        const auto frame = simulator.camera(cell.cameras[i].name).next(inputs.time);
        if (!frame) continue;
        for (const Sighting& s : calibration.look(i, *frame)) inputs.sightings.push_back(s);
      }
      const JointCommand& command = calibration.tick(inputs).robots[0].command;
      if (command.velocity.size() != 0) simulator.drive().write(command);
      still_ = command.velocity.isZero(0);
    }
    return to_seconds(inputs.time);
  }

  Cell cell;
  Simulator simulator;

 private:
  bool still_ = true;
};

TEST(OwnCalibration, FindsTheMarkerAmongBlueThingsAndTheGeometryWithinNinetySeconds) {
  UsersLoop user("delta-budget", {"sim.drive.model=stepper"});
  Calibration calibration =
      UsersLoop::open(Calibration::Kind::kViews, "delta-budget",
                      {"cameras.left.delay_ms=90", "cameras.right.delay_ms=90"});
  EXPECT_THROW(std::ignore = calibration.result(), JobError);
  const double seconds = user.run(calibration, true);
  std::cout << "the views took " << seconds << " s\n";
  EXPECT_LT(seconds, 90);
  const HandEye fit = fit_hand_eye(user.cell, parse_views(calibration.result().views, "views"));
  ASSERT_TRUE(fit.geometry);
  EXPECT_NEAR(2 * fit.arm.backlash, 0.3 * kDeg, 0.12 * kDeg);
  for (const View& view : fit.views) EXPECT_LT(view.error_px(), 0.7);
}

TEST(OwnCalibration, MeasuresTheLatency) {
  UsersLoop user("delta-lab", {"sim.camera.hidden_delay_ms=40"});
  Calibration calibration = UsersLoop::open(Calibration::Kind::kLatency, "delta-lab");
  user.run(calibration);
  const Cell timed = read_cell(Settings::load("delta-lab", calibration.result().overrides));
  EXPECT_NEAR(timed.cameras[1].delay, 40 * kMs, 1.5 * kMs);
  EXPECT_NEAR(timed.model().lag, 20 * kMs, 1.5 * kMs);
}

TEST(OwnCalibration, AStopBrakesItAndOneThatIsDroppedEnds) {
  UsersLoop user("delta-lab", {});
  Calibration calibration = UsersLoop::open(Calibration::Kind::kViews, "delta-lab");
  EXPECT_LT(user.run(calibration, true, 1), 1.5);
  EXPECT_THAT([&] { std::ignore = calibration.result(); },
              ThrowsMessage<DeviceError>(HasSubstr("stopped")));
  EXPECT_FALSE(UsersLoop::open(Calibration::Kind::kLatency, "delta-lab").done());
}

TEST(ViewGrid, FailsWithinTheFirstPosesIfOnlyFixedThingsHaveTheMarkersColor) {
  struct Progress final : JobMonitor {
    void progress(std::string_view /*stage*/, double /*done*/) override { begun = true; }
    bool begun = false;
  } monitor;
  const Cell cell = read_cell(Settings::load("delta-budget", {"sim.tool_hsv=[60, 215, 225]"}));
  EXPECT_THAT([&] { std::ignore = run_view_grid(cell, {}, monitor); },
              ThrowsMessage<JobError>(HasSubstr("did not move with the robot")));
  EXPECT_FALSE(monitor.begun);
}

TEST(ViewGrid, KeepsItsSamplesAtAStopAndGoesOnFromThere) {
  struct StopMidway final : JobMonitor {
    void progress(std::string_view /*stage*/, double done) override { stop = done > 0.5; }
    [[nodiscard]] bool interrupted() const override { return stop; }
    bool stop = false;
  } stopper;
  const Cell cell = read_cell(Settings::load("delta-lab", {"calibration.grid_mm=[125, 125, 75]"}));
  StoredViews views;
  EXPECT_THROW(continue_view_grid(cell, {}, stopper, views), DeviceError);
  const std::size_t kept = views.cameras[0].samples.size();

  views = parse_views(format_views(views), "views.partial");
  JobMonitor silent;
  continue_view_grid(cell, {}, silent, views);
  const std::size_t whole = run_view_grid(cell, {}, silent).cameras[0].samples.size();
  EXPECT_NEAR(kept, whole / 2.0, 3);
  EXPECT_NEAR(views.cameras[0].samples.size(), whole, 1);
  EXPECT_LT(fit_views(cell, views).front().rms_px, 0.5);
}

}  // namespace
}  // namespace parvis
