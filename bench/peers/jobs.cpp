#include "jobs.hpp"

#include <Eigen/Cholesky>

#include "support/toy_cell.hpp"
#include "support/vision_peers.hpp"

namespace parvis::bench {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using test::ToyCell;

TargetEstimator two_camera_estimator() {
  std::vector<View> views;
  views.reserve(2);
  for (int camera = 0; camera < 2; ++camera) {
    views.emplace_back(test::toy_samples(ToyCell::azimuth(camera)), ViewModel::kProjective);
  }
  return {std::move(views), ToyCell::follow_options().estimator};
}

}  // namespace

BallPicture ball_picture(int width, int height, double seconds) {
  const double angle = 4 * CV_PI * seconds;
  const Pixel ball{0.6 * width + 20 * std::cos(angle) + 0.3, 0.4 * height + 20 * std::sin(angle)};
  return {test::cluttered_scene(width, height, ball, width / 40.0).frame(seconds), ball};
}

const std::vector<BallPicture>& ball_lap() {
  static const std::vector<BallPicture> kLap = [] {
    std::vector<BallPicture> lap(30);
    for (int i = 0; BallPicture & picture : lap) picture = ball_picture(640, 480, i++ / 60.0);
    return lap;
  }();
  return kLap;
}

LawJob::LawJob(const Vector3d& platform, const Vector3d& target)
    : goal_(at_rest(platform)),
      estimator_(two_camera_estimator()),
      law_(make_csm_velocity_law(test::lab_model(), 2, {.gain = kGain, .feedforward = false})) {
  const FollowOptions options = ToyCell::follow_options();
  const Vector3d marker = platform + options.marker;
  const Vector3d wanted = target + options.estimator.offset;
  const auto pixel = [](int camera, const Vector3d& point) {
    return test::toy_pixel(ToyCell::azimuth(camera), point);
  };
  const auto mechanism = test::lab_model().mechanism;
  const Joints q = mechanism->inverse(platform).value();
  robot_ = {{}, q, Joints::Zero(3), platform, q, platform};
  for (int frame = 0; frame < 8; ++frame) {
    robot_.time = time_at(0.02 * frame);
    const int camera = frame % 2;
    FrameObservation observation{.camera = camera,
                                 .time = robot_.time,
                                 .tool = ImagePoint{pixel(camera, marker), 8, 0.05},
                                 .marker = marker};
    observation.candidates.push_back({pixel(camera, target), 8, 0.05});
    estimator_.observe(observation, robot_.time);
    estimator_.advance(robot_.time);
    law_->observe(observation, estimator_);
  }

  constexpr double kStep = 1e-6;
  for (int column = 0; column < 3; ++column) {
    const Vector3d nudge = kStep * Vector3d::Unit(column);
    const Pose moved = (*mechanism->forward(q + nudge) - platform) / kStep;
    for (int row = 0; row < 3; ++row) position_by_joints[3 * row + column] = moved[row];
    for (int row = 0; row < 4; ++row) {
      const Vector2d there = pixel(row / 2, wanted);
      pixels_by_position[3 * row + column] =
          (pixel(row / 2, wanted + nudge) - there)[row % 2] / kStep;
      error[row] = (there - pixel(row / 2, marker))[row % 2];
    }
  }
}

std::vector<ViewSample> refit_samples() {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> within(-0.125, 0.125);
  std::normal_distribution<double> noise(0, 0.3);
  std::vector<ViewSample> samples(410);
  for (ViewSample& sample : samples) {
    sample.point = {within(random), within(random), within(random) - 0.42};
    sample.pixel = test::toy_pixel(0.3, sample.point) + Vector2d{noise(random), noise(random)};
  }
  return samples;
}

EigenRefit::EigenRefit(std::vector<ViewSample> samples)
    : samples_(std::move(samples)), rows_(2 * samples_.size(), 12), roots_(rows_.rows()) {
  Eigen::AlignedBox3d points;
  for (const ViewSample& sample : samples_) points.extend(sample.point);
  T_point_ = (Eigen::Scaling(8.0) * Eigen::Translation3d(-points.center())).matrix();
  T_pixel_ << 100, 0, 320, 0, 100, 240, 0, 0, 1;
  rows_.setZero();
  for (int row = 0; const ViewSample& sample : samples_) {
    const Eigen::Vector4d X = T_point_ * sample.point.homogeneous();
    for (int axis = 0; axis < 2; ++axis, ++row) {
      const double s = (sample.pixel[axis] - T_pixel_(axis, 2)) / T_pixel_(axis, axis);
      for (int k = 0; k < 4; ++k) {
        rows_(row, 4 * axis + k) = X[k];
        rows_(row, 8 + k) = k < 3 ? -s * X[k] : s;
      }
    }
  }
}

LinearView EigenRefit::near(const Vector3d& point) {
  for (int row = 0; const ViewSample& sample : samples_) {
    const double distance = std::sqrt((sample.point - point).squaredNorm() + 5e-3 * 5e-3);
    roots_[row] = roots_[row + 1] = 1 / std::sqrt(distance);
    row += 2;
  }
  weighted_.noalias() = roots_.asDiagonal() * rows_;
  Eigen::Matrix<double, 12, 12> normal = Eigen::Matrix<double, 12, 12>::Zero();
  normal.selfadjointView<Eigen::Lower>().rankUpdate(weighted_.transpose());
  const Eigen::Matrix<double, 11, 11> left = normal.topLeftCorner<11, 11>();
  const Eigen::Matrix<double, 11, 1> right = normal.bottomLeftCorner<1, 11>().transpose();
  Eigen::Matrix<double, 12, 1> entries;
  entries << left.llt().solve(right), 1;
  const Eigen::Matrix<double, 3, 4> P = entries.reshaped<Eigen::RowMajor>(3, 4);
  return {T_pixel_ * P * T_point_};
}

}  // namespace parvis::bench
