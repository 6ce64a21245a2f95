#include "cell/config/objects_config.hpp"

#include <fmt/format.h>

#include <map>

#include "cell/config/cell_editor.hpp"
#include "core/text.hpp"
#include "vision/neural/yolo_finder.hpp"
#include "vision/objects/objects_detector.hpp"
#include "vision/objects/parts_finder.hpp"

namespace parvis {
namespace {

// An example is saved as one row: length, width, fill, the surface's brightness, and the colours.
constexpr std::size_t kExampleShapeNumbers = 4;
constexpr std::size_t kExampleNumbers = kExampleShapeNumbers + ColorQuantiles().size();

Window region_of(const std::vector<double>& numbers) {
  constexpr double kMinSide = 16;
  const auto is_pixel = [](double x) { return x >= 0 && x <= 1e5 && x == std::floor(x); };
  if (numbers.size() != 4 || !std::ranges::all_of(numbers, is_pixel)) {
    throw InputError(
        "a region is X,Y,WIDTH,HEIGHT in whole pixels from the top left, within the picture, such "
        "as 80,220,288,100");
  }
  if (std::min(numbers[2], numbers[3]) < kMinSide) {
    throw InputError(fmt::format("a region must be at least {:g} pixels wide and high", kMinSide));
  }
  const auto whole = [](double x) { return static_cast<int>(x); };
  return {whole(numbers[0]), whole(numbers[1]), whole(numbers[0] + numbers[2]),
          whole(numbers[1] + numbers[3])};
}

ObjectsSpec read_shared_keys(const Section& section) {
  ObjectsSpec objects{.classes = section.texts("class")};
  if (section.has("region")) {
    const std::vector<double> numbers = section.numbers("region", 4, {-1e6, 1e6});
    objects.region = parse_key(section, "region", [&] { return region_of(numbers); });
  }
  return objects;
}

void read_parts_keys(const Section& section, TargetSpec& spec) {
  ObjectsSpec objects = read_shared_keys(section);
  const Section classes = section.section("classes");
  for (const std::string& name : classes.section_names()) {
    const Section table = classes.section(name);
    for (const std::vector<double>& row : table.rows("examples", kExampleNumbers, {-255, 1e5})) {
      if (std::min({row[0], row[1], row[2], row[3]}) < 0)
        table.fail("examples", "a size cannot be negative");
      PartFeatures features{row[0], row[1], row[2], row[3]};
      std::copy(row.begin() + kExampleShapeNumbers, row.end(), features.colors.begin());
      objects.examples.push_back({name, features});
    }
  }
  for (const std::string& text : section.texts("teach")) {
    objects.lessons.push_back(parse_key(section, "teach", [&] { return parse_lesson(text); }));
  }
  spec.objects = std::make_shared<ObjectsSpec>(std::move(objects));
}

void read_model_keys(const Section& section, TargetSpec& spec) {
  ObjectsSpec objects = read_shared_keys(section);
  // Not a kept file: a replay starts from the sightings, and needs no network.
  objects.model = section.path("model");
  objects.min_score = section.number("min_score", {0.01, 1}, objects.min_score);
  spec.objects = std::make_shared<ObjectsSpec>(std::move(objects));
}

std::unique_ptr<ObjectFinder> make_parts_finder(const TargetSpec& spec,
                                                const DetectorContext& context) {
  const ObjectsSpec objects =
      context.recording ? with_lessons_learnt(spec, context.recording) : *spec.objects;
  auto finder = std::make_unique<PartsFinder>(objects.region, spec.radii);
  for (const PartExample& example : objects.examples) finder->teach(example);
  for (const auto& [name, pick] : objects.lessons)
    finder->teach_later(name, pick.point, pick.frame);
  return finder;
}

std::unique_ptr<ObjectFinder> make_yolo_finder(const TargetSpec& spec,
                                               const DetectorContext& /*context*/) {
  const ObjectsSpec& objects = *spec.objects;
  return std::make_unique<YoloFinder>(
      YoloOptions{*objects.model, objects.region, spec.radii, objects.min_score});
}

std::unique_ptr<Detector> make_target_objects_detector(const TargetSpec& spec,
                                                       const DetectorContext& context) {
  auto detector = make_objects_detector(spec, context, spec.objects->classes);
  detector->limit_to(1);
  return detector;
}

std::string describe_objects(const TargetSpec& spec) {
  const ObjectsSpec& objects = *spec.objects;
  std::string text =
      objects.model ? "an object of " + objects.model->filename().string() : "a part";
  if (!objects.classes.empty())
    text += fmt::format(" of the class {}", fmt::join(objects.classes, " or "));
  return text;
}

}  // namespace

DetectorType parts_type() {
  return {.key = "parts",
          .argument = "",
          .help = "Follow every object that is not the belt or table",
          .parse = [](std::string_view,
                      TargetSpec& spec) { spec.objects = std::make_shared<ObjectsSpec>(); },
          .describe = describe_objects,
          .make = make_target_objects_detector,
          .other_keys = {"region", "class", "classes", "teach"},
          .read_keys = read_parts_keys,
          .make_finder = make_parts_finder};
}

DetectorType model_type() {
  return {.key = "model",
          .argument = "FILE.onnx",
          .help = "Follow every object that a YOLO model finds (.onnx)",
          .parse =
              [](std::string_view file, TargetSpec& spec) {
                spec.objects = std::make_shared<ObjectsSpec>(ObjectsSpec{.model = file});
              },
          .describe = describe_objects,
          .make = make_target_objects_detector,
          .other_keys = {"region", "class", "min_score"},
          .read_keys = read_model_keys,
          .make_finder = make_yolo_finder};
}

Window parse_region(std::string_view text) {
  std::vector<double> numbers;
  for (const std::string_view part : split(text, ','))
    numbers.push_back(parse_number(trim(part)).value_or(-1));
  return region_of(numbers);
}

Lesson parse_lesson(std::string_view text) {
  const std::size_t equals = text.rfind('=');
  const std::string name(trim(text.substr(0, equals)));
  if (equals == std::string_view::npos || name.empty()) {
    throw InputError(fmt::format("'{}' is not NAME=X,Y@FRAME, such as biscuit=320,240@12", text));
  }
  if (name == kUnknownClass)
    throw InputError("'unknown' is the class of what has not been taught; choose another name");
  return {name, parse_pick(text.substr(equals + 1))};
}

ObjectsSpec with_lessons_learnt(const TargetSpec& spec, const RecordingOpener& recording) {
  ObjectsSpec objects = *spec.objects;
  const PartsFinder finder(objects.region, spec.radii);
  for (const auto& [name, pick] : std::exchange(objects.lessons, {})) {
    try {
      objects.examples.push_back(
          {name, finder.features_at(recorded_frame(recording, pick.frame), pick.point)});
    } catch (const InputError& error) {
      throw InputError(
          fmt::format("cannot teach {} in frame {}: {}", name, pick.frame, error.what()));
    }
  }
  return objects;
}

std::string example_row(const PartFeatures& part) {
  return fmt::format("[{:.1f}, {:.1f}, {:.3f}, {:.0f}, {:.0f}]", part.length, part.width, part.fill,
                     part.surface_brightness, fmt::join(part.colors, ", "));
}

void write_parts_target(const ObjectsSpec& spec, CellEditor& editor) {
  editor.set("target.parts", "true");
  if (const auto& box = spec.region) {
    editor.set("target.region",
               fmt::format("[{}, {}, {}, {}]", box->left, box->top, box->width(), box->height()));
  }
  if (editor.has("target.teach")) editor.set("target.teach", "[]");
  std::map<std::string, std::string> rows;
  for (const auto& [name, part] : spec.examples) {
    const auto plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; };
    if (!std::ranges::all_of(name, plain)) {
      throw InputError(
          fmt::format("to be saved, the class '{}' needs a name of A-Z a-z 0-9 _ -", name));
    }
    rows[name] += (rows[name].empty() ? "" : ", ") + example_row(part);
  }
  for (const auto& [name, text] : rows)
    editor.set("target.classes." + name + ".examples", "[" + text + "]");
}

std::unique_ptr<ObjectsDetector> make_objects_detector(const TargetSpec& spec,
                                                       const DetectorContext& context,
                                                       const std::vector<std::string>& classes) {
  return std::make_unique<ObjectsDetector>(spec.type->make_finder(spec, context), classes);
}

}  // namespace parvis
