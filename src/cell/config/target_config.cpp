#include "cell/config/target_config.hpp"

#include <fmt/core.h>

#include "cell/config/detector_types.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

const std::vector<std::string> kShapes{"auto", "round", "any"};

bool is_displaced_by_override(const Section& section, const DetectorType& type) {
  return std::ranges::any_of(detector_types(), [&](const DetectorType& other) {
    try {
      return &other != &type && section.either(type.key, other.key) == other.key &&
             (!other.is_switch() || section.flag(other.key, false));
    } catch (const InputError&) {
      return false;  // both are in the file, which is fine if one is switched off
    }
  });
}

// The type whose key is given. One from --set displaces the file's.
const DetectorType& chosen_detector_type(const Section& section) {
  const DetectorType* chosen = &detector_types().front();
  for (const DetectorType& type : detector_types().subspan(1)) {
    // A displaced switch is not read, or a run's own cell file would have both keys.
    if (type.is_switch() && section.has(type.key) &&
        (is_displaced_by_override(section, type) || !section.flag(type.key, false))) {
      continue;
    }
    if (section.either(chosen->key, type.key) == type.key) chosen = &type;
  }
  return *chosen;
}

}  // namespace

Shape parse_shape(std::string_view text) {
  const auto found = std::ranges::find(kShapes, lower_case(text));
  if (found == kShapes.end()) {
    throw InputError(fmt::format("no shape '{}'; {}", text, suggest(text, kShapes)));
  }
  return static_cast<Shape>(found - kShapes.begin());
}

std::string TargetSpec::describe() const { return type->describe(*this); }

TargetSpec read_target_spec(const Section& section, const std::string& default_color) {
  const DetectorType& type = chosen_detector_type(section);
  const std::string value = type.is_switch() ? "" : section.text(type.key, default_color);
  TargetSpec spec = parse_key(section, type.key, [&] { return target_spec(type.key, value); });
  if (type.read_keys != nullptr) type.read_keys(section, spec);
  for (const DetectorType& other : detector_types()) section.allow(other.other_keys);
  spec.shape = parse_shape(section.choice("shape", kShapes, "auto"));
  spec.radii.min = section.number("min_radius_px", {1, 1e4}, spec.radii.min);
  spec.radii.max = section.number("max_radius_px", {spec.radii.min, 1e4}, spec.radii.max);
  return spec;
}

}  // namespace parvis
