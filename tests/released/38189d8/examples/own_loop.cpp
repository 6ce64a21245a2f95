// The tick inside your own loop:  own_loop examples/robot.toml

#include <iostream>
#include <parvis/cell/loop.hpp>
#include <parvis/core/units.hpp>

int main(int argc, char** argv) {
  using parvis::kDeg, parvis::kMm;
  parvis::Loop loop(argc > 1 ? argv[1] : "examples/robot.toml");

  parvis::Joints motors = parvis::Joints::Constant(3, 30 * kDeg);  // stands in for yours
  parvis::Inputs inputs;
  inputs.goal = Eigen::Vector3d(40, -30, -380) * kMm;

  while (true) {
    inputs.time += loop.period();  // On a real robot: wait for the tick, and read the clock.
    inputs.finish = parvis::to_seconds(inputs.time) > 2;
    inputs.joints.clear();
    inputs.joints.push_back({inputs.time, motors, {}});
    // With cameras: refill inputs.sightings from loop.look(camera, frame) for each new frame.

    const parvis::Outputs& outputs = loop.tick(inputs);
    const parvis::RobotOutputs& robot = outputs.robots[0];
    if (robot.command.velocity.size() != 0) {
      motors += robot.command.velocity * parvis::to_seconds(loop.period());
    }

    if (!outputs.at_rest()) continue;
    if (outputs.stopped()) {
      std::cerr << "stopped: " << parvis::explain(robot.reason) << '\n';
      return 3;
    }
    if (inputs.finish) {
      std::cout << "the tool is at (mm): " << robot.tool.value().transpose() / kMm << '\n';
      return 0;
    }
  }
}
