#pragma once

#include <cmath>
#include <opencv2/core.hpp>
#include <optional>

#include "vision/geometry.hpp"
#include "vision/picture.hpp"

namespace parvis::test {

inline const cv::Vec3f kRed(35, 35, 220);
inline const cv::Vec3f kGreen(40, 200, 40);
inline const cv::Vec3f kBlue(220, 60, 30);
inline const cv::Vec3f kYellow(40, 210, 230);
inline const cv::Vec3f kWhite(240, 240, 240);
inline const cv::Vec3f kBlack(20, 20, 20);
inline const cv::Vec3f kGrey(170, 170, 170);

/// Paints test pictures, with each edge pixel the mean of 8 × 8 points.
class Canvas {
 public:
  /// A dull, gently mottled background.
  explicit Canvas(int width = 320, int height = 240) : pixels_(height, width) {
    for (int v = 0; v < height; ++v) {
      const float row = std::sin(0.13F * v);
      for (int u = 0; u < width; ++u) {
        const float level = 110 + 15 * row * (std::abs(u % 64 - 32) / 16.0F - 1);
        pixels_(v, u) = {level - 4, level, level + 5};
      }
    }
  }

  Canvas(const Canvas& other) : pixels_(other.pixels_.clone()) {}
  Canvas& operator=(const Canvas&) = delete;

  /// `holds(u, v)` is the shape, all of which lies within `bounds`.
  template <typename Holds>
  Canvas& shape(const Circle& bounds, const cv::Vec3f& color, Holds holds) {
    const Window box =
        Window::around({bounds.centre, bounds.radius + 1}, {{}, pixels_.cols, pixels_.rows, 0, {}});
    for (int v = box.top; v < box.bottom; ++v) {
      for (int u = box.left; u < box.right; ++u) {
        int inside = 0;
        for (int row = 0; row < 8; ++row) {
          for (int i = 0; i < 8; ++i)
            inside += holds(u + (i - 3.5) / 8, v + (row - 3.5) / 8) ? 1 : 0;
        }
        pixels_(v, u) += (color - pixels_(v, u)) * (inside / 64.0);
      }
    }
    return *this;
  }

  Canvas& disc(Pixel centre, double radius, const cv::Vec3f& color) {
    return shape({centre, radius}, color,
                 [&](double u, double v) { return distance({u, v}, centre) < radius; });
  }

  Canvas& box(Pixel centre, double width, double height, const cv::Vec3f& color) {
    return shape({centre, std::max(width, height) / 2}, color, [&](double u, double v) {
      return std::abs(u - centre.u) < width / 2 && std::abs(v - centre.v) < height / 2;
    });
  }

  /// A box whose length is turned by `angle` from +u towards +v.
  Canvas& bar(Pixel centre, double length, double width, double angle, const cv::Vec3f& color) {
    const double c = std::cos(angle);
    const double s = std::sin(angle);
    return shape({centre, std::hypot(length, width) / 2}, color, [&](double u, double v) {
      return std::abs((u - centre.u) * c + (v - centre.v) * s) < length / 2 &&
             std::abs((v - centre.v) * c - (u - centre.u) * s) < width / 2;
    });
  }

  /// A printed packet: such a bar, with one half in each colour.
  Canvas& packet(Pixel centre, double length, double width, double angle, const cv::Vec3f& one,
                 const cv::Vec3f& other) {
    const Pixel half{centre.u + length / 4 * std::cos(angle),
                     centre.v + length / 4 * std::sin(angle)};
    return bar(centre, length, width, angle, one).bar(half, length / 2, width, angle, other);
  }

  /// Multiplies each pixel by `gain(u, v)`, a number or one for each channel.
  template <typename Gain>
  Canvas& light(Gain gain) {
    for (int v = 0; v < pixels_.rows; ++v) {
      for (int u = 0; u < pixels_.cols; ++u) {
        if constexpr (std::is_arithmetic_v<decltype(gain(u, v))>) {
          pixels_(v, u) *= gain(u, v);
        } else {
          pixels_(v, u) = pixels_(v, u).mul(gain(u, v));
        }
      }
    }
    return *this;
  }

  /// Spots and bars of every colour, none over 8 pixels in radius.
  Canvas& clutter(int count, int seed = 1) {
    cv::RNG random(seed);
    for (int i = 0; i < count; ++i) {
      const Pixel at{random.uniform(0.0, 1.0 * pixels_.cols),
                     random.uniform(0.0, 1.0 * pixels_.rows)};
      const cv::Vec3f color(
          cv::Vec3i{random.uniform(0, 256), random.uniform(0, 256), random.uniform(0, 256)});
      const double size = random.uniform(2.0, 8.0);
      i % 2 == 0 ? disc(at, size, color) : box(at, 2 * size, 0.6 * size, color);
    }
    return *this;
  }

  /// With sensor noise of 3 levels, which depends on the time.
  Frame frame(double seconds = 0) const {
    cv::Mat3f noise(pixels_.size());
    cv::RNG(time_at(seconds).time_since_epoch().count() + 1)
        .fill(noise, cv::RNG::NORMAL, cv::Scalar::all(0), cv::Scalar::all(3));
    cv::Mat picture;
    cv::add(pixels_, noise, picture, cv::noArray(), CV_8U);
    return as_frame(picture, time_at(seconds));
  }

 private:
  cv::Mat3f pixels_;
};

/// The one sighting that `detector` makes in `frame`, if any.
template <typename AnyDetector>
std::optional<Sighting> look(AnyDetector& detector, const Frame& frame) {
  Sightings found;
  detector.detect(frame, found);
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

/// How far a sighting is from `truth`; infinite if there is none.
inline double miss(const std::optional<Sighting>& sighting, Pixel truth) {
  return sighting ? distance(sighting->points[0], truth) : INFINITY;
}

}  // namespace parvis::test
