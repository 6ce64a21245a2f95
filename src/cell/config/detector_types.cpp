#include "cell/config/detector_types.hpp"

#include <fmt/format.h>

#include "cell/config/objects_config.hpp"
#include "core/ensure.hpp"
#include "core/text.hpp"
#include "vision/color/candidate_detector.hpp"
#include "vision/color/circle_detector.hpp"
#include "vision/color/color_detector.hpp"
#include "vision/markers/aruco.hpp"
#include "vision/stabilize/stabilizer.hpp"

namespace parvis {
namespace {

std::string describe_color(const TargetSpec& spec) {
  return fmt::format("the colour {}", to_string(*spec.color));
}

ColorOptions beside_landmarks(ColorOptions options, const DetectorContext& context) {
  if (const Stabilizer* marks = context.landmarks) {
    options.is_other = [marks](const Window& box) { return marks->is_landmark(box); };
  }
  return options;
}

std::unique_ptr<Detector> make_color_detector(ColorOptions options,
                                              const DetectorContext& context) {
  options = beside_landmarks(std::move(options), context);
  if (context.candidates) return std::make_unique<CandidateDetector>(options, !context.stereo);
  return std::make_unique<ColorDetector>(std::move(options));
}

DetectorType color_name_type() {
  return {.key = "color",
          .argument = "NAME",
          .help = fmt::format("Follow a colour: {}", fmt::join(color_names(), ", ")),
          .parse = [](std::string_view name, TargetSpec& spec) { spec.color = named_color(name); },
          .describe = describe_color,
          .make = [](const TargetSpec& spec,
                     const DetectorContext& context) -> std::unique_ptr<Detector> {
            return make_color_detector({*spec.color, spec.shape, spec.radii}, context);
          }};
}

DetectorType hsv_type() {
  return {
      .key = "hsv",
      .argument = "H-H,S-S,V-V",
      .help = "Follow a range H-H,S-S,V-V; H runs to 179 and may wrap",
      .parse = [](std::string_view range, TargetSpec& spec) { spec.color = parse_hsv(range); },
      .describe = describe_color,
      .make = [](const TargetSpec& spec,
                 const DetectorContext& context) -> std::unique_ptr<Detector> {
        // Whoever writes out a range means exactly that.
        return make_color_detector(
            {.range = *spec.color, .shape = spec.shape, .radii = spec.radii, .allow_fading = false},
            context);
      }};
}

std::unique_ptr<Detector> make_pick_detector(const TargetSpec& spec,
                                             const DetectorContext& context) {
  return make_click_detector({spec.pick->point, spec.pick->frame, spec.shape, spec.radii},
                             context.recording);
}

DetectorType pick_type() {
  return {.key = "pick",
          .argument = "X,Y[@FRAME]",
          .help = "Follow the object at X,Y or X,Y@FRAME, and no other",
          .parse = [](std::string_view place, TargetSpec& spec) { spec.pick = parse_pick(place); },
          .describe =
              [](const TargetSpec& spec) {
                return fmt::format("the object at {:g},{:g}", spec.pick->point.u,
                                   spec.pick->point.v);
              },
          .make = make_pick_detector};
}

DetectorType circle_type() {
  return {.key = "circle",
          .argument = "",
          .help = "Follow the largest ball or disc of any colour",
          .describe = [](const TargetSpec&) { return std::string("a circle"); },
          .make = [](const TargetSpec& spec, const DetectorContext&) -> std::unique_ptr<Detector> {
            return std::make_unique<CircleDetector>(spec.radii);
          }};
}

std::unique_ptr<Detector> make_aruco_detector(const TargetSpec& spec,
                                              const DetectorContext& /*context*/) {
  const auto& [name, id] = *spec.marker;
  const MarkerDictionary dictionary(name);
  if (!id) return std::make_unique<ArucoDetector>(dictionary);
  if (*id < 0 || *id >= dictionary.marker_count()) {
    throw InputError(fmt::format("{} has the markers 0 to {}, and not {}", name,
                                 dictionary.marker_count() - 1, *id));
  }
  return std::make_unique<ArucoDetector>(dictionary, std::vector{*id});
}

void read_aruco_keys(const Section& section, TargetSpec& spec) {
  MarkerSpec& marker = *spec.marker;
  if (marker.dictionary.find('.') != std::string::npos) {
    marker.dictionary = section.kept_file("aruco");
  }
  marker.id = section.integer("marker_id", {0, 1e6}, 0);
  parse_key(section, "aruco", [&] { return make_detector(spec); });
}

DetectorType aruco_type() {
  return {
      .key = "aruco",
      .argument = "DICT",
      .help = "Follow a marker of a dictionary, such as 4x4_50",
      .parse = [](std::string_view name, TargetSpec& spec) { spec.marker = {std::string(name)}; },
      .describe = [](const TargetSpec& spec) { return "a marker of " + spec.marker->dictionary; },
      .make = make_aruco_detector,
      .other_keys = {"marker_id"},
      .read_keys = read_aruco_keys};
}

}  // namespace

Pick parse_pick(std::string_view text) {
  const auto parts = split(text, '@');
  const auto place = split(parts.front(), ',');
  const auto u = parse_number(trim(place.front()));
  const auto v = parse_number(trim(place.back()));
  const auto frame = parts.size() == 2 ? parse_number(trim(parts[1])) : 0.0;
  if (parts.size() > 2 || place.size() != 2 || !u || !v || !frame || *frame < 0 || *frame > 1e9 ||
      *frame != std::floor(*frame)) {
    throw InputError(fmt::format("'{}' is not X,Y or X,Y@FRAME, such as 320,240@12", text));
  }
  return {{*u, *v}, static_cast<int>(*frame)};
}

std::span<const DetectorType> detector_types() {
  static const std::vector kTypes{color_name_type(), hsv_type(),   pick_type(), circle_type(),
                                  aruco_type(),      parts_type(), model_type()};
  return kTypes;
}

TargetSpec target_spec(std::string_view key, std::string_view value) {
  const auto type = std::ranges::find(detector_types(), key, &DetectorType::key);
  ensure(type != detector_types().end());
  TargetSpec spec{&*type};
  if (type->parse != nullptr) type->parse(value, spec);
  return spec;
}

std::unique_ptr<Detector> make_detector(const TargetSpec& spec, const DetectorContext& context) {
  return spec.type->make(spec, context);
}

}  // namespace parvis
