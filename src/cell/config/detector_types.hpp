#pragma once

#include <span>
#include <vector>

#include "cell/config/target_config.hpp"
#include "parvis/core/error.hpp"
#include "parvis/vision/detector.hpp"
#include "vision/click/recorded_click.hpp"

namespace parvis {

class ObjectFinder;
class Stabilizer;

struct DetectorContext {
  /// The camera's stabiliser, whose fixed marks are never taken for the object. It must outlive the
  /// detector.
  const Stabilizer* landmarks = nullptr;
  /// The recording from which the frames will come, if the detector may read ahead in it. Without
  /// it, a click has no effect until its frame has come.
  RecordingOpener recording{};
  bool candidates = false;  ///< See DetectorSelection.
  bool stereo = false;      ///< Another camera helps to choose among them.
};

/// One way to know an object. The cell file, `parvis track` and the cell editor all go by this.
struct DetectorType {
  std::string key;       ///< In [target] or [tool], and after "--" for `track`.
  std::string argument;  ///< How its value is written: "X,Y[@FRAME]". Empty for true or false.
  std::string help;
  /// Takes the key's value. Throws InputError.
  void (*parse)(std::string_view value, TargetSpec& spec) = nullptr;
  std::string (*describe)(const TargetSpec& spec) = nullptr;
  std::unique_ptr<Detector> (*make)(const TargetSpec& spec, const DetectorContext&) = nullptr;
  /// Keys that only this type reads, in `read_keys`. With another type they have no effect.
  std::vector<std::string> other_keys{};
  void (*read_keys)(const Section& section, TargetSpec& spec) = nullptr;

  /// Only for a detector of many objects, whose `parse` makes TargetSpec::objects.
  std::unique_ptr<ObjectFinder> (*make_finder)(const TargetSpec& spec,
                                               const DetectorContext&) = nullptr;

  [[nodiscard]] bool is_switch() const { return argument.empty(); }
};

/// The first is the default.
[[nodiscard]] std::span<const DetectorType> detector_types();

/// What `key = value` means, for the key of one of detector_types(). Throws InputError.
[[nodiscard]] TargetSpec target_spec(std::string_view key, std::string_view value = {});

/// Reads "X,Y" or "X,Y@FRAME". Throws InputError.
[[nodiscard]] Pick parse_pick(std::string_view text);

/// A detector for one camera. A pick that is on no object throws InputError, here or in detect().
[[nodiscard]] std::unique_ptr<Detector> make_detector(const TargetSpec& spec,
                                                      const DetectorContext& context = {});

/// Calls `parse`, and gives its InputError the key's place in the file.
template <typename Parse>
auto parse_key(const Section& section, std::string_view key, Parse parse) {
  try {
    return parse();
  } catch (const InputError& error) {
    section.fail(key, error.what());
  }
}

}  // namespace parvis
