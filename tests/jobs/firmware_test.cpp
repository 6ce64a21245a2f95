// The AVR binaries themselves, in simavr and in simulated time.

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/io/open_cell_io.hpp"
#include "cell/run/lost_steps.hpp"
#include "cell/run/wiring.hpp"
#include "jobs/avr_board.hpp"
#include "jobs/board_bench.hpp"
#include "sim/simulator.hpp"
#include "support/errors.hpp"

namespace parvis::test {
namespace {

DriveRig::Parts on_avr(const std::string& board, AvrRecord& record) {
  return {.device = [board, &record](EmulatedMotors& motors) {
    return make_avr_board(board, motors, record);
  }};
}

// The whole cell: delta-lab's cameras and task, and its simulated robot on the board's pins. That
// robot has its usual errors of geometry, and its motors a lag of their own.
class CircleRun {
 public:
  CircleRun(const Keys& keys, const Keys& faults, DriveRig::Parts parts, double motor_lag_ms)
      : world_(read_cell(Settings::load(
            "delta-lab",
            with(kScene, {"drive.mode=position", fmt::format("sim.drive.lag_ms={}", motor_lag_ms),
                          fmt::format("drive.lag_ms={}", motor_lag_ms)})))),
        views_(views_in(world_, obtain_views(world_, monitor_))),
        cameras_(open_simulated_io(world_, {detectors_for(world_, views_)}, monitor_)),
        simulator_(*cameras_->simulator()),
        bench_(with(kScene, keys), faults, with_plant(std::move(parts))) {}

  // Homes or parks, follows for `seconds`, and returns the true RMS error of the second half.
  double run(double seconds) {
    bench_.start();
    Inputs inputs;
    cameras_->set_looking(false);
    while (inputs.time < simulator_.now()) cameras_->sense(inputs);
    cameras_->set_looking(true);
    const Time began = inputs.time;
    simulator_.start_motion(began);

    Controller controller = make_controller(bench_.cell, views_);
    const auto watch = make_lost_steps_watch(bench_.cell);
    Outputs outputs;
    double squares = 0;
    int samples = 0;
    for (Time tick = began; !inputs.finish || !outputs.at_rest();) {
      tick += bench_.cell.drive()->period;
      bench_.rig.wait_until(DriveRig::kStart + tick.time_since_epoch());
      JointState joints = bench_.robot->read();
      joints.time -= DriveRig::kStart.time_since_epoch();
      cameras_->sense(inputs);
      inputs.joints[0] = joints;
      inputs.time = simulator_.now();
      inputs.finish = to_seconds(tick - began) > seconds || outputs.stopped();
      controller.tick(inputs, outputs);
      if (outputs.robots[0].command.velocity.size() != 0)
        bench_.robot->write(outputs.robots[0].command);
      if (watch) watch->after_tick(inputs, outputs, {}, {});
      if (to_seconds(tick - began) < seconds / 2 || inputs.finish) continue;
      const Truth truth = simulator_.truth();
      squares += (truth.tool - *truth.goal).squaredNorm();
      ++samples;
    }
    EXPECT_FALSE(outputs.stopped())
        << explain(outputs.robots[0].reason) << bench_.robot->fault_text();
    bench_.robot->park(monitor_);
    return std::sqrt(squares / samples);
  }

 private:
  static inline const Keys kScene{"sim.motion=circle", "sim.speed_mm_s=70",
                                  "calibration.grid_mm=[125,125,112.5]", "control.rate_hz=100"};

  DriveRig::Parts with_plant(DriveRig::Parts parts) {
    parts.plant = &simulator_.drive();
    parts.advance = [this](Duration time) { simulator_.advance_to(Time(time)); };
    return parts;
  }

