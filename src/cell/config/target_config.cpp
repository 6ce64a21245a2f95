#include "cell/config/target_config.hpp"

#include <fmt/core.h>

#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "vision/color/circle_detector.hpp"
#include "vision/color/color_detector.hpp"
#include "vision/color/color_pick.hpp"
#include "vision/markers/aruco.hpp"
#include "vision/stabilize/stabilizer.hpp"

namespace parvis {
namespace {

using Kind = TargetSpec::Kind;

const std::vector<std::string> kShapes{"auto", "round", "any"};

std::unique_ptr<Detector> make_color_detector(const TargetSpec& spec,
                                              const DetectorContext& context) {
  const bool picked = spec.kind == Kind::kPick;
  // Whoever writes out a range means exactly that, so it never fades.
  ColorOptions options{picked ? pick_color(*context.picked, spec.pick.point) : spec.color,
                       spec.shape, spec.radii, spec.kind != Kind::kHsv};
  if (const Stabilizer* marks = context.landmarks) {
    options.is_other = [marks](const Window& box) { return marks->is_landmark(box); };
  }
  auto detector = std::make_unique<ColorDetector>(std::move(options));
  if (picked) detector->adopt(*context.picked, spec.pick.point);
  return detector;
}

std::unique_ptr<Detector> make_aruco_detector(const TargetSpec& spec) {
  const MarkerDictionary dictionary(spec.dictionary);
  if (!spec.marker_id) return std::make_unique<ArucoDetector>(dictionary);
  if (*spec.marker_id < 0 || *spec.marker_id >= dictionary.marker_count()) {
    throw InputError(fmt::format("{} has the markers 0 to {}, and not {}", spec.dictionary,
                                 dictionary.marker_count() - 1, *spec.marker_id));
  }
  return std::make_unique<ArucoDetector>(dictionary, std::vector{*spec.marker_id});
}

class AwaitedPick final : public Detector {
 public:
  AwaitedPick(TargetSpec spec, const Stabilizer* landmarks)
      : spec_(std::move(spec)), landmarks_(landmarks) {}

  void detect(const Frame& frame, Sightings& found) override {
    if (!detector_ && frames_++ == spec_.pick.frame)
      detector_ = make_color_detector(spec_, {landmarks_, &frame});
    if (detector_) detector_->detect(frame, found);
  }

 private:
  TargetSpec spec_;
  const Stabilizer* landmarks_;
  int frames_ = 0;
  std::unique_ptr<Detector> detector_;
};

// The one key that says how to know the object. One from --set displaces the file's.
std::string chosen_key(const Section& section) {
  std::string chosen = "color";
  for (const char* key : {"hsv", "pick", "circle", "aruco"}) {
    if (std::string_view(key) == "circle" && section.has(key) && !section.flag(key, false))
      continue;
    chosen = section.either(chosen, key).value_or(chosen);
  }
  return chosen;
}

// Gives a parser's complaint the key's place in the file.
template <typename Parse>
auto parse_key(const Section& section, const std::string& key, const std::string& text,
               Parse parse) {
  try {
    return parse(text);
  } catch (const InputError& error) {
    section.fail(key, error.what());
  }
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

Shape parse_shape(std::string_view text) {
  const auto found = std::ranges::find(kShapes, lower_case(text));
  if (found == kShapes.end()) {
    throw InputError(fmt::format("no shape '{}'; {}", text, suggest(text, kShapes)));
  }
  return static_cast<Shape>(found - kShapes.begin());
}

std::string TargetSpec::describe() const {
  if (kind == Kind::kCircle) return "a circle";
  if (kind == Kind::kAruco) return fmt::format("a marker of {}", dictionary);
  if (kind == Kind::kPick)
    return fmt::format("the object at {:g},{:g}", pick.point.u, pick.point.v);
  return fmt::format("the colour {}", to_string(color));
}

TargetSpec read_target_spec(const Section& section, const std::string& default_color) {
  TargetSpec spec;
  const std::string key = chosen_key(section);
  if (key == "color") {
    spec.color = parse_key(section, key, section.text(key, default_color), named_color);
  } else if (key == "hsv") {
    spec.kind = Kind::kHsv;
    spec.color = parse_key(section, key, section.text(key), parse_hsv);
  } else if (key == "pick") {
    spec.kind = Kind::kPick;
    spec.pick = parse_key(section, key, section.text(key), parse_pick);
  } else if (key == "circle") {
    spec.kind = Kind::kCircle;
  } else {
    spec.kind = Kind::kAruco;
    spec.dictionary = section.text(key);
    if (spec.dictionary.find('.') != std::string::npos) spec.dictionary = section.kept_file(key);
    spec.marker_id = section.integer("marker_id", {0, 1e6}, 0);
    parse_key(section, key, spec.dictionary, [&](const auto&) { return make_detector(spec); });
  }
  section.allow({"marker_id"});
  spec.shape = parse_shape(section.choice("shape", kShapes, "auto"));
  spec.radii.min = section.number("min_radius_px", {1, 1e4}, spec.radii.min);
  spec.radii.max = section.number("max_radius_px", {spec.radii.min, 1e4}, spec.radii.max);
  return spec;
}

std::unique_ptr<Detector> make_detector(const TargetSpec& spec, const DetectorContext& context) {
  if (spec.kind == Kind::kCircle) return std::make_unique<CircleDetector>(spec.radii);
  if (spec.kind == Kind::kAruco) return make_aruco_detector(spec);
  if (spec.kind == Kind::kPick && context.picked == nullptr) {
    return std::make_unique<AwaitedPick>(spec, context.landmarks);
  }
  return make_color_detector(spec, context);
}

}  // namespace parvis
