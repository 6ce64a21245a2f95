#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "cell/settings/settings.hpp"
#include "parvis/vision/detector.hpp"
#include "vision/color/blob_measure.hpp"
#include "vision/color/color_range.hpp"

namespace parvis {

class Stabilizer;

/// A point on the object in one frame, counted from 0.
struct Pick {
  Pixel point;
  int frame = 0;
};

/// Reads "X,Y" or "X,Y@FRAME". Throws InputError.
[[nodiscard]] Pick parse_pick(std::string_view text);

/// Reads "auto", "round" or "any". Throws InputError.
[[nodiscard]] Shape parse_shape(std::string_view text);

/// How a camera is to know the target, or the tool's mark.
struct TargetSpec {
  enum class Kind { kColorName, kHsv, kPick, kCircle, kAruco };

  Kind kind = Kind::kColorName;
  ColorRange color{};  ///< For kColorName and kHsv.
  Pick pick{};
  std::string dictionary{};  ///< For kAruco: a name or a file.
  std::optional<int> marker_id{};
  Shape shape = Shape::kAuto;
  RadiusRange radii{};

  /// As a message would name it: "the colour 166-8,100-255,45-255", "a circle".
  [[nodiscard]] std::string describe() const;
};

/// Reads [target] or [tool]. A table that names no way to know the object means `default_color`.
[[nodiscard]] TargetSpec read_target_spec(const Section& section, const std::string& default_color);

struct DetectorContext {
  /// The camera's stabiliser, whose fixed marks are never taken for the object. It must outlive the
  /// detector.
  const Stabilizer* landmarks = nullptr;
  /// The frame that a pick names. Without it nothing is reported until that frame has come.
  const Frame* picked = nullptr;
};

/// A detector for one camera. A pick that is on no object throws InputError, here or in detect().
[[nodiscard]] std::unique_ptr<Detector> make_detector(const TargetSpec& spec,
                                                      const DetectorContext& context = {});

}  // namespace parvis
