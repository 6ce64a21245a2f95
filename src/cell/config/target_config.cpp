#include "cell/config/target_config.hpp"

#include <fmt/core.h>

#include "cell/config/detector_types.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

const std::vector<std::string> kShapes{"auto", "round", "any"};

// The type whose key is given. One from --set displaces the file's.
const DetectorType& chosen_detector_type(const Section& section) {
  const DetectorType* chosen = &detector_types().front();
  for (const DetectorType& type : detector_types().subspan(1)) {
    if (type.is_switch() && section.has(type.key) && !section.flag(type.key, false)) continue;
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
