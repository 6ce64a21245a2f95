#include "vision/objects/part_classes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace parvis {
namespace {

constexpr int kQuantiles = 5;

// The differences at which a part no longer belongs to a class, each taken alone.
constexpr double kClassColorLimit = 24;   // grey levels
constexpr double kClassSizeLimit = 0.22;  // a share, and this many pixels besides:
constexpr double kClassSizeSlack = 2;
constexpr double kClassFillLimit = 0.14;

// Squared, and 1 at the class's limit.
double feature_distance(const PartFeatures& part, const PartFeatures& example, bool whole) {
  constexpr double kMaxLightChange = 2;
  constexpr double kMaxUnexplainedGain = 1.1;
  constexpr double kDarkSurface = 10;  // tells little of the light
  const double light = std::clamp(
      (example.surface_brightness + kDarkSurface) / (part.surface_brightness + kDarkSurface),
      1 / kMaxLightChange, kMaxLightChange);
  ColorQuantiles relit = part.colors;
  for (double& value : relit) value *= light;
  // A shiny belt changes its brightness where the parts do not.
  const double color = std::min(color_distance(relit, example.colors, kMaxUnexplainedGain),
                                color_distance(part.colors, example.colors, kMaxUnexplainedGain));
  double sum = std::pow(color / kClassColorLimit, 2);
  const auto size_term = [&](double seen, double known) {
    const double off = whole ? seen - known : std::max(seen - known, 0.0);
    return std::pow(off / (kClassSizeLimit * known + kClassSizeSlack), 2);
  };
  sum += std::max(size_term(part.length, example.length), size_term(part.width, example.width));
  if (whole) sum += std::pow((part.fill - example.fill) / kClassFillLimit, 2);
  return sum;
}

}  // namespace

ColorQuantiles color_quantiles(std::span<const cv::Vec3b> pixels) {
  constexpr int kOffset = 255;
  std::array<std::array<int, 2 * kOffset + 1>, 3> counts{};
  for (const cv::Vec3b& pixel : pixels) {
    ++counts[0][kOffset + (pixel[0] + pixel[1] + pixel[2]) / 3];
    ++counts[1][kOffset + pixel[2] - pixel[1]];
    ++counts[2][kOffset + (pixel[2] + pixel[1]) / 2 - pixel[0]];
  }
  ColorQuantiles quantiles{};
  for (int axis = 0; axis < 3; ++axis) {
    int bin = 0;
    int below = counts[axis][0];
    for (int i = 0; i < kQuantiles; ++i) {
      const double wanted = (i + 0.5) / kQuantiles * static_cast<double>(pixels.size());
      while (below < wanted) below += counts[axis][++bin];
      quantiles[axis * kQuantiles + i] = bin - kOffset;
    }
  }
  return quantiles;
}

double color_distance(const ColorQuantiles& seen, const ColorQuantiles& known, double max_gain) {
  const auto brightness = [](const ColorQuantiles& colors) {
    return std::accumulate(colors.begin(), colors.begin() + kQuantiles, 1.0);
  };
  const double gain = std::clamp(brightness(known) / brightness(seen), 1 / max_gain, max_gain);
  double squares = 0;
  for (int axis = 0; axis < 3; ++axis) {
    double sum = 0;
    for (int i = axis * kQuantiles; i < (axis + 1) * kQuantiles; ++i) {
      sum += std::abs(gain * seen[i] - known[i]);
    }
    squares += std::pow(sum / kQuantiles, 2);
  }
  return std::sqrt(squares);
}

void relight(ColorQuantiles& colors, const cv::Vec3d& gain) {
  // The median colour moves exactly, and the spread about it scales with the brightness.
  const cv::Vec3d old(colors[2], colors[kQuantiles + 2], colors[2 * kQuantiles + 2]);
  const double yellow = old[0] + old[2] / 3;
  const cv::Vec3d bgr = gain.mul({yellow - old[2], yellow - old[1] / 2, yellow + old[1] / 2});
  const cv::Vec3d median((bgr[0] + bgr[1] + bgr[2]) / 3, bgr[2] - bgr[1],
                         (bgr[2] + bgr[1]) / 2 - bgr[0]);
  const double mean_gain = (gain[0] + gain[1] + gain[2]) / 3;
  for (int i = 0; i < std::ssize(colors); ++i) {
    colors[i] = median[i / kQuantiles] + mean_gain * (colors[i] - old[i / kQuantiles]);
  }
}

int PartClassifier::add_class(const std::string& name) {
  const auto id = static_cast<int>(std::ranges::find(names_, name) - names_.begin());
  if (id == std::ssize(names_)) names_.push_back(name);
  return id;
}

void PartClassifier::add(const PartExample& example) {
  examples_.emplace_back(add_class(example.name), example.features);
}

PartClassifier::Result PartClassifier::classify(const PartFeatures& part, bool whole) const {
  Result nearest;
  // A camera's white balance wanders. That is tried only for what would be unknown otherwise.
  for (const double warmth : {0.0, 0.07, -0.07, 0.14, -0.14, 0.21, -0.21}) {
    if (warmth > 0 && nearest.score >= 0.5) break;
    PartFeatures balanced = part;
    if (warmth != 0) relight(balanced.colors, {1 - warmth, 1, 1 + warmth});
    for (const auto& [class_id, example] : examples_) {
      const double score = 1 / (1 + feature_distance(balanced, example, whole) + std::abs(warmth));
      if (score > nearest.score) nearest = {class_id, score};
    }
  }
  if (nearest.score < 0.5) nearest.class_id = -1;
  return nearest;
}

}  // namespace parvis
