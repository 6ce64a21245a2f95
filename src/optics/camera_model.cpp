#include "parvis/optics/camera_model.hpp"

#include "optics/view.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using SightLine = Eigen::ParametrizedLine<double, 3>;

std::optional<SightLine> sight_line(const CameraModel& camera, const Vector2d& pixel) {
  const auto ray = camera.lens.unproject(pixel);
  if (!ray) return std::nullopt;
  const Eigen::Isometry3d X_BC = camera.X_CB.inverse();
  return SightLine(X_BC.translation(), X_BC.linear() * *ray);
}

// Each line fixes the two directions across it.
std::optional<Vector3d> nearest_to_lines(std::span<const CameraModel> cameras,
                                         std::span<const Vector2d> pixels) {
  MotionSolver solver;
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    const auto line = sight_line(cameras[i], pixels[i]);
    if (!line) return std::nullopt;
    ImageJacobian across;
    across.row(0) = line->direction().unitOrthogonal();
    across.row(1) = line->direction().cross(line->direction().unitOrthogonal());
    solver.add(across, across * line->origin());
  }
  return solver.solve();
}

}  // namespace

std::optional<Vector2d> CameraModel::project(const Vector3d& p_BO) const noexcept {
  return lens.project(X_CB * p_BO);
}

std::optional<Vector3d> CameraModel::locate(const Vector2d& pixel, double z) const noexcept {
  const auto line = sight_line(*this, pixel);
  if (!line) return std::nullopt;
  const double range = (z - line->origin().z()) / line->direction().z();
  if (!(range > 0 && std::isfinite(range))) return std::nullopt;
  return line->pointAt(range);
}

std::optional<Vector3d> triangulate_point(std::span<const CameraModel> cameras,
                                          std::span<const Vector2d> pixels) noexcept {
  constexpr int kIterations = 5;
  constexpr double kNudge = 1e-7;
  if (cameras.size() < 2 || cameras.size() != pixels.size()) return std::nullopt;
  auto point = nearest_to_lines(cameras, pixels);
  for (int iteration = 0; point && iteration < kIterations; ++iteration) {
    MotionSolver solver;
    for (std::size_t i = 0; i < cameras.size(); ++i) {
      const auto pixel = cameras[i].project(*point);
      if (!pixel) return std::nullopt;
      ImageJacobian J;
      for (int axis = 0; axis < 3; ++axis) {
        const auto nudged = cameras[i].project(*point + kNudge * Vector3d::Unit(axis));
        J.col(axis) = (nudged.value_or(*pixel) - *pixel) / kNudge;
      }
      solver.add(J, pixels[i] - *pixel);
    }
    const auto step = solver.solve();
    if (!step || !step->allFinite()) return std::nullopt;
    *point += *step;
    if (step->norm() < kNudge) break;
  }
  return point;
}

}  // namespace parvis
