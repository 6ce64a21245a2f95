#include "sim/tile_shader.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {
namespace {

using Vector = std::array<float, 3>;

constexpr int kTileSide = RayGrid::kSide;
constexpr float kAmbient = 0.55F;
constexpr float kInk = 0.1F;
constexpr float kNearest = 0.005F;  // nothing closer to the camera is drawn

constexpr TileSums::Values pixel_offsets(int stride) {
  TileSums::Values offsets{};
  for (int i = 0; i < RayGrid::kArea; ++i) offsets[i] = RayGrid::offset(i / stride % kTileSide);
  return offsets;
}
constexpr TileSums::Values kU = pixel_offsets(1);
constexpr TileSums::Values kV = pixel_offsets(kTileSide);

Vector narrow(const Eigen::Vector3d& v) {
  return {static_cast<float>(v.x()), static_cast<float>(v.y()), static_cast<float>(v.z())};
}

// By value, unlike std::clamp, so that loops with it run on several pixels at once.
float positive(float x) { return x > 0 ? x : 0; }
float unit_clamp(float x) { return x < 1 ? positive(x) : 1; }

float lambert(float cosine) { return kAmbient + (1 - kAmbient) * positive(cosine); }

}  // namespace

TileShader::TileShader(const SimShape& shape, const Eigen::Vector3d& sun)
    : form_(shape.form),
      radius_(static_cast<float>(shape.radius)),
      bore_(static_cast<float>(shape.bore)),
      farthest_(static_cast<float>(shape.centre.norm() + shape.radius + shape.half_size.z())),
      gloss_(shape.paint.gloss),
      print_(shape.print) {
  if (form_ == SimShape::Form::kRod) {
    origin_ = narrow(shape.centre);
    extent_ = narrow(shape.end - shape.centre);
    sun_ = narrow(sun);
    return;
  }
  origin_ = narrow(-shape.axes.transpose() * shape.centre);
  extent_ = narrow(shape.half_size);
  sun_ = narrow(shape.axes.transpose() * sun);
  for (int i = 0; i < 3; ++i) axes_[i] = narrow(shape.axes.col(i));
}

// Seen along the unit ray r, the rod's axis a + t e comes nearest at the offset o. The ray is
// inside the outline by (radius - |o|) / range, and the cover rises from 0 to 1 over one pixel of
// that.
template <bool Glossy>
void TileShader::add_rod(const RayGrid::Tile& tile, TileSums& sums) const noexcept {
  const RayGrid::Tile rays = tile;
  const auto [ax, ay, az] = origin_;
  const auto [ex, ey, ez] = extent_;
  const auto [sx, sy, sz] = sun_;
  const float radius = radius_;
  const float stretch = 1 + rays.x0 * rays.x0 + rays.y0 * rays.y0;
  const float pixel = std::sqrt(rays.dx_du * rays.dy_dv / (stretch * std::sqrt(stretch)));

  for (int i = 0; i < RayGrid::kArea; ++i) {
    const float x = rays.x(kU[i], kV[i]);
    const float y = rays.y(kU[i], kV[i]);
    const float rz = 1 / std::sqrt(1 + x * x + y * y);
    const float rx = x * rz;
    const float ry = y * rz;
    const float a_along = ax * rx + ay * ry + az * rz;
    const float e_along = ex * rx + ey * ry + ez * rz;
    const float px = ex - e_along * rx;
    const float py = ey - e_along * ry;
    const float pz = ez - e_along * rz;
    const float t =
        unit_clamp(-(ax * px + ay * py + az * pz) / (px * px + py * py + pz * pz + 1e-12F));
    const float ox = ax - a_along * rx + t * px;
    const float oy = ay - a_along * ry + t * py;
    const float oz = az - a_along * rz + t * pz;
    const float off_squared = ox * ox + oy * oy + oz * oz;
    const float range = a_along + t * e_along;

    const float inside = unit_clamp(0.5F + (radius - std::sqrt(off_squared)) / (range * pixel));
    const float cover = range > radius + kNearest ? inside : 0;
    const float bulge = std::sqrt(positive(radius * radius - off_squared));
    const float to_sun = (ox + bulge * rx) * sx + (oy + bulge * ry) * sy + (oz + bulge * rz) * sz;
    float matt = cover;
    if constexpr (Glossy) {
      // Blinn's highlight: the 32nd power of the cosine from the normal to half way to the sun.
      const float half_way = std::sqrt(positive(2 - 2 * (rx * sx + ry * sy + rz * sz)) + 1e-6F);
      float shine = unit_clamp((bulge - to_sun) / (radius * half_way));
      for (int doubling = 0; doubling < 5; ++doubling) shine *= shine;
      sums.shine[i] += cover * gloss_ * shine;
      matt -= cover * gloss_ * shine;
    }
    sums.cover[i] += cover;
    sums.light[i] += matt * lambert(unit_clamp(-to_sun / radius));
    sums.range[i] += cover * (range - bulge);
  }
}

void TileShader::add(const RayGrid::Tile& tile, TileSums& sums) const noexcept {
  if (form_ != SimShape::Form::kRod) {
    add_solid(tile, sums);
  } else if (gloss_ > 0) {
    add_rod<true>(tile, sums);
  } else {
    add_rod<false>(tile, sums);
  }
}

