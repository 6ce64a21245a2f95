#include "cell/calibrate/joint_directions.hpp"

#include <fmt/format.h>

#include <Eigen/LU>
#include <algorithm>

#include "cell/calibrate/calibration_mover.hpp"
#include "cell/calibrate/without_work_box.hpp"
#include "control/follow/frame_observation.hpp"
#include "devices/drives/drive_options.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using ProbePoses = std::vector<std::vector<CalibrationSample>>;  // [pose][camera]

// Where it stands, and then to either side of that in each joint, as far as the limits allow.
ProbePoses probe_joints(const Cell& cell, CellIo& io, JobMonitor& monitor) {
  constexpr double kProbe = 4 * kDeg;
  const Cell free = without_work_box(cell);
  const Mechanism& mechanism = *cell.robot().mechanism;
  CalibrationMover mover(free, io, monitor);
  ProbePoses poses;
  const auto look = [&] {
    auto& pose = poses.emplace_back();
    for (const auto& frames : mover.sample()) pose.push_back(frames.front());
  };
  look();
  const RobotState start = *mover.joints().state();
  for (int i = 0; i < 2 * kMaxLegs; ++i) {
    monitor.progress("Testing the joints' directions", i / (2.0 * kMaxLegs));
    const Joints q = start.position +
                     (i % 2 == 0 ? -kProbe : kProbe) * Joints::Unit(start.position.size(), i / 2);
    const auto pose = mechanism.forward_near(q, start.pose);
    if (pose && cell.model().joint_limits->contains(q) && mover.move_to(*pose)) look();
  }
  return poses;
}

// Of the things of the marker's colour, the way of the one that moves most; empty if none does.
std::vector<Vector2d> marker_way(const ProbePoses& poses, std::size_t camera) {
  std::vector<Vector2d> best;
  double furthest = 4.0 * poses.size();  // pixels; less would be too inexact
  for (const ImagePoint& first : find_candidates(poses[0][camera].sightings, Role::kTool)) {
    const auto distance = [&](const ImagePoint& seen) { return (seen.pixel - first.pixel).norm(); };
    std::vector<Vector2d> way;
    double sum = 0;
    for (const auto& pose : poses) {
      const Candidates seen = find_candidates(pose[camera].sightings, Role::kTool);
      const ImagePoint* nearest = std::ranges::min_element(seen, {}, distance);
      if (nearest == seen.end() || std::abs(nearest->radius_px / first.radius_px - 1) > 0.25) break;
      way.push_back(nearest->pixel);
      sum += distance(*nearest);
    }
    if (way.size() < poses.size() || sum < furthest) continue;
    furthest = sum;
    best = way;
  }
  return best;
}

// 0 if the pixels are a scaled orthographic view of the points: log σ₁/σ₂ of the fitted map, and
// the share of the motion that it leaves unexplained.
double orthographic_misfit(const std::vector<Vector3d>& points,
                           const std::vector<Vector2d>& pixels) {
  Eigen::Matrix4d normal = Eigen::Matrix4d::Zero();
  Eigen::Matrix<double, 2, 4> right = Eigen::Matrix<double, 2, 4>::Zero();
  const auto row = [&](std::size_t i) {
    const Vector3d p = points[i] - points[0];
    return Eigen::Vector4d(p.x(), p.y(), p.z(), 1);
  };
  for (std::size_t i = 0; i < points.size(); ++i) {
    normal += row(i) * row(i).transpose();
    right += pixels[i] * row(i).transpose();
  }
  const Eigen::Matrix<double, 2, 4> P = right * normal.inverse();
  double missed = 0;
  double moved = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    missed += (P * row(i) - pixels[i]).squaredNorm();
    moved += (pixels[i] - pixels[0]).squaredNorm();
  }
  const Eigen::Matrix2d S = P.leftCols<3>() * P.leftCols<3>().transpose();
  const double skew = std::acosh(std::max(1.0, S.trace() / 2 / std::sqrt(S.determinant()))) / 2;
  return std::isfinite(skew) ? skew + std::sqrt(missed / moved) : HUGE_VAL;
}

// Bit i of `reversed` says that joint i turns the wrong way. The mean over the cameras that tell.
double misfit_if_reversed(const Mechanism& mechanism, const ProbePoses& poses, unsigned reversed) {
  std::vector<Vector3d> points;
  for (const auto& pose : poses) {
    Joints q = pose.front().q;
    for (int i = 0; i < kMaxLegs; ++i) q[i] *= (reversed >> i & 1U) != 0 ? -1 : 1;
    const auto reached = mechanism.forward(q);
    if (!reached) return HUGE_VAL;
    points.push_back(mechanism.position_of(*reached));
  }
  double sum = 0;
  int count = 0;
  for (std::size_t camera = 0; camera < poses.front().size(); ++camera) {
    const std::vector<Vector2d> way = marker_way(poses, camera);
    if (way.empty()) continue;
    sum += orthographic_misfit(points, way);
    ++count;
  }
  return sum / std::max(count, 1);
}

}  // namespace

void check_joint_directions(const Cell& cell, CellIo& io, JobMonitor& monitor) {
  // A lens stretches the rim of its picture by about so much.
  constexpr double kMaxUsualMisfit = 0.15;
  // Steppers have shown their directions by finding their end switches.
  if (cell.drive() == nullptr || cell.robots.size() > 1 || is_planar(cell.robot().geometry) ||
      cell.drive()->arms() == MotorKind::kStepper) {
    return;
  }
  const ProbePoses poses = probe_joints(cell, io, monitor);
  if (poses.size() < 6) return;
  std::array<double, 1U << kMaxLegs> misfits{};
  for (unsigned reversed = 0; reversed < misfits.size(); ++reversed) {
    misfits[reversed] = misfit_if_reversed(*cell.robot().mechanism, poses, reversed);
  }
  const auto best = static_cast<unsigned>(std::ranges::min_element(misfits) - misfits.begin());
  if (misfits[0] < kMaxUsualMisfit || !(misfits[best] < 0.4 * misfits[0])) return;

  std::vector<int> joints;
  std::vector<int> directions;
  for (const MotorOptions& motor : std::span(cell.drive()->motors).first(kMaxLegs)) {
    const bool wrong = (best >> directions.size() & 1U) != 0;
    directions.push_back((motor.ratio < 0) == wrong ? 1 : -1);
    if (wrong) joints.push_back(static_cast<int>(directions.size()));
  }
  throw JobError(
      fmt::format("in a small move of each joint, the cameras saw joint {} turn the wrong way; set "
                  "drive.direction = [{}]",
                  fmt::join(joints, " and joint "), fmt::join(directions, ", ")));
}

}  // namespace parvis
