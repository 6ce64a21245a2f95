#include "vision/click/palette.hpp"

#include <algorithm>
#include <opencv2/imgproc.hpp>

namespace parvis {

Palette::Palette(std::span<const cv::Vec3b> pixels, float radius, float min_share) {
  constexpr std::size_t kMaxClusters = 48;
  for (const cv::Vec3f pixel : pixels) {
    const auto [at, squared] = nearest(pixel);
    if (squared > radius * radius && clusters_.size() < kMaxClusters) {
      clusters_.push_back({pixel, 1});
      colors_.push_back(opponent_color(pixel));
      continue;
    }
    Cluster& cluster = clusters_[at];
    cluster.share += 1;
    cluster.bgr += (pixel - cluster.bgr) / cluster.share;
    colors_[at] = opponent_color(cluster.bgr);
  }
  for (Cluster& cluster : clusters_) cluster.share /= static_cast<float>(pixels.size());
  drop([&](const Cluster& cluster) { return cluster.share < min_share; });
}

void Palette::index() {
  colors_.clear();
  for (const Cluster& cluster : clusters_) colors_.push_back(opponent_color(cluster.bgr));
}

std::pair<std::size_t, float> Palette::nearest(const cv::Vec3f& bgr) const {
  const cv::Vec3f color = opponent_color(bgr);
  std::pair<std::size_t, float> best{0, 1e12F};
  for (std::size_t i = 0; i < colors_.size(); ++i) {
    const float a = colors_[i][0] - color[0];
    const float b = colors_[i][1] - color[1];
    const float c = colors_[i][2] - color[2];
    const float squared = a * a + b * b + c * c;
    if (squared < best.second) best = {i, squared};
  }
  return best;
}

float Palette::distance_to(const cv::Vec3f& bgr) const { return std::sqrt(nearest(bgr).second); }

float Palette::share_near(const cv::Vec3f& bgr, float radius) const {
  const cv::Vec3f color = opponent_color(bgr);
  float share = 0;
  for (std::size_t i = 0; i < colors_.size(); ++i) {
    const cv::Vec3f step = colors_[i] - color;
    if (step.dot(step) < radius * radius) share += clusters_[i].share;
  }
  return share;
}

void Palette::scale(const cv::Vec3f& gain) {
  for (Cluster& cluster : clusters_) {
    for (int c = 0; c < 3; ++c) cluster.bgr[c] = std::min(cluster.bgr[c] * gain[c], 255.0F);
  }
  index();
}

void Palette::adapt(std::span<const cv::Vec3b> pixels, float rate) {
  if (clusters_.empty() || pixels.empty()) return;
  std::vector<Cluster> sums(clusters_.size());
  for (const cv::Vec3f pixel : pixels) {
    Cluster& sum = sums[nearest(pixel).first];
    sum.bgr += pixel;
    sum.share += 1;
  }
  for (std::size_t i = 0; i < sums.size(); ++i) {
    Cluster& cluster = clusters_[i];
    if (sums[i].share > 0) cluster.bgr += rate * (sums[i].bgr / sums[i].share - cluster.bgr);
    cluster.share += rate * (sums[i].share / static_cast<float>(pixels.size()) - cluster.share);
  }
  index();
}

PixelClassifier::PixelClassifier(const Palette& object, const Palette& background, float radius)
    : object_(object), background_(background) {
  constexpr float kSameColor = 1.3F;  // radii
  // The background is the larger, so half the density there is as many pixels.
  constexpr float kMaxDensityRatio = 0.5F;
  const float near = kSameColor * radius;
  object_.drop([&](const Palette::Cluster& own) {
    return background.share_near(own.bgr, near) >
           kMaxDensityRatio * object.share_near(own.bgr, near);
  });
  background_.drop(
      [&](const Palette::Cluster& other) { return object_.distance_to(other.bgr) < near; });
}

cv::Mat1b PixelClassifier::likeness(const cv::Mat3b& picture) const {
  // A direct-mapped cache, by colours of six bits a channel.
  constexpr std::uint32_t kSlotBits = 12;
  std::array<std::uint32_t, 1U << kSlotBits> cache{};
  cv::Mat1b result(picture.size());
  for (int y = 0; y < picture.rows; ++y) {
    const cv::Vec3b* pixels = picture[y];
    std::uint8_t* row = result[y];
    for (int x = 0, width = picture.cols; x < width; ++x) {
      const std::uint32_t key =
          ((pixels[x][0] | pixels[x][1] << 8U | pixels[x][2] << 16U) & 0xFCFCFCU) | 0x020202U;
      std::uint32_t& slot = cache[key * 2654435761U >> (32 - kSlotBits)];
      if (slot >> 8U != key) {
        const cv::Vec3f bgr = cv::Vec3b(key & 255U, key >> 8U & 255U, key >> 16U);
        const float to_background = background_.distance_to(bgr);
        const float share = to_background / (to_background + object_.distance_to(bgr) + 1e-3F);
        slot = key << 8U | static_cast<std::uint32_t>(255 * share);
      }
      row[x] = static_cast<std::uint8_t>(slot);
    }
  }
  return result;
}

SampledWindow::SampledWindow(const cv::Mat3b& picture, const cv::Rect& window, int sample_step)
    : step(std::max(sample_step, 1)), box(window & cv::Rect({}, picture.size())) {
  const cv::Size size(box.width / step, box.height / step);
  box = {box.tl(), size * step};
  if (box.empty()) return;
  if (step == 1) {
    pixels = picture(box);
  } else {
    cv::resize(picture(box), pixels, size);
  }
}

std::vector<cv::Vec3b> SampledWindow::some_pixels(const cv::Mat1b& mask, int count) const {
  const int stride = std::max(1, cvRound(std::sqrt(1.0 * cv::countNonZero(mask) / count)));
  std::vector<cv::Vec3b> some;
  for (int y = 0; y < mask.rows; y += stride) {
    for (int x = y / stride % stride; x < mask.cols; x += stride) {
      if (mask(y, x) != 0) some.push_back(pixels(y, x));
    }
  }
  return some;
}

}  // namespace parvis
