#pragma once

#include <fmt/core.h>

#include <Eigen/Geometry>
#include <deque>
#include <filesystem>
#include <fstream>
#include <functional>
#include <random>

#include "parvis/cell/loop.hpp"
#include "parvis/core/units.hpp"
#include "support/robots.hpp"

namespace parvis::test {

/// A cheap Delta and two webcams with delta-budget's figures, for the public Loop. It shares no
/// code with the simulator, and has no physics and no pictures: its sightings are computed.
class BudgetPlant {
 public:
  using Vector2d = Eigen::Vector2d;
  using Vector3d = Eigen::Vector3d;
  enum class Motor { kServo, kStepper, kHobby };

  struct Score {
    double rms = 0;
    double max = 0;
    double reported_rms = 0;
    double peak_to_peak = 0;
    bool stopped = false;
    std::vector<std::string> notices;
  };

  BudgetPlant(Motor motor, int seed) : motor_(motor), random_(seed), robot_(built()) {
    omega_ = uniform(6, 10) * kTurn;
    damping_ = uniform(0.3, 0.5);
    dead_time_ = motor == Motor::kServo ? uniform(5, 15) * kMs : 0;
    for (int i = 0; Camera & camera : cameras_) {
      const Eigen::AngleAxisd pan((i++ == 0 ? -40 : 40) * kDeg, Vector3d::UnitZ());
      camera.R_BC = pan * Eigen::AngleAxisd((-90 - uniform(12, 22)) * kDeg, Vector3d::UnitX());
      camera.position = Vector3d(0, 0, -0.42) - 0.5 * camera.R_BC.col(2);
      camera.centre = Vector2d(320, 240) + Eigen::Rotation2Dd(uniform(0, kTurn)) * Vector2d(27, 0);
      camera.readout = uniform(20, 30) * kMs;
      camera.delay = uniform(60, 120) * kMs;
      camera.jitter = uniform(5, 15) * kMs;
      camera.next = uniform(0.05, 0.08);
    }
    shaft_ = gear_ = crank_ = held_ = command_ = robot_.inverse(kMiddle).value();
  }

  /// Writes a cell and its views of format 1, with only the lag and the delays set.
  Loop make_loop(const std::filesystem::path& folder,
                 const std::vector<std::string>& overrides = {}) {
    std::ofstream(folder / "views.json") << views();
    const double lag = motor_ == Motor::kServo   ? dead_time_ + 2 * damping_ / omega_
                       : motor_ == Motor::kHobby ? 45 * kMs
                                                 : 3 * kMs;
    std::ofstream(folder / "cell.toml") << fmt::format(
        R"([robot]
type = "delta"
base_radius_mm = 150
platform_radius_mm = 50
upper_arm_mm = 200
forearm_mm = 400
joint_limits_deg = [-45, 100]
joint_speed_deg_s = 343.77
joint_acceleration_deg_s2 = 3437.7
work_center_mm = [0, 0, -380]
work_size_mm = [250, 250, 225]
[drive]
type = "custom"
mode = "position"
lag_ms = {}
[cameras.left]
source = "0"
[cameras.right]
source = "1"
[control]
rate_hz = 200
[calibration]
views = "views.json"
)",
        lag / kMs);
    return Loop(folder / "cell.toml", overrides);
  }

  /// Scores the second half.
  Score run(Loop& loop, double seconds) {
    Score score;
    Eigen::AlignedBox3d extent;
    double ticks = 0;
    double reports = 0;
    for (Inputs inputs; t_ < seconds; step()) {
      if (steps_ % 5 != 0) continue;
      sense(inputs);
      const Outputs& outputs = loop.tick(inputs);
      const RobotOutputs& robot = outputs.robots[0];
      if (robot.command.position.size() != 0) command_ = robot.command.position;
      score.stopped = score.stopped || outputs.stopped();
      for (const Notice& notice : outputs.notices) score.notices.emplace_back(notice.name);
      if (watch) watch(t_, tools_.back() - goal(t_), outputs);
      if (t_ < seconds / 2) continue;
      const double error = (tools_.back() - goal(t_)).norm();
      score.rms += (error * error - score.rms) / ++ticks;
      score.max = std::max(score.max, error);
      if (robot.error)
        score.reported_rms += (*robot.error * *robot.error - score.reported_rms) / ++reports;
      extent.extend(tools_.back());
    }
    score.rms = std::sqrt(score.rms);
    score.reported_rms = std::sqrt(score.reported_rms);
    score.peak_to_peak = extent.sizes().maxCoeff();
    return score;
  }

  /// A circle of 90 mm radius, tilted a little.
  static std::function<Vector3d(double)> circle(double speed) {
    return [speed](double t) -> Vector3d {
      const double angle = speed * t / 0.09;
      return kMiddle +
             0.09 * Vector3d(std::cos(angle), 0.98 * std::sin(angle), 0.2 * std::sin(angle));
    };
  }

