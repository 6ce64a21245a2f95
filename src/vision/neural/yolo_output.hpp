#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace parvis {

/// The class names in an export's metadata, which is a Python dictionary's or list's text:
/// {0: 'nut', 1: "hex bolt"}. Throws InputError.
[[nodiscard]] std::vector<std::string> parse_class_names(std::string_view text);

/// A box in the network's input, counted from a pixel's corner.
struct YoloBox {
  float x = 0;  ///< Of the centre.
  float y = 0;
  float width = 0;
  float height = 0;
  float angle = 0;  ///< Of the width.
  float score = 0;
  int class_id = 0;
};

/// How a YOLO export arranges its output.
struct YoloLayout {
  enum class Head {
    kV5,        ///< 1 × N × (5 + C): box, objectness, classes.
    kV8,        ///< 1 × (4 + C) × N: box, classes, and if oriented the angle.
    kEndToEnd,  ///< 1 × N × 6, already suppressed: box, score, class, and if oriented the angle.
  };

  Head head = Head::kV8;
  bool oriented = false;
  int classes = 0;
  int values = 0;  ///< For each candidate; those of a mask or key points are passed over.

  /// `classes` is 0 and `task` empty if the metadata does not say. Throws InputError for another
  /// layout.
  [[nodiscard]] static YoloLayout of(std::span<const std::int64_t> shape, int classes,
                                     std::string_view task, bool suppressed);
};

/// The boxes over `min_score` that survive non-maximum suppression within their class, best first.
[[nodiscard]] std::vector<YoloBox> decode_yolo(const YoloLayout& layout,
                                               std::span<const float> output, double min_score);

}  // namespace parvis
