#include "sim/sensor.hpp"

#include <algorithm>
#include <array>
#include <opencv2/imgcodecs.hpp>

namespace parvis {
namespace {

// Drawing a normal number for every level would take twenty times as long as all the rest, so each
// row takes its noise from a random place in a pool.
constexpr std::size_t kNoisePlaces = 1 << 16;

constexpr double kGainPeriod = 7;  // s
constexpr double kBalancePeriod = 11;

}  // namespace

Sensor::Sensor(const SimCameraSpec& spec, Rng rng)
    : spec_(spec), row_bytes_(3 * static_cast<std::size_t>(spec.width)) {
  for (std::size_t i = 0; i < kNoisePlaces + row_bytes_; ++i) {
    const double levels = std::clamp(std::round(rng.normal(spec.noise)), -255.0, 255.0);
    gains_.push_back(static_cast<std::uint8_t>(std::max(levels, 0.0)));
    losses_.push_back(static_cast<std::uint8_t>(std::max(-levels, 0.0)));
  }
  gain_phase_ = rng.angle();
  balance_phase_ = rng.angle();
}

void Sensor::develop(std::vector<std::uint8_t>& pixels, double time, double light, Rng& rng) {
  if (light != 1 || spec_.gain_drift + spec_.white_balance_drift > 0) amplify(pixels, time, light);
  add_noise(pixels, rng);
  if (spec_.jpeg_quality > 0) compress(pixels);
}

void Sensor::amplify(std::vector<std::uint8_t>& pixels, double time, double light) const {
  const auto swing = [&](double period, double phase) {
    return std::sin(2 * std::numbers::pi * time / period + phase);
  };
  const double gain = light * (1 + spec_.gain_drift * swing(kGainPeriod, gain_phase_));
  const double warmth = spec_.white_balance_drift * swing(kBalancePeriod, balance_phase_);
  const std::array channels{gain * (1 - warmth), gain, gain * (1 + warmth)};

  // In 128ths, a row at a time, so that it runs on many pixels at once.
  const std::size_t count = row_bytes_;
  std::vector<std::uint16_t> row_factors(count);
  for (std::size_t i = 0; i < count; ++i) {
    row_factors[i] = static_cast<std::uint16_t>(std::min(128 * channels[i % 3] + 0.5, 255.0));
  }
  const std::uint16_t* factors = row_factors.data();
  for (std::size_t start = 0; start < pixels.size(); start += count) {
    std::uint8_t* row = &pixels[start];
    for (std::size_t i = 0; i < count; ++i) {
      const auto level = static_cast<std::uint16_t>(row[i] * factors[i] + 64);
      row[i] = static_cast<std::uint8_t>(std::min(level >> 7, 255));
    }
  }
}

void Sensor::add_noise(std::vector<std::uint8_t>& pixels, Rng& rng) const {
  const std::size_t count = row_bytes_;
  for (std::size_t start = 0; start < pixels.size(); start += count) {
    const std::size_t place = rng.bits() % kNoisePlaces;
    const std::uint8_t* gains = &gains_[place];
    const std::uint8_t* losses = &losses_[place];
    std::uint8_t* row = &pixels[start];
    for (std::size_t i = 0; i < count; ++i) {  // saturating, without leaving 8 bits
      const std::uint8_t level = row[i];
      row[i] = level + std::min<std::uint8_t>(gains[i], ~level) - std::min(losses[i], level);
    }
  }
}

// OpenCV halves the colour's resolution both ways: 4:2:0.
void Sensor::compress(std::vector<std::uint8_t>& pixels) {
  cv::Mat picture(spec_.height, spec_.width, CV_8UC3, pixels.data());
  cv::imencode(".jpg", picture, jpeg_, {cv::IMWRITE_JPEG_QUALITY, spec_.jpeg_quality});
  cv::imdecode(jpeg_, cv::IMREAD_COLOR, &picture);
}

}  // namespace parvis
