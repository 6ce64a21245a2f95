#include "parvis/optics/lens.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numbers>

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

// Projects along the tilted sensor's normal, as OpenCV does.
Vector2d tilt(const Vector2d& m, double tau_x, double tau_y) {
  const double cos_x = std::cos(tau_x);
  const double sin_x = std::sin(tau_x);
  const double cos_y = std::cos(tau_y);
  const double sin_y = std::sin(tau_y);
  const double w = sin_y * m.x() - cos_y * sin_x * m.y() + cos_y * cos_x;
  return Vector2d(cos_x * m.x(), cos_y * m.y() - sin_x * sin_y * m.x()) / w;
}

// Distorts `m`, the ray's bearing times tan θ or, for a fisheye, times θ.
Vector2d bend(const Lens& lens, const Vector2d& m) {
  const auto& d = lens.distortion;
  const double r2 = m.squaredNorm();
  if (lens.model == LensModel::kFisheye) {
    return m * (1 + r2 * (d[0] + r2 * (d[1] + r2 * (d[2] + r2 * d[3]))));
  }
  const double radial =
      (1 + r2 * (d[0] + r2 * (d[1] + r2 * d[4]))) / (1 + r2 * (d[5] + r2 * (d[6] + r2 * d[7])));
  const double x = m.x();
  const double y = m.y();
  const Vector2d bent(
      x * radial + 2 * d[2] * x * y + d[3] * (r2 + 2 * x * x) + r2 * (d[8] + r2 * d[9]),
      y * radial + 2 * d[3] * x * y + d[2] * (r2 + 2 * y * y) + r2 * (d[10] + r2 * d[11]));
  return d[12] == 0 && d[13] == 0 ? bent : tilt(bent, d[12], d[13]);
}

// Newton's method from the centre outward, in steps short enough not to leap over a fold.
std::optional<Vector2d> unbend(const Lens& lens, const Vector2d& bent) {
  constexpr double kProbe = 1e-7;
  Vector2d m = Vector2d::Zero();
  for (int iteration = 0; iteration < 60; ++iteration) {
    const Vector2d at = bend(lens, m);
    if ((bent - at).squaredNorm() < 1e-24) return m;
    Eigen::Matrix2d slope;
    slope.col(0) = (bend(lens, m + Vector2d(kProbe, 0)) - at) / kProbe;
    slope.col(1) = (bend(lens, m + Vector2d(0, kProbe)) - at) / kProbe;
    if (!(slope.determinant() > 0 && slope.trace() > 0)) return std::nullopt;
    const Vector2d step = slope.inverse() * (bent - at);
    m += step * std::min(1.0, (0.2 + 0.2 * m.norm()) / step.norm());
  }
  return std::nullopt;
}

}  // namespace

std::string_view name_of(LensModel model) noexcept {
  constexpr std::array<std::string_view, 3> kNames{"radial-tangential", "rational", "fisheye"};
  return kNames[static_cast<std::size_t>(model)];
}

std::span<const double> Lens::coefficients() const noexcept {
  if (model == LensModel::kFisheye) return {distortion.data(), 4};
  if (model == LensModel::kRadialTangential) return {distortion.data(), 5};
  const auto zero_from = [&](std::size_t first) {
    return std::all_of(distortion.begin() + first, distortion.end(),
                       [](double value) { return value == 0; });
  };
  if (zero_from(8)) return {distortion.data(), 8};
  return {distortion.data(), zero_from(12) ? 12U : 14U};
}

std::optional<Vector2d> Lens::project(const Vector3d& p_C) const noexcept {
  Vector2d m = p_C.head<2>();
  if (const double off_axis = model == LensModel::kFisheye ? m.norm() : 0; off_axis > 0) {
    m *= std::atan2(off_axis, p_C.z()) / off_axis;
  } else if (p_C.z() > 0) {
    m /= p_C.z();
  } else {
    return std::nullopt;
  }
  const Vector2d bent = bend(*this, m);
  if (!bent.allFinite()) return std::nullopt;
  return Vector2d(fx * bent.x() + skew * bent.y() + cx, fy * bent.y() + cy);
}

std::optional<Vector3d> Lens::unproject(const Vector2d& pixel) const noexcept {
  const double y = (pixel.y() - cy) / fy;
  const auto m = unbend(*this, {(pixel.x() - cx - skew * y) / fx, y});
  if (!m) return std::nullopt;
  const double theta = m->norm();
  if (model != LensModel::kFisheye || theta == 0) return Vector3d(m->x(), m->y(), 1).normalized();
  if (theta >= std::numbers::pi) return std::nullopt;
  const Vector2d across = *m * std::sin(theta) / theta;
  return Vector3d(across.x(), across.y(), std::cos(theta));
}

std::optional<Vector2d> Lens::undistort(const Vector2d& pixel) const noexcept {
  const auto ray = unproject(pixel);
  if (!ray || ray->z() <= 0) return std::nullopt;
  return Vector2d(fx * ray->x() / ray->z() + cx, fy * ray->y() / ray->z() + cy);
}

std::optional<Vector2d> Lens::distort(const Vector2d& ideal) const noexcept {
  return project({(ideal.x() - cx) / fx, (ideal.y() - cy) / fy, 1});
}

}  // namespace parvis
