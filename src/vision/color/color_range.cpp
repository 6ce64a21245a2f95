#include "vision/color/color_range.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

struct NamedColor {
  const char* name;
  ColorRange range;
};

// Neighbours overlap where people disagree. Warm colours ask for more saturation than cool ones,
// because skin, wood and walls under a lamp are all pale orange.
constexpr std::array kNamedColors{
    NamedColor{"red", {{166, 100, 45}, {8, 255, 255}}},
    NamedColor{"orange", {{6, 140, 90}, {21, 255, 255}}},
    NamedColor{"yellow", {{19, 110, 70}, {38, 255, 255}}},
    NamedColor{"green", {{33, 70, 45}, {92, 255, 255}}},
    NamedColor{"cyan", {{80, 80, 70}, {100, 255, 255}}},
    NamedColor{"blue", {{95, 100, 45}, {130, 255, 255}}},
    NamedColor{"purple", {{126, 70, 45}, {155, 255, 255}}},
    NamedColor{"magenta", {{140, 90, 70}, {165, 255, 255}}},
    NamedColor{"pink", {{148, 50, 120}, {176, 255, 255}}},
    NamedColor{"white", {{0, 0, 200}, {kHues - 1, 45, 255}}},
    NamedColor{"black", {{0, 0, 0}, {kHues - 1, 255, 50}}},
};

std::pair<int, int> parse_ends(std::string_view text, const char* what, int limit) {
  const auto ends = split(text, '-');
  std::array<int, 2> values{};
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto number = ends.size() == 2 ? parse_number(trim(ends[i])) : std::nullopt;
    if (!number || *number != std::floor(*number) || *number > limit) {
      throw InputError(fmt::format("the {} '{}' is not LEAST-MOST in whole numbers from 0 to {}{}",
                                   what, trim(text), limit == kHues ? kHues - 1 : limit,
                                   limit == kHues ? " (degrees / 2)" : ""));
    }
    values[i] = static_cast<int>(*number);
  }
  if (limit != kHues && values[0] > values[1]) {
    throw InputError(fmt::format("the {} '{}' runs downward; only hue wraps", what, trim(text)));
  }
  return {values[0], values[1]};
}

}  // namespace

Hsv to_hsv(const std::uint8_t* bgr) {
  const int b = bgr[0];
  const int g = bgr[1];
  const int r = bgr[2];
  const int value = std::max({b, g, r});
  const int chroma = value - std::min({b, g, r});
  if (chroma == 0) return {0, 0, value};
  // The way round the colour hexagon, in sixths times the chroma, kept positive.
  const int sixths = value == r   ? 6 * chroma + g - b
                     : value == g ? 2 * chroma + b - r
                                  : 4 * chroma + r - g;
  return {(60 * sixths + chroma) / (2 * chroma) % kHues, (255 * chroma + value / 2) / value, value};
}

double ColorRange::middle_hue() const {
  return std::fmod(min.hue + (hue_count() - 1) / 2.0, kHues);
}

bool ColorRange::holds(const Hsv& color) const {
  return (color.hue - min.hue + kHues) % kHues < hue_count() &&
         color.saturation >= min.saturation && color.saturation <= max.saturation &&
         color.value >= min.value && color.value <= max.value;
}

std::vector<std::string> color_names() {
  std::vector<std::string> names;
  names.reserve(kNamedColors.size());
  for (const NamedColor& color : kNamedColors) names.emplace_back(color.name);
  return names;
}

ColorRange named_color(std::string_view name) {
  const std::string wanted = lower_case(trim(name));
  for (const NamedColor& color : kNamedColors) {
    if (wanted == color.name) return color.range;
  }
  throw InputError(fmt::format("no colour '{}'; {}", name, suggest(wanted, color_names())));
}

ColorRange parse_hsv(std::string_view text) {
  const auto parts = split(text, ',');
  if (parts.size() != 3) {
    throw InputError(fmt::format("'{}' is not H-H,S-S,V-V, such as 170-10,100-255,50-255", text));
  }
  // Many write 180 for the end of the hue scale.
  const auto [hue_from, hue_to] = parse_ends(parts[0], "hue", kHues);
  const auto saturation = parse_ends(parts[1], "saturation", 255);
  const auto value = parse_ends(parts[2], "value", 255);
  return {{hue_from % kHues, saturation.first, value.first},
          {std::min(hue_to, kHues - 1), saturation.second, value.second}};
}

std::string to_string(const ColorRange& range) {
  return fmt::format("{}-{},{}-{},{}-{}", range.min.hue, range.max.hue, range.min.saturation,
                     range.max.saturation, range.min.value, range.max.value);
}

}  // namespace parvis
