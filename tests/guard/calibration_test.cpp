#include <gtest/gtest.h>

#include "cell/calibrate/calibration_mover.hpp"
#include "cell/load/read_cell.hpp"
#include "support/paths.hpp"

namespace parvis {
namespace {

// Ideal velocity drives. From some tick on, `sense` throws what is no std::exception.
struct FailingIo final : CellIo {
  void sense(Inputs& inputs) override {
    inputs.time += from_seconds(0.002);
    inputs.joints.clear();
    inputs.joints.push_back({inputs.time, q += velocity * 0.002, {}});
    if (--sound_ticks < 0) throw 1;  // NOLINT(hicpp-exception-baseclass)
  }
  void act(const Outputs& outputs) override {
    const Joints& next = outputs.robots[0].command.velocity;
    EXPECT_LE((next - velocity).cwiseAbs().maxCoeff(), 2 * 60 * 0.002 + 1e-9);
    velocity = next;
    fastest = std::max(fastest, velocity.norm());
  }
  void set_frame_sink(FrameSink /*sink*/) override {}
  [[nodiscard]] bool ended() const override { return false; }
  [[nodiscard]] std::string fault_text() const override { return {}; }

  Joints q = Joints::Constant(3, 0.3);
  Joints velocity = Joints::Zero(3);
  double fastest = 0;
  int sound_ticks = 100;
};

TEST(Calibration, AnyExceptionBrakesTheRobot) {
  const Cell cell =
      read_cell(Settings::load(test::source_dir() / "examples/robot.toml", {"guard.resume_s=0"}));
  FailingIo io;
  JobMonitor monitor;
  EXPECT_ANY_THROW((void)CalibrationMover(cell, io, monitor).move_to(Eigen::Vector3d(0, 0, -0.48)));
  EXPECT_GT(io.fastest, 1);
  EXPECT_TRUE(io.velocity.isZero(0));
}

}  // namespace
}  // namespace parvis