void TileShader::add_solid(const RayGrid::Tile& tile, TileSums& sums) const noexcept {
  // Most tiles are empty: their middle ray misses even a solid grown by the tile's reach.
  const float reach = 0.8F * kTileSide * std::max(tile.dx_du, tile.dy_dv) * farthest_;
  if (meet(ray_of(tile, 0, 0), reach).face == 0) return;

  std::array<std::array<Hit, kTileSide + 1>, kTileSide + 1> corners;
  for (int v = 0; v <= kTileSide; ++v) {
    for (int u = 0; u <= kTileSide; ++u) {
      corners[v][u] = cast(tile, RayGrid::offset(u) - 0.5F, RayGrid::offset(v) - 0.5F);
    }
  }
  const float range_per_depth = std::sqrt(1 + tile.x0 * tile.x0 + tile.y0 * tile.y0);

  for (int i = 0; i < RayGrid::kArea; ++i) {
    const auto add_hit = [&](const Hit& hit, float weight) {
      if (hit.face == 0) return;
      sums.cover[i] += weight;
      sums.light[i] += weight * hit.light;
      sums.range[i] += weight * hit.depth * range_per_depth;
    };
    const Hit* above = &corners[i / kTileSide][i % kTileSide];
    const Hit* below = &corners[i / kTileSide + 1][i % kTileSide];
    const int face = above->face;
    if (face == above[1].face && face == below->face && face == below[1].face) {
      add_hit(*above, 0.5F);
      add_hit(below[1], 0.5F);
      continue;
    }
    // A Fibonacci lattice: no two samples share a row or a column, and their mean is the centre.
    constexpr int kSamples = 13;
    for (int k = 0; k < kSamples; ++k) {
      const float u = static_cast<float>(k - 6) / kSamples;
      const float v = static_cast<float>((8 * k + 10) % kSamples - 6) / kSamples;
      add_hit(cast(tile, kU[i] + u, kV[i] + v), 1.0F / kSamples);
    }
  }
}

inline Vector TileShader::ray_of(const RayGrid::Tile& tile, float u, float v) const noexcept {
  const float x = tile.x(u, v);
  const float y = tile.y(u, v);
  Vector ray;
  for (int i = 0; i < 3; ++i) ray[i] = axes_[i][0] * x + axes_[i][1] * y + axes_[i][2];
  return ray;
}

inline TileShader::Hit TileShader::meet(const Vector& ray, float growth) const noexcept {
  return form_ == SimShape::Form::kTube ? meet_tube(ray, growth) : meet_box(ray, growth);
}

inline TileShader::Hit TileShader::cast(const RayGrid::Tile& tile, float u,
                                        float v) const noexcept {
  const Hit hit = meet(ray_of(tile, u, v), 0);
  return hit.depth > kNearest ? hit : Hit{};
}

// A ray enters through an end, the outer wall, or from the bore through the inner wall.
inline TileShader::Hit TileShader::meet_tube(const Vector& ray, float growth) const noexcept {
  const float radius = radius_ + growth;
  const float bore = positive(bore_ - growth);
  const float half_height = extent_[2] + growth;
  const auto& [x, y, z] = origin_;
  const float end = std::copysign(1.0F, -ray[2]);
  const float to_end = (end * half_height - z) / ray[2];
  const float end_x = x + to_end * ray[0];
  const float end_y = y + to_end * ray[1];
  const float off_squared = end_x * end_x + end_y * end_y;
  const bool in_bore = off_squared < bore * bore;
  if (!in_bore && off_squared <= radius * radius) return {1, lambert(end * sun_[2]), to_end};

  const float wall = in_bore ? -bore : radius;
  const float level = ray[0] * ray[0] + ray[1] * ray[1];
  const float miss = x * ray[1] - y * ray[0];
  const float discriminant = level * wall * wall - miss * miss;
  if (discriminant <= 0) return {};
  const float depth =
      (-(x * ray[0] + y * ray[1]) - std::copysign(std::sqrt(discriminant), wall)) / level;
  if (std::abs(z + depth * ray[2]) > half_height) return {};
  const float to_sun = (x + depth * ray[0]) * sun_[0] + (y + depth * ray[1]) * sun_[1];
  return {2, lambert(to_sun / wall), depth};
}

inline TileShader::Hit TileShader::meet_box(const Vector& ray, float growth) const noexcept {
  float enter = 0;
  float leave = 1e9F;
  int axis = 0;
  for (int i = 0; i < 3; ++i) {
    const float per_length = 1 / ray[i];
    const float half = std::copysign(extent_[i] + growth, ray[i]);
    const float near = (-half - origin_[i]) * per_length;
    if (near > enter) {
      enter = near;
      axis = i;
    }
    leave = std::min(leave, (half - origin_[i]) * per_length);
  }
  if (enter > leave) return {};

  const float light = lambert(ray[axis] < 0 ? sun_[axis] : -sun_[axis]);
  const bool inked = print_ != nullptr &&
                     (*print_)(axis, {origin_[0] + enter * ray[0], origin_[1] + enter * ray[1],
                                      origin_[2] + enter * ray[2]});
  return inked ? Hit{4, kInk * light, enter} : Hit{1 + axis, light, enter};
}

}  // namespace parvis