  std::function<Vector3d(double)> goal = [](double) { return Vector3d(0.06, -0.04, -0.42); };
  std::function<void(double, const Vector3d& error, const Outputs&)> watch;
  double delay_error = 0;  ///< By which the cell's delays are too short.
  /// When each comes, in seconds.
  double bump = HUGE_VAL;
  double slip = HUGE_VAL;
  double distractor = HUGE_VAL;
  double distractor_radius = 0.014;

 private:
  static constexpr double kTurn = 360 * kDeg;
  static constexpr double kCount = kTurn / 4096;
  static constexpr double kGap = 0.15 * kDeg;
  static inline const Vector3d kMiddle{0, 0, -0.38};
  static inline const Vector3d kHover{0, 0, 0.04};

  struct Camera {
    Eigen::Matrix3d R_BC;
    Vector3d position;
    Vector2d centre;
    double readout = 0;
    double delay = 0;
    double jitter = 0;
    double next = 0;  // the next frame's mid-exposure
    double arrival = 0;
  };

  double uniform(double min, double max) { return min + (max - min) * random_() / 0x1p32; }
  double normal(double sigma) {
    const double radius = std::sqrt(-2 * std::log(1 - uniform(0, 1)));
    return sigma * radius * std::cos(uniform(0, kTurn));
  }
  DeltaGeometry built() {
    DeltaGeometry geometry = lab_delta();
    for (DeltaArm& arm : geometry.arms) {
      for (double* length :
           {&arm.base_radius, &arm.platform_radius, &arm.upper_arm, &arm.forearm}) {
        *length += normal(0.7 * kMm);
      }
      arm.azimuth += normal(0.2 * kDeg);
      arm.joint_zero += normal(0.4 * kDeg);
    }
    return geometry;
  }

  static Vector3d rounded(const Vector3d& q, double step) {
    return (q / step).array().round() * step;
  }
  // A third of the weight at each crank's end.
  [[nodiscard]] Vector3d tool_at(const Vector3d& crank) const {
    return robot_.forward(crank + Vector3d(crank.array().cos() * 0.5 * 9.81 / 3 * 0.2 / 50))
        .value();
  }
  [[nodiscard]] Vector3d reading() const {
    return motor_ == Motor::kServo ? rounded(shaft_, kCount) : command_;
  }

  void step() {
    commands_.push_back(command_);
    const Vector3d due = commands_.front();
    if (static_cast<double>(commands_.size()) * kMs > dead_time_) commands_.pop_front();
    // A dead band here is a change of command that is too small to be taken.
    const auto take = [&](const Vector3d& q, double band) {
      held_ = ((q - held_).array().abs() > band).select(q, held_);
    };
    if (motor_ == Motor::kServo) {
      take(rounded(due, kCount), 1.5 * kCount);
      speed_ += (omega_ * omega_ * (held_ - shaft_) - 2 * damping_ * omega_ * speed_) * kMs;
      shaft_ += speed_ * kMs;
    } else if (motor_ == Motor::kHobby) {
      if (steps_ % 20 == 0) take(due, 0.2 * kDeg);
      shaft_ += (held_ - shaft_) / 35.5;
    } else {
      shaft_ +=
          (rounded(due, 1.8 * kDeg / 16) + Vector3d(0, t_ > slip ? 1.8 * kDeg : 0, 0) - shaft_) / 3;
    }
    gear_ = gear_.array().max(shaft_.array() - kGap).min(shaft_.array() + kGap);
    constexpr double kRing = 12 * kTurn;
    crank_speed_ += (kRing * kRing * (gear_ - crank_) - 0.1 * kRing * crank_speed_) * kMs;
    crank_ += crank_speed_ * kMs;
    tools_.push_back(tool_at(crank_));
    t_ = ++steps_ * kMs;
  }

  /// u, v and the pixels in a metre.
  [[nodiscard]] Vector3d project(int index, const Vector3d& point, double time) const {
    const Camera& camera = cameras_[index];
    const Eigen::AngleAxisd knock(index == 0 && time > bump ? 1 * kDeg : 0,
                                  Vector3d(0.6, 0.77, 0.2).normalized());
    const Vector3d p = knock * (camera.R_BC.transpose() * (point - camera.position));
    const double r2 = p.hnormalized().squaredNorm();
    const Vector2d pixel = camera.centre + 450 * (1 - 0.35 * r2 + 0.12 * r2 * r2) * p.hnormalized();
    return {pixel.x(), pixel.y(), 450 / p.norm()};
  }

