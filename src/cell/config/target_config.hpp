#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "cell/settings/settings.hpp"
#include "vision/color/blob_measure.hpp"
#include "vision/color/color_range.hpp"

namespace parvis {

struct DetectorType;
struct ObjectsSpec;

/// A point on the object in one frame, counted from 0.
struct Pick {
  Pixel point;
  int frame = 0;
};

struct MarkerSpec {
  std::string dictionary;   ///< A name or a file.
  std::optional<int> id{};  ///< Nothing for every marker.
};

/// Reads "auto", "round" or "any". Throws InputError.
[[nodiscard]] Shape parse_shape(std::string_view text);

/// How a camera is to know the target, or the tool's mark. Code that needs a colour or a marker
/// asks whether there is one, never for the type.
struct TargetSpec {
  const DetectorType* type = nullptr;  ///< A row of detector_types(), which fills in what it uses.
  std::optional<ColorRange> color{};
  std::optional<Pick> pick{};
  std::optional<MarkerSpec> marker{};
  std::shared_ptr<const ObjectsSpec> objects{};  ///< For a detector of many objects.
  Shape shape = Shape::kAuto;
  RadiusRange radii{};

  /// As a message would name it: "the colour 166-8,100-255,45-255", "a circle".
  [[nodiscard]] std::string describe() const;
};

/// Reads [target] or [tool]. A table that names no way to know the object means `default_color`.
[[nodiscard]] TargetSpec read_target_spec(const Section& section, const std::string& default_color);

}  // namespace parvis
