#pragma once

#include <Eigen/Geometry>
#include <deque>
#include <functional>
#include <random>

#include "control/tick/controller.hpp"
#include "support/robots.hpp"
#include "tasks/follow_task.hpp"

namespace parvis::test {

inline RobotModel lab_model(const DeltaGeometry& geometry = lab_delta()) {
  return {std::make_shared<Delta>(geometry),
          JointRange{Joints::Constant(3, -45 * kDeg), Joints::Constant(3, 100 * kDeg)},
          Joints::Constant(3, 6), Joints::Constant(3, 60),
          WorkBox{{0, 0, -0.38}, {0.25, 0.25, 0.225}}};
}

/// A pinhole camera 1.5 m from the work box, turned about z by `azimuth`.
inline Eigen::Vector2d toy_pixel(double azimuth, const Eigen::Vector3d& point) {
  const Eigen::Vector3d p =
      Eigen::AngleAxisd(azimuth, Eigen::Vector3d::UnitZ()) * (point - Eigen::Vector3d(0, 0, -0.42));
  return Eigen::Vector2d(320, 240) + 1200 * Eigen::Vector2d(p.x(), -p.z()) / (1.5 + p.y());
}

inline std::vector<ViewSample> toy_samples(double azimuth) {
  std::vector<ViewSample> samples;
  for (int i = 0; i < 360; ++i) {
    const Eigen::Vector3d point =
        Eigen::Vector3d(-0.125, -0.125, -0.53) +
        Eigen::Vector3i(2 * (i % 6), 2 * (i / 6 % 6), i / 36).cast<double>() * 0.025;
    samples.push_back({point, toy_pixel(azimuth, point)});
  }
  return samples;
}

/// The controller in a loop with lagging joints and ideal cameras: no physics and no pictures.
class ToyCell {
 public:
  static FollowOptions follow_options(LawMaker law = make_predictive_law) {
    FollowOptions options;
    options.make_law = law;
    options.overtravel = 0.012;
    options.estimator.offset = {0, 0, 0.04};
    options.estimator.guess = {0, 0, -0.46};
    options.marker = {0, 0, -0.04};
    return options;
  }
  static double azimuth(int camera) { return 0.6 * camera - 0.3; }

  ToyCell(const RobotModel& robot, std::unique_ptr<Task> task, int cameras,
          const Eigen::Vector3d& start)
      : model(robot),
        q(robot.mechanism->inverse(start).value()),
        tool_(start),
        cameras_(cameras),
        controller_({robot}, cameras, {}, std::move(task)) {}

  explicit ToyCell(const FollowOptions& options, int cameras = 2)
      : ToyCell(lab_model(), follow(options, cameras), cameras, {0, 0, -0.38}) {}

  void sense() {
    inputs.time = time_at(t());
    inputs.joints.clear();
    inputs.joints.push_back({inputs.time, q, {}});
    inputs.sightings.clear();
    for (int camera = 0; camera < cameras_; ++camera) {
      const int phase = (ticks_ + 5 * camera) % frame_ticks;
      if (phase == 0 && trigger_jitter) trigger_delays_.at(camera) = trigger_jitter();
      if (phase == trigger_delays_.at(camera)) expose(camera);
    }
    while (!underway_.empty() && underway_.front().first <= t()) {
      inputs.sightings.push_back(underway_.front().second);
      underway_.pop_front();
    }
    if (tamper) tamper(inputs);
  }
  void think() { controller_.tick(inputs, outputs); }
  void act() {
    if (robot().command.velocity.size() != 0) {
      constexpr int kSteps = 10;
      const double dt = model.period / kSteps;
      for (int i = 0; i < kSteps; ++i) {
        speed += (robot().command.velocity - speed) * dt / true_lag;
        q += speed.cwiseProduct(freedom) * dt;
      }
    }
    tool_ = model.mechanism->forward_near(q, tool_).value();
    ++ticks_;
  }
  /// Calls `each` after every tick.
  void run(double seconds, const std::function<void()>& each = {}) {
    for (const double end = t() + seconds; t() < end;) {
      sense();
      think();
      act();
      if (each) each();
    }
  }

  [[nodiscard]] double t() const { return ticks_ * model.period; }
  const RobotOutputs& robot() const { return outputs.robots[0]; }
  Eigen::Vector3d tool() const { return tool_; }
  double error() const { return (goal(t()) - tool()).norm(); }

  RobotModel model;
  Joints q;
  Joints speed = Joints::Zero(3);
  Joints freedom = Joints::Ones(3);  ///< 0 jams a joint.
  double true_lag = 0.02;

  std::function<Eigen::Vector3d(double)> goal = [](double) {
    return Eigen::Vector3d(0.05, 0, -0.4);
  };
  int frame_ticks = 24;
  std::function<int()> trigger_jitter;  ///< In ticks.
  double delivery = 0.05;
  double stamp_error = 0;
  std::array<bool, kMaxCameras> dead{};
  std::array<bool, kMaxCameras> blind{};            ///< To the target.
  Eigen::Vector2d nudge = Eigen::Vector2d::Zero();  ///< Of the first camera's picture.
  std::function<void(Inputs&)> tamper;

  Inputs inputs;
  Outputs outputs;

 private:
  static std::unique_ptr<Task> follow(const FollowOptions& options, int cameras) {
    std::vector<View> views;
    views.reserve(cameras);
    for (int i = 0; i < cameras; ++i)
      views.emplace_back(toy_samples(azimuth(i)), ViewModel::kProjective);
    return make_follow_task(lab_model(), std::move(views), options);
  }

  void expose(int camera) {
    if (dead.at(camera)) return;
    const auto see = [&](Role role, const Eigen::Vector3d& point) {
      const Eigen::Vector2d s = toy_pixel(azimuth(camera), point) + nudge * (camera == 0 ? 1 : 0);
      const Pixel pixel{s.x() + noise_(random_), s.y() + noise_(random_)};
      underway_.emplace_back(
          t() + delivery,
          Sighting{time_at(t() + stamp_error), camera, role, 0, 1, {pixel}, 8, 0.05});
    };
    see(Role::kTool, tool() - Eigen::Vector3d(0, 0, 0.04));
    if (!blind.at(camera)) see(Role::kTarget, goal(t()) - Eigen::Vector3d(0, 0, 0.08));
  }

  Eigen::Vector3d tool_;
  int cameras_;
  Controller controller_;
  int ticks_ = 0;
  std::array<int, kMaxCameras> trigger_delays_{};
  std::deque<std::pair<double, Sighting>> underway_;
  std::mt19937 random_{1};
  std::normal_distribution<double> noise_{0, 0.05};
};

}  // namespace parvis::test
