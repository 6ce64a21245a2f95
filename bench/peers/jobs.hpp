#pragma once

#include <Eigen/Core>
#include <memory>
#include <vector>

#include "control/follow/law.hpp"
#include "control/follow/target_estimator.hpp"
#include "parvis/vision/frame.hpp"

// The inputs that Parvis and its peers share. The benchmarks time each pair on them, and
// agreement_test.cpp compares their answers.
namespace parvis::bench {

/// A red ball among spots and bars.
struct BallPicture {
  Frame frame;
  Pixel ball;
};
[[nodiscard]] BallPicture ball_picture(int width, int height, double seconds = 0);
/// One lap of that ball at 640 × 480, at 60 frames a second.
[[nodiscard]] const std::vector<BallPicture>& ball_lap();

/// One step of the camera-space law, from the errors in two pictures to three joint velocities.
class LawJob {
 public:
  static constexpr double kGain = 3.1;

  LawJob(const Eigen::Vector3d& platform, const Eigen::Vector3d& target);

  [[nodiscard]] Joints step() {
    return law_->step({robot_, estimator_, goal_, Eigen::Vector3d::Zero(), 0.05, true});
  }

  /// For the peer, by finite differences of the true cameras and robot.
  std::array<double, 12> pixels_by_position{};
  std::array<double, 9> position_by_joints{};
  std::array<double, 4> error{};

 private:
  RobotState robot_;
  TrajectoryPoint goal_;
  TargetEstimator estimator_;
  std::unique_ptr<Law> law_;
};

/// 410 noisy samples of one camera's view.
[[nodiscard]] std::vector<ViewSample> refit_samples();

/// ViewFit::near as a textbook has it: weigh the rows of the design matrix, which is kept, and
/// form and solve the normal equations.
class EigenRefit {
 public:
  explicit EigenRefit(std::vector<ViewSample> samples);
  [[nodiscard]] LinearView near(const Eigen::Vector3d& point);

 private:
  std::vector<ViewSample> samples_;
  Eigen::Matrix4d T_point_;  // centres and scales
  Eigen::Matrix3d T_pixel_;  // undoes that
  Eigen::MatrixXd rows_;     // with the right-hand side as the last column
  Eigen::MatrixXd weighted_;
  Eigen::VectorXd roots_;  // of the weights
};

}  // namespace parvis::bench