  std::string views() {
    const Delta drawing(lab_delta());
    std::array<std::string, 2> rows;
    Vector3d gear = shaft_;
    for (int i = 0; i < 80; ++i) {
      const Eigen::Array3i place(i / 20, i / 20 % 2 == 0 ? i / 5 % 4 : 3 - i / 5 % 4,
                                 i / 5 % 2 == 0 ? i % 5 : 4 - i % 5);
      const Vector3d share = place.cast<double>() / Eigen::Array3d(3, 3, 4) - 0.5;
      const Vector3d q =
          drawing.inverse(kMiddle + share.cwiseProduct(Vector3d(0.25, 0.25, 0.225))).value();
      Vector3d shaft = q;
      for (double& angle : shaft)
        angle += motor_ == Motor::kHobby ? uniform(-0.1, 0.1) * kDeg : uniform(-0.5, 0.5) * kCount;
      gear = gear.array().max(shaft.array() - kGap).min(shaft.array() + kGap);
      for (int camera = 0; camera < 2; ++camera) {
        const Vector3d seen = project(camera, tool_at(gear) - kHover, 0);
        const double u = seen.x() + normal(0.1);
        rows[camera] += fmt::format("{}[{}, {}, {}, {}, {}]", i == 0 ? "" : ",", q[0] / kDeg,
                                    q[1] / kDeg, q[2] / kDeg, u, seen.y() + normal(0.1));
      }
    }
    const std::string rest = R"("width": 640, "height": 480, "pixels": "raw", "samples")";
    return fmt::format(R"({{"kind": "parvis-views", "format": 1, "model": "projective", "cameras":
        [{{"name": "left", {0}: [{1}]}}, {{"name": "right", {0}: [{2}]}}]}})",
                       rest, rows[0], rows[1]);
  }

  Sighting sight(int index, Role role, double radius,
                 const std::function<Vector3d(double)>& place) {
    const Camera& camera = cameras_[index];
    const double row = project(index, place(camera.next), camera.next).y();
    const double time = camera.next + camera.readout * (row / 480 - 0.5);
    const Vector3d seen = project(index, place(time), camera.next);
    const double u = seen.x() + normal(0.1);
    return {.time = time_at(camera.arrival - camera.delay + delay_error),
            .camera = index,
            .role = role,
            .point_count = 1,
            .points = {Pixel{u, seen.y() + normal(0.1)}},
            .radius_px = radius * seen.z() + normal(0.1),
            .sigma_px = 0.1};
  }

  void expose(int index, Inputs& inputs) {
    inputs.sightings.push_back(sight(index, Role::kTool, 0.01, [&](double time) -> Vector3d {
      const auto before = static_cast<std::size_t>(time / kMs);
      return tools_[before] + (tools_[before + 1] - tools_[before]) * (time / kMs - before) -
             kHover;
    }));
    const Sighting target = sight(index, Role::kTarget, 0.01,
                                  [&](double time) -> Vector3d { return goal(time) - 2 * kHover; });
    bool hidden = false;
    if (std::abs(cameras_[index].next - distractor) < 1.5) {
      const Vector3d passed = goal(distractor) - 2 * kHover;
      const Vector3d nearest = passed + 0.06 * (cameras_[1].position - passed).normalized();
      const Sighting other =
          sight(index, Role::kTarget, distractor_radius, [&](double time) -> Vector3d {
            return nearest + 0.15 * (time - distractor) * cameras_[1].R_BC.col(0);
          });
      inputs.sightings.push_back(other);  // first, as a detector that prefers it would have it
      hidden = std::hypot(other.points[0].u - target.points[0].u,
                          other.points[0].v - target.points[0].v) < other.radius_px + 5;
    }
    if (!hidden) inputs.sightings.push_back(target);
  }

  void sense(Inputs& inputs) {
    inputs.time = time_at(t_);
    inputs.joints.clear();
    inputs.joints.push_back({inputs.time, reading(), {}});
    inputs.sightings.clear();
    for (int index = 0; index < 2; ++index) {
      Camera& camera = cameras_[index];
      if (camera.arrival > t_) continue;
      if (camera.arrival > 0 && uniform(0, 1) > 0.01) expose(index, inputs);
      camera.next += 1.0 / 30;
      camera.arrival = camera.next + camera.delay + uniform(-0.5, 0.5) * camera.jitter;
    }
  }

  Motor motor_;
  std::mt19937 random_;
  Delta robot_;
  double omega_ = 0;
  double damping_ = 0;
  double dead_time_ = 0;
  std::array<Camera, 2> cameras_;

  int steps_ = 0;
  double t_ = 0;
  std::deque<Vector3d> commands_;
  Vector3d command_, held_, shaft_, gear_, crank_;
  Vector3d speed_ = Vector3d::Zero();
  Vector3d crank_speed_ = Vector3d::Zero();
  std::vector<Vector3d> tools_{kMiddle};  // one for each millisecond
};

}  // namespace parvis::test
