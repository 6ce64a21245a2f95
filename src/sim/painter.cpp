#include "sim/painter.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr int kSide = RayGrid::kSide;
constexpr double kMaxMoments = 24;

}  // namespace

void Painter::paint(std::span<const SimShape> opening, std::span<const SimShape> closing,
                    const Vector3d& sun, std::span<std::uint8_t> pixels) {
  patches_.clear();
  order_.clear();
  for (std::size_t i = 0; i < opening.size(); ++i) add_shape(opening[i], closing[i], sun);

  std::ranges::sort(order_);
  for (auto first = order_.begin(); first != order_.end();) {
    const auto last = std::find_if(first, order_.end(),
                                   [&](const TileAndPatch& p) { return p.first != first->first; });
    blend({first, last}, pixels);
    first = last;
  }
}

void Painter::add_shape(const SimShape& opening, const SimShape& closing, const Vector3d& sun) {
  const SimShape middle = SimShape::between(opening, closing, 0.5);
  const Vector3d along = middle.end - middle.centre;
  const double travel =
      std::max((closing.centre - opening.centre).norm(), (closing.end - opening.end).norm());
  const double near = std::min(middle.centre.norm(), middle.end.norm());
  const double far = std::max(middle.centre.norm(), middle.end.norm());

  // Moments half a pixel apart; large shapes, which cost most and which nothing measures, get
  // fewer.
  const double pixel = rays_.widest_pixel * near;
  const bool large = along.norm() + 2 * middle.radius > 60 * pixel && middle.print == nullptr;
  const double spacing = (large ? 1.5 : 0.5) * pixel;
  const int count = static_cast<int>(std::min(kMaxMoments, 1 + travel / (spacing + 1e-12)));
  moments_.clear();
  for (int k = 0; k < count; ++k) {
    moments_.emplace_back(SimShape::between(opening, closing, (k + 0.5) / count), sun);
  }

  const double reach = middle.form == SimShape::Form::kTube
                           ? std::hypot(middle.radius, middle.half_size.z())
                           : middle.radius;
  const int span = static_cast<int>(std::bit_ceil<unsigned>(std::max(rays_.columns, rays_.rows)));
  descend({middle.centre, along, reach + travel / 2, far + reach}, middle.paint, 0, 0, span);
}

// Halves a square of `span` × `span` tiles for as long as its cone of rays may meet the shape.
void Painter::descend(const Bound& bound, const Paint& paint, int column, int row, int span) {
  if (column >= rays_.columns || row >= rays_.rows) return;
  const RayGrid::Tile& tile = rays_.tile(std::min(column + span / 2, rays_.columns - 1),
                                         std::min(row + span / 2, rays_.rows - 1));
  const Vector3d ray = Vector3d(tile.x0, tile.y0, 1).normalized();
  const Vector3d from = bound.from - bound.from.dot(ray) * ray;
  const Vector3d along = bound.along - bound.along.dot(ray) * ray;
  const double nearest = std::clamp(-from.dot(along) / (along.squaredNorm() + 1e-18), 0.0, 1.0);
  const int half = span / 2;
  const double cone = std::numbers::sqrt2 * (half + 0.5) * kSide * rays_.widest_pixel;
  const double reach = bound.radius + cone * bound.farthest;
  if ((from + nearest * along).squaredNorm() > reach * reach) return;

  if (span > 1) {
    for (int i = 0; i < 4; ++i)
      descend(bound, paint, column + i % 2 * half, row + i / 2 * half, half);
    return;
  }
  Patch patch{{}, paint, 1 / static_cast<float>(moments_.size())};
  for (const TileShader& moment : moments_) moment.add(tile, patch.sums);
  if (std::ranges::all_of(patch.sums.cover, [](float cover) { return cover == 0; })) return;
  order_.emplace_back(row * rays_.columns + column, static_cast<int>(patches_.size()));
  patches_.push_back(patch);
}

void Painter::blend(std::span<const TileAndPatch> layers, std::span<std::uint8_t> pixels) {
  const int left = layers.front().first % rays_.columns * kSide;
  const int top = layers.front().first / rays_.columns * kSide;
  for (int i = 0; i < RayGrid::kArea; ++i) {
    const int u = left + i % kSide;
    const int v = top + i / kSide;
    if (u >= rays_.width || v >= rays_.height) continue;
    std::uint8_t* pixel = &pixels[3 * (v * rays_.width + u)];
    const auto lay = [&](const Patch& patch) {
      const float behind = 1 - patch.weight * patch.sums.cover[i];
      const float light = patch.weight * patch.sums.light[i];
      const float white = 255 * patch.weight * patch.sums.shine[i];
      const std::array colour{patch.paint.blue, patch.paint.green, patch.paint.red};
      for (int c = 0; c < 3; ++c) {
        const float level = behind * static_cast<float>(pixel[c]) + light * colour[c] + white;
        pixel[c] = static_cast<std::uint8_t>(static_cast<int>(2 * level + 1) / 2);
      }
    };
    if (layers.size() == 1) {
      lay(patches_[layers.front().second]);
      continue;
    }

    by_range_.clear();
    for (const auto& [tile, index] : layers) {
      const Patch& patch = patches_[index];
      const float cover = patch.sums.cover[i];
      if (cover > 0) by_range_.emplace_back(patch.sums.range[i] / cover, &patch);
    }
    if (by_range_.size() > 1) std::ranges::sort(by_range_, std::greater{});
    for (const auto& [range, patch] : by_range_) lay(*patch);
  }
}

}  // namespace parvis
