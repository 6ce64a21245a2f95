#pragma once

#include <algorithm>
#include <cmath>
#include <opencv2/core/mat.hpp>

namespace parvis {

/// How a pixel differs from the background. Light and shade change only the brightness.
struct ColorDifference {
  struct Color {
    Color(int b, int g, int r)
        : blue(static_cast<float>(b)), green(static_cast<float>(g)), red(static_cast<float>(r)) {}
    explicit Color(const cv::Vec3b& bgr) : Color(bgr[0], bgr[1], bgr[2]) {}

    [[nodiscard]] float level() const { return (blue + green + red) * (1.0F / 3) + 1; }

    float blue, green, red;
  };

  ColorDifference(const Color& pixel, const Color& background)
      : level(background.level()), brightness(pixel.level() - level) {
    const float gain = pixel.level() / level;
    chroma = larger(std::abs(pixel.blue - gain * background.blue),
                    larger(std::abs(pixel.green - gain * background.green),
                           std::abs(pixel.red - gain * background.red)));
  }
  ColorDifference(const cv::Vec3b& pixel, const cv::Vec3b& background)
      : ColorDifference(Color(pixel), Color(background)) {}

  /// By value, unlike std::max, whose references keep a loop from being vectorised.
  [[nodiscard]] static float larger(float a, float b) { return a > b ? a : b; }

  float level;  ///< The background's brightness.
  float brightness;
  float chroma;  ///< What no gain on the background's colour explains.
};

/// The differences that a surface's own texture and noise can make.
struct Tolerances {
  float brightness_noise = 0;
  float chroma = 1;

  [[nodiscard]] float brightness(float level) const {
    constexpr float kMin = 8;
    constexpr float kShading = 0.06F;
    return ColorDifference::larger(brightness_noise, kMin + kShading * level);
  }
  /// In tolerances: over 1 for what is not background.
  [[nodiscard]] float contrast(const ColorDifference& difference) const {
    return ColorDifference::larger(std::abs(difference.brightness) / brightness(difference.level),
                                   difference.chroma / chroma);
  }
};

/// What a belt or table would look like with nothing on it.
///
/// The surface is the large area over which the colour changes only gradually. It is found by
/// region growing on a coarse grid, and continued under the objects by push-pull interpolation.
/// That takes one picture, which need not be empty, and is done again for each: so changing light
/// is followed at once, and an object that stops never fades into the background.
class BackgroundModel {
 public:
  /// `cell` is the pitch of the grid, in pixels.
  void update(const cv::Mat3b& picture, int cell);

  /// As large as the picture.
  [[nodiscard]] const cv::Mat3b& surface() const { return surface_; }

  [[nodiscard]] const Tolerances& tolerances() const { return tolerances_; }

  /// 255 where `picture` is not background. It must be continuous.
  void subtract(const cv::Mat3b& picture, cv::Mat1b& foreground) const;

 private:
  void measure_noise(const cv::Mat3b& picture);

  cv::Mat1b bare_;  // the cells of the grid in which the surface itself shows
  cv::Mat3b surface_;
  Tolerances tolerances_;
};

}  // namespace parvis
