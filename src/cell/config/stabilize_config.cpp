#include "cell/config/stabilize_config.hpp"

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "vision/stabilize/feature_stabilizer.hpp"

namespace parvis {
namespace {

constexpr Range kLandmarkPlaceMm{-1e5, 1e5};

ColorRange read_color(const Section& section, const std::string& prefix, const std::string& usual) {
  const std::string key =
      section.either(prefix + "color", prefix + "hsv").value_or(prefix + "color");
  const std::string text = section.text(key, usual);
  try {
    return key.ends_with("hsv") ? parse_hsv(text) : named_color(text);
  } catch (const InputError& error) {
    section.fail(key, error.what());
  }
}

}  // namespace

std::optional<MarkerLayout> read_landmarks(const Section& root) {
  const Section section = root.section("landmarks");
  if (!section.has("places_mm")) return {};
  MarkerLayout layout;
  for (const std::vector<double>& row : section.rows("places_mm", 2, kLandmarkPlaceMm)) {
    layout.places.emplace_back(row[0] * kMm, row[1] * kMm);
  }
  layout.color = read_color(section, "", "green");
  if (section.has("origin_mm")) {
    const std::vector<double> origin = section.numbers("origin_mm", 2, kLandmarkPlaceMm);
    layout.origin.emplace(origin[0] * kMm, origin[1] * kMm);
  }
  layout.origin_color = read_color(section, "origin_", "blue");
  try {
    check_layout(layout);
  } catch (const InputError& error) {
    section.fail("places_mm", error.what());
  }
  return layout;
}

StabilizeSpec read_stabilize_spec(const Section& camera,
                                  const std::optional<MarkerLayout>& landmarks) {
  const std::string method =
      camera.choice("stabilize", {"none", "markers", "features"}, landmarks ? "markers" : "none");
  camera.allow({"height_mm"});
  if (method == "none") return {};
  if (method == "features") return {StabilizeSpec::Kind::kFeatures};
  if (!landmarks) camera.fail("stabilize", "markers need their places, in landmarks.places_mm");
  if (camera.has("plane")) {
    camera.fail("plane", "is for the camera's own pixels; drop it, or set stabilize = \"none\"");
  }
  StabilizeSpec spec{StabilizeSpec::Kind::kMarkers, *landmarks};
  if (camera.has("height_mm"))
    spec.layout.camera_height = camera.number("height_mm", {50, 1e5}) * kMm;
  return spec;
}

std::unique_ptr<Stabilizer> make_stabilizer(const StabilizeSpec& spec,
                                            const std::optional<Lens>& lens) {
  if (spec.kind == StabilizeSpec::Kind::kMarkers) return make_marker_stabilizer(spec.layout, lens);
  if (spec.kind == StabilizeSpec::Kind::kFeatures) return make_feature_stabilizer(lens);
  return std::make_unique<Stabilizer>(lens);
}

}  // namespace parvis
