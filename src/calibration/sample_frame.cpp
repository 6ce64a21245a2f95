#include "calibration/sample_frame.hpp"

#include <fmt/core.h>

#include "calibration/least_squares.hpp"
#include "core/median.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "robot/angles.hpp"

namespace parvis {
namespace {

using Eigen::Isometry3d;
using Eigen::Vector3d;
using Points = std::span<const Vector3d>;

Vector3d median_point(Points points) {
  Vector3d middle;
  for (int k = 0; k < 3; ++k) {
    std::vector<double> values;
    values.reserve(points.size());
    for (const Vector3d& point : points) values.push_back(point[k]);
    middle[k] = median_of(values);
  }
  return middle;
}

std::vector<double> distances(Points from, const Isometry3d& X, Points to) {
  std::vector<double> all;
  all.reserve(from.size());
  for (std::size_t i = 0; i < from.size(); ++i) all.push_back((X * from[i] - to[i]).norm());
  return all;
}

std::vector<double> radii(Points points) {
  return distances(points, Isometry3d::Identity(),
                   std::vector(points.size(), median_point(points)));
}

void check_scale(Points measured, Points nominal) {
  const double spread = median_of(radii(nominal));
  const double ratio = median_of(radii(measured)) / spread;
  if (!(spread > 0.1 * kMm)) throw InputError("the samples' joint angles hardly differ");
  if (ratio > 0.6 && ratio < 1.6) return;
  const char* cause = "are they of this robot, with lengths in mm and angles in degrees?";
  if (ratio < 0.003) cause = "the positions are likely in metres, but must be in mm";
  if (ratio > 0.03 && ratio < 0.05) cause = "the positions are likely in inches, but must be in mm";
  if (ratio > 0.08 && ratio < 0.12) cause = "the positions are likely in cm, but must be in mm";
  if (ratio > 20 && ratio < 200) cause = "the angles are likely in radians, but must be in degrees";
  throw InputError(
      fmt::format("the measured positions spread {:.3g} times as far as the joint angles imply; {}",
                  ratio, cause));
}

}  // namespace

Isometry3d align_points(Points from, Points to, bool planar) {
  std::vector<double> misses = radii(from);
  Isometry3d X = Isometry3d::Identity();
  for (int round = 0; round < 5; ++round) {
    const double limit = 3 * median_of(misses) + 1e-9;
    Vector3d from_sum = Vector3d::Zero();
    Vector3d to_sum = Vector3d::Zero();
    Eigen::Matrix3d S = Eigen::Matrix3d::Zero();
    double count = 0;
    for (std::size_t i = 0; i < from.size(); ++i) {
      if (misses[i] > limit) continue;
      from_sum += from[i];
      to_sum += to[i];
      S += from[i] * to[i].transpose();
      ++count;
    }
    S -= from_sum * to_sum.transpose() / count;
    const Eigen::Matrix3d R =
        planar ? rotation_by({0, 0, std::atan2(S(0, 1) - S(1, 0), S(0, 0) + S(1, 1))})
               : best_rotation(S);
    X = rigid(R, (to_sum - R * from_sum) / count);
    misses = distances(from, X, to);
  }
  return X;
}

Pose moved(const Mechanism& robot, const Pose& pose, const Isometry3d& X) {
  const Vector3d position = robot.position_of(pose);
  return pose + robot.pose_at(X * position - position);
}

Isometry3d place_samples(const Mechanism& robot, double reach, const GeometryOptions& options,
                         std::vector<RobotSample>& samples) {
  const bool planar = is_planar(robot);
  std::vector<Vector3d> measured;
  std::vector<Vector3d> nominal;
  Eigen::Vector2d turn_offset = Eigen::Vector2d::Zero();
  for (const RobotSample& sample : samples) {
    const auto pose = robot.forward(sample.q);
    if (!pose) continue;
    measured.push_back(robot.position_of(sample.pose));
    nominal.push_back(robot.position_of(*pose));
    const double offset = (*pose)[2] - sample.pose[2];
    turn_offset += Eigen::Vector2d(std::cos(offset), std::sin(offset));
  }
  if (2 * measured.size() < samples.size()) {
    throw InputError(
        "at most of the samples' joint angles this robot's legs cannot meet; are they of this "
        "robot, and in degrees?");
  }
  check_scale(measured, nominal);
  Isometry3d X_BM = align_points(measured, nominal, planar);
  if (!options.free_frame) {
    const double as_given = median_of(distances(measured, Isometry3d::Identity(), nominal));
    const double aligned = median_of(distances(measured, X_BM, nominal));
    if (as_given < 0.1 * reach || as_given < 5 * aligned) return Isometry3d::Identity();
    throw InputError(fmt::format(
        "the samples lie {:.0f} mm from where the cell puts them, but only {:.1f} mm after a rigid "
        "move, so they are not in the base frame; add --free-frame",
        as_given / kMm, aligned / kMm));
  }
  for (RobotSample& sample : samples) {
    sample.pose = moved(robot, sample.pose, X_BM);
    if (planar)
      sample.pose[2] = wrap_angle(sample.pose[2] + std::atan2(turn_offset.y(), turn_offset.x()));
  }
  return X_BM;
}

Vector3d extents_of(Points points) {
  Vector3d centre = Vector3d::Zero();
  for (const Vector3d& point : points) centre += point / points.size();
  Eigen::Matrix3d scatter = Eigen::Matrix3d::Zero();
  for (const Vector3d& point : points) scatter += (point - centre) * (point - centre).transpose();
  return (eigen_of(scatter).first.cwiseMax(0) / points.size()).cwiseSqrt();
}

}  // namespace parvis
