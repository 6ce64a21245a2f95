#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace parvis {

/// A colour on OpenCV's scale: hue 0 to 179 in steps of 2°, saturation and value 0 to 255.
struct Hsv {
  int hue = 0;
  int saturation = 0;
  int value = 0;
};

inline constexpr int kHues = 180;

/// The colour of the blue, green, red pixel at `bgr`, rounded to the nearest step.
[[nodiscard]] Hsv to_hsv(const std::uint8_t* bgr);

/// A set of colours, ends included. The hues run upward from `min.hue` and wrap: 170 to 10 is
/// red.
struct ColorRange {
  Hsv min{0, 0, 0};
  Hsv max{kHues - 1, 255, 255};

  [[nodiscard]] int hue_count() const { return (max.hue - min.hue + kHues) % kHues + 1; }
  [[nodiscard]] double middle_hue() const;
  [[nodiscard]] bool holds(const Hsv& color) const;
};

[[nodiscard]] std::vector<std::string> color_names();

/// Throws InputError, with a suggestion, if `name` is none of color_names() in any letter case.
[[nodiscard]] ColorRange named_color(std::string_view name);

/// Reads "H-H,S-S,V-V". Throws InputError.
[[nodiscard]] ColorRange parse_hsv(std::string_view text);

/// As parse_hsv reads it.
[[nodiscard]] std::string to_string(const ColorRange& range);

}  // namespace parvis
