#include <benchmark/benchmark.h>

#include "parvis/robot/dynamics.hpp"
#include "support/robots.hpp"

namespace parvis {
namespace {

struct Posture {
  Posture(RobotGeometry shape, const Eigen::Vector3d& at)
      : geometry(std::move(shape)), robot(make_mechanism(geometry)), pose(at) {}

  RobotGeometry geometry;
  std::shared_ptr<const Mechanism> robot;
  Pose pose;
  Joints q = robot->inverse(pose).value();
  Pose a_tick_ago = pose + Eigen::Vector3d(0.2 * kMm, 0.1 * kMm, 0);
  Dynamics dynamics{geometry, {.crank = 0.15, .rod = 0.05, .platform = 0.2}};
};

template <typename Job>
void add(const std::string& name, const Posture& posture, Job job) {
  benchmark::RegisterBenchmark((name + "/parvis").c_str(), [=](benchmark::State& state) {
    for ([[maybe_unused]] auto step : state) benchmark::DoNotOptimize(job(posture));
  });
}

bool add_all(const std::string& robot, const Posture& posture) {
  add(robot + "-inverse", posture, [](const Posture& p) { return p.robot->inverse(p.pose); });
  add(robot + "-forward", posture, [](const Posture& p) { return p.robot->forward(p.q); });
  add(robot + "-forward-near", posture,
      [](const Posture& p) { return p.robot->forward_near(p.q, p.a_tick_ago); });
  add(robot + "-dynamics", posture,
      [](const Posture& p) { return p.dynamics.inverse(p.pose, p.pose, p.pose); });
  return true;
}

const bool kAdded = add_all("delta", {test::lab_delta(), {0.04, -0.03, -0.38}}) &&
                    add_all("3rrr", {test::lab_3rrr(), {0.04, -0.03, 0.1}});

}  // namespace
}  // namespace parvis
