#pragma once

#include <array>
#include <optional>

#include "vision/geometry.hpp"

namespace parvis {

/// Blue, green and red levels.
using Bgr = std::array<float, 3>;

/// Four numbers, on which arithmetic and comparisons work side by side.
using Floats = float __attribute__((vector_size(16)));

/// As `sample`, with a fourth number that is 0.
[[nodiscard]] inline Floats sample_channels(const Frame& frame, Pixel at) {
  const int u = static_cast<int>(at.u);
  const int v = static_cast<int>(at.v);
  const auto right = static_cast<float>(at.u - u);
  const auto down = static_cast<float>(at.v - v);
  const std::uint8_t* upper = frame.pixels.get() + frame.stride * v + 3 * u;
  const std::uint8_t* lower = upper + frame.stride;
  // All three channels at once. Each is masked where it lies in the word, and scaled at the end.
  using Ints = std::int32_t __attribute__((vector_size(16)));
  const auto word = [](const std::uint8_t* p) {
    return p[0] | p[1] << 8 | p[2] << 16 | p[3] << 24;
  };
  const auto channels = [](std::int32_t bits) {
    return __builtin_convertvector(Ints{0xFF, 0xFF00, 0xFF0000, 0} & bits, Floats);
  };
  const auto between = [&](const std::uint8_t* pair) {
    const Floats left = channels(word(pair));
    return left + right * (channels(word(pair + 2) >> 8) - left);
  };
  const Floats above = between(upper);
  return (above + down * (between(lower) - above)) * Floats{1, 0x1p-8F, 0x1p-16F, 0};
}

/// The colour between pixels, by bilinear interpolation. `at` must be inside(frame).
[[nodiscard]] inline Bgr sample(const Frame& frame, Pixel at) {
  const Floats color = sample_channels(frame, at);
  return {color[0], color[1], color[2]};
}

[[nodiscard]] inline bool inside(const Frame& frame, Pixel at) {
  return at.u >= 0 && at.v >= 0 && at.u < frame.width - 1 && at.v < frame.height - 1;
}

// In what follows T is float for one colour, or Floats for four.

template <typename T, typename U>
[[nodiscard]] T dot(const std::array<T, 3>& a, const std::array<U, 3>& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

template <typename T>
[[nodiscard]] std::array<T, 3> operator-(const std::array<T, 3>& a, const Bgr& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

template <typename T>
[[nodiscard]] T clamped(T value, float min, float max) {
  const T raised = value < min ? T{} + min : value;
  return raised > max ? T{} + max : raised;
}

/// How much of a pixel an object covers, judged by its colour: linear unmixing (alpha matting).
///
/// The pixel is split as a·object + b·background, and the answer is a / (a + b). Shade on the
/// object scales a and texture behind it scales b, so neither moves an edge much. Where the two
/// colours differ in brightness alone, a weak prior of a + b = 1 decides.
class Coverage {
 public:
  Coverage(const Bgr& object, const Bgr& background)
      : object_(object),
        background_(background),
        oo_(dot(object, object) + kPriorWeight),
        ob_(dot(object, background) + kPriorWeight),
        bb_(dot(background, background) + kPriorWeight) {}

  /// From 0 to 1, but for noise, which is left in so that it averages out.
  template <typename T = float>
  [[nodiscard]] T operator()(const std::array<T, 3>& pixel) const {
    const T on_object = dot(pixel, object_) + kPriorWeight;
    const T on_background = dot(pixel, background_) + kPriorWeight;
    const T a = bb_ * on_object - ob_ * on_background;
    const T b = oo_ * on_background - ob_ * on_object;
    return a + b > 0 ? clamped(a / (a + b), -0.25F, 1.25F) : T{} + 0.5F;
  }

  /// Whether each pixel is near enough to some mixture of the two.
  [[nodiscard]] bool explains(const std::array<Floats, 3>& pixels) const {
    const Bgr step = object_ - background_;
    const auto offset = pixels - background_;
    const float squared = dot(step, step);
    const Floats along = dot(offset, step);
    const Floats nearest = clamped(along, 0, squared);
    const auto near = dot(offset, offset) * squared - nearest * (2 * along - nearest) <
                      (0.12F * squared + kPriorWeight) * squared;
    return (near[0] & near[1] & near[2] & near[3]) != 0;
  }

 private:
  static constexpr float kPriorWeight = 900;  // (3 levels of noise / 10% of shading)²

  Bgr object_, background_;
  float oo_, ob_, bb_;
};

/// A line from `origin` along the unit vector `direction`.
struct PixelRay {
  Pixel origin;
  Pixel direction;

  [[nodiscard]] Pixel at(double t) const {
    return {origin.u + t * direction.u, origin.v + t * direction.v};
  }
};

/// Where `ray` leaves an object, given to within a pixel by `guess`: the sum of the coverage
/// along it, which blur does not change. Nothing if the colours `reach` pixels to either side are
/// alike or out of the frame, or if a third lies between them.
[[nodiscard]] inline std::optional<double> locate_edge(const Frame& frame, const PixelRay& ray,
                                                       double guess, double reach) {
  constexpr float kMinContrast = 12;
  const Pixel from = ray.at(guess - reach);
  const Pixel to = ray.at(guess + reach);
  if (!inside(frame, from) || !inside(frame, to)) return {};
  const Bgr object = sample(frame, from);
  const Bgr background = sample(frame, to);
  if (dot(object - background, object - background) < kMinContrast * kMinContrast) return {};

  const Coverage coverage(object, background);
  const int steps = static_cast<int>(std::ceil(2 * reach));
  const double step = 2 * reach / steps;
  double covered = 0.5;  // the trapezoid rule, with ends of 1 and 0
  for (int i = 1; i < steps; i += 4) {
    const auto at = [&](int k) {
      return k < steps ? sample_channels(frame, ray.at(guess - reach + k * step))
                       : Floats{background[0], background[1], background[2], 0};
    };
    const std::array s{at(i), at(i + 1), at(i + 2), at(i + 3)};
    const auto channel = [&](int c) { return Floats{s[0][c], s[1][c], s[2][c], s[3][c]}; };
    const std::array pixels{channel(0), channel(1), channel(2)};
    if (!coverage.explains(pixels)) return {};
    const Floats shares = coverage(pixels);
    for (int k = 0; k < 4; ++k) covered += i + k < steps ? shares[k] : 0;
  }
  return guess - reach + covered * step;
}

}  // namespace parvis
