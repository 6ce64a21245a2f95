#pragma once

#include <filesystem>

#include "cell/config/detector_types.hpp"
#include "vision/objects/part_classes.hpp"

namespace parvis {

class CellEditor;
class ObjectsDetector;

/// A click that names a part.
struct Lesson {
  std::string name;
  Pick pick;
};

/// The settings of a detector of many objects.
struct ObjectsSpec {
  std::optional<Window> region{};
  std::vector<std::string> classes{};  ///< Those that count as the target; none for any.

  std::vector<PartExample> examples{};  ///< These two are for parts.
  std::vector<Lesson> lessons{};

  std::optional<std::filesystem::path> model{};
  double min_score = 0.25;
};

/// The rows of detector_types() for `parts` and `model`.
[[nodiscard]] DetectorType parts_type();
[[nodiscard]] DetectorType model_type();

/// Reads "X,Y,W,H". Throws InputError.
[[nodiscard]] Window parse_region(std::string_view text);
/// Reads "NAME=X,Y@FRAME". Throws InputError.
[[nodiscard]] Lesson parse_lesson(std::string_view text);

/// `spec` with its lessons turned into examples. Throws InputError for one that is on no part.
[[nodiscard]] ObjectsSpec with_lessons_learnt(const TargetSpec& spec,
                                              const RecordingOpener& recording);
/// As a row of target.classes.NAME.examples.
[[nodiscard]] std::string example_row(const PartFeatures& part);
/// Makes the cell's [target] a detector of parts, with this region and these examples.
void write_parts_target(const ObjectsSpec& spec, CellEditor& editor);

/// For the objects of `classes`, whatever `spec` names. `spec` must have `objects`.
[[nodiscard]] std::unique_ptr<ObjectsDetector> make_objects_detector(
    const TargetSpec& spec, const DetectorContext& context,
    const std::vector<std::string>& classes);

}  // namespace parvis