  JobMonitor monitor_;
  Cell world_;
  StoredViews views_;
  std::unique_ptr<CellIo> cameras_;
  Simulator& simulator_;
  BoardBench bench_;
};

class EveryBoard : public testing::TestWithParam<const char*> {
 protected:
  bool servos = std::string_view(GetParam()) == "uno-servos";
  Keys keys = servos ? kHobbyServoKeys : kStepperKeys;
  AvrRecord record;
};

INSTANTIATE_TEST_SUITE_P(, EveryBoard,
                         testing::Values("uno-cnc-shield", "mega-ramps", "uno-servos"),
                         [](const auto& board) {
                           std::string name = board.param;
                           std::ranges::replace(name, '-', '_');
                           return name;
                         });

// The cell has the default lag of its kind of motor, and is not told the simulator's.
TEST_P(EveryBoard, HomesOrParksAndThenFollowsACircle) {
  const double error = CircleRun(keys, {}, on_avr(GetParam(), record), servos ? 30 : 3).run(7);
  fmt::print("{}: {:.2f} mm RMS; flash {}, static RAM {}, stack {} bytes\n", GetParam(),
             error / kMm, record.flash, record.static_ram, record.stack);
  EXPECT_LT(error, 1.5 * kMm);
  EXPECT_EQ(record.overruns, 0);
}

TEST_P(EveryBoard, WorksItsOtherPins) {
  BoardBench bench(with(keys, {"gripper.type=link", "gripper.sensor=link"}), {"estop=1@0.3"},
                   on_avr(GetParam(), record));
  // A fourth motor is the wrist. At 30° its pulse is a sixth of the way from 500 to 2500 µs.
  DriveOptions options = *bench.cell.drive();
  options.motors.push_back({.speed = 6,
                            .acceleration = 60,
                            .kind = MotorKind::kHobbyServo,
                            .counts_per_rad = 2000 / (180 * kDeg),
                            .reference = 30 * kDeg,
                            .min_pulse = 500,
                            .max_pulse = 2500});
  const auto drive = open_drive(options, bench.rig.plug_in());
  EXPECT_EQ(problems_in(drive->inspect()), "");
  EXPECT_FALSE(record.led);
  drive->enable();
  if (!servos) drive->end_switches()->begin_homing();
  JointState state = drive->read();
  const DriveSensors before = drive->sensors();
  bench.rig.motors.part_held = true;
  bench.rig.motors.belt_travel = 2.5 * kMm;
  state.position[3] += 9 * kDeg;
  for (int tick = 0; tick < 20; ++tick, bench.rig.wait(0.006)) {
    drive->write({state.position, Joints::Zero(4), {}, true});
    EXPECT_FALSE(drive->read().fault) << drive->fault_text();
  }
  EXPECT_NEAR(record.pulse_us[3], 500 + 2000 * 39.0 / 180, 1.5);
  EXPECT_TRUE(record.vacuum && record.led);
  EXPECT_EQ(before.part, false);
  EXPECT_EQ(drive->sensors().part, true);
  EXPECT_EQ(*drive->sensors().belt - *before.belt, 50);

  bench.rig.wait(0.2);
  EXPECT_TRUE(drive->read().fault);
  EXPECT_THAT(drive->fault_text(), testing::HasSubstr("emergency stop"));
  EXPECT_TRUE(record.vacuum) << "a stop drops no part";
}

TEST(Uno, MakesTenThousandStepsASecondOnThreeAxesForAMinute) {
  constexpr double kStepsPerRad = 9600 / (360 * kDeg);
  constexpr double kSpeed = 10'000 / kStepsPerRad;
  AvrRecord record;
  {
    BoardBench bench(with(kStepperKeys, {"robot.joint_speed_deg_s=380"}), {},
                     on_avr("uno-cnc-shield", record));
    ASSERT_EQ(bench.cell.drive()->period, from_seconds(0.01));
    bench.start();
    bench.drive(0.2, [](double) { return 0; });
    const Joints start = bench.set_point;
    const auto home = record.position;
    // Four legs of 15 s at full speed. These joints can turn without end.
    for (const double sign : {1, -1, 1, -1}) {
      const auto before = record;
      bench.drive(0.2, [&](double t) { return sign * kSpeed * t / 0.2; });
      for (int second = 0; second < 15; ++second) {
        const auto steps = record.steps;
        ASSERT_FALSE(bench.drive(1, [&](double) { return sign * kSpeed; }).fault)
            << bench.robot->fault_text();
        for (int i = 0; i < 3; ++i) ASSERT_NEAR(record.steps[i] - steps[i], 10'000, 100);
      }
      bench.drive(0.5, [&](double t) { return sign * kSpeed * std::max(1 - t / 0.2, 0.0); });
      for (int i = 0; i < 3; ++i) {
        const double commanded =
            (bench.set_point[i] - start[i]) * kStepsPerRad * bench.cell.drive()->motors[i].ratio;
        EXPECT_NEAR(record.position[i] - home[i], commanded, 1);
        EXPECT_EQ(record.steps[i] - before.steps[i],
                  std::abs(record.position[i] - before.position[i]))
            << "no step goes back";
      }
    }
    EXPECT_EQ(record.position, home);
  }
  fmt::print(
      "high {:.2f}, low {:.1f}, direction set-up {:.1f} and hold {:.2f} µs; flash {}, static RAM "
      "{}, stack {} bytes\n",
      record.high * 1e6, record.low * 1e6, record.direction_setup * 1e6,
      record.direction_hold * 1e6, record.flash, record.static_ram, record.stack);
  EXPECT_EQ(record.overruns, 0);
  // The DRV8825's, which are stricter than the A4988's 1 µs and 200 ns.
  EXPECT_GE(std::min(record.high, record.low), 1.9e-6);
  EXPECT_GE(std::min(record.direction_setup, record.direction_hold), 650e-9);
  EXPECT_LT(record.static_ram + record.stack, 2048 - 256);
}

// With the core alone. The faults come some seconds after the homing.
TEST(LostSteps, AFewAreMadeUpForAndManyStopTheRun) {
  EXPECT_LT(CircleRun(kStepperKeys, {"slip=1@6.5-6.56"}, {}, 3).run(9), 1.5 * kMm);
  EXPECT_ERROR(DeviceError, CircleRun(kStepperKeys, {"slip=1@6.5"}, {}, 3).run(9), "parvis home");
}

}  // namespace
}  // namespace parvis::test
