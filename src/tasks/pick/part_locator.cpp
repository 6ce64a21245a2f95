#include "tasks/pick/part_locator.hpp"

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kMinSigma = 0.05 * kMm;
constexpr double kUnknownClassWeight = 0.25;
constexpr double kPlatformRadius = 0.085;  // with the rods' ends, of the largest robots

// A lens or a slant shears a rectangle, whose principal axis is then no longer its length. With the
// map J to pixels, and the principal axes u and v in the picture, a = Jᵀu and b = Jᵀv satisfy
//   cos(2α - ∠a - ∠b) = -cos(∠a - ∠b) (L² + W²) / (L² - W²),
// where L and W follow from the extents along u and v.
double unsheared_angle(const Sighting& sighting, const Eigen::Matrix2d& J) {
  const Vector2d u(std::cos(sighting.angle), std::sin(sighting.angle));
  const Vector2d a = J.transpose() * u;
  const Vector2d b = J.transpose() * Vector2d(-u.y(), u.x());
  const Vector2d side = J.inverse() * u;
  const double plain = std::atan2(side.y(), side.x());
  const double ratio = sighting.width_px / b.norm() / (sighting.length_px / a.norm());
  const double elongation = (1 - ratio * ratio) / (1 + ratio * ratio);
  const double cosine = -a.normalized().dot(b.normalized()) / elongation;
  // A square's angle comes from its sides, which stay its sides.
  if (sighting.width_px > 0.82 * sighting.length_px || !(std::abs(cosine) < 0.9)) {
    return plain + (ratio > 1 ? 90 * kDeg : 0);
  }
  const double middle = (std::atan2(a.y(), a.x()) + std::atan2(b.y(), b.x())) / 2;
  const double spread = std::acos(cosine) / 2;
  const auto agreement = [&](double angle) { return elongation * std::cos(2 * (angle - plain)); };
  return agreement(middle + spread) > agreement(middle - spread) ? middle + spread
                                                                 : middle - spread;
}

}  // namespace

std::optional<Vector3d> PartLocator::point_at(Pixel pixel, double z) const noexcept {
  const std::array rays{Ray<View>{&view_, {pixel.u, pixel.v}}};
  return triangulate(rays, view_.anchor().value_or(options_.top(0, options_.belt.centre)), z);
}

Pixel PartLocator::pixel_of(int kind, const Vector2d& point) const noexcept {
  const Vector2d pixel =
      view_.project({point.x(), point.y(), options_.surface_z + options_.bin(kind).height});
  return {pixel.x(), pixel.y()};
}

std::optional<PartSighting> PartLocator::locate(const Sighting& sighting) const noexcept {
  const int count = static_cast<int>(options_.bins.size());
  const int kind = sighting.id == kNoBin ? count : sighting.id;
  if (sighting.role != Role::kTarget || kind < 0 || (kind >= count && sighting.id != kNoBin))
    return {};
  // Seen at a slant, a part shows its side too, so its outline is centred halfway down.
  const PickBin& bin = options_.bin(kind);
  const auto middle = point_at(sighting.points[0], options_.surface_z + bin.height - bin.side / 2);
  if (!middle) return {};
  const ImageJacobian J = view_.jacobian(*middle);
  const Eigen::Matrix2d flat = J.leftCols<2>();
  const double scale = std::sqrt(std::abs(flat.determinant()));
  const double size = 2 * sighting.radius_px / scale / bin.diameter;
  const Vector2d place = options_.belt.to_belt(middle->head<2>());
  if (size < 0.5 || size > 1.6 || std::abs(place.y()) > options_.belt.width / 2) return {};

  PartSighting part{kind, place.x(), place.y(), std::hypot(sighting.sigma_px / scale, kMinSigma)};
  if (sighting.length_px <= 0) return part;
  if (sighting.class_id < 0) part.kind_weight = kUnknownClassWeight;
  part.angle = unsheared_angle(sighting, flat);
  // Its sides bend the outline too, so the view from straight above counts most.
  const double slant = J.col(2).norm() / scale;
  part.angle_weight = 1 / (1 + std::pow(slant / 0.25, 4));
  return part;
}

bool PartLocator::would_see(int kind, const Vector2d& point, const Vector3d& tool) const noexcept {
  const PickBin& bin = options_.bin(kind);
  const Vector3d top(point.x(), point.y(), options_.surface_z + bin.height);
  const Vector2d pixel = view_.project(top);
  const Vector2d reach = Vector2d::Constant(0.8 * bin.diameter * view_.scale(top));
  return options_.picture.contains(Eigen::AlignedBox2d(pixel - reach, pixel + reach)) &&
         (view_.project(tool) - pixel).norm() > kPlatformRadius * view_.scale(tool) + reach.x();
}

}  // namespace parvis
