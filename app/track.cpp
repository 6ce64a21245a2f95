#include <fmt/format.h>

#include <map>

#include "cell/config/cell_editor.hpp"
#include "cell/config/detector_types.hpp"
#include "cell/config/objects_config.hpp"
#include "command.hpp"
#include "devices/cameras/open_camera.hpp"
#include "jobs/track_job.hpp"
#include "parvis/core/error.hpp"

namespace parvis::app {
namespace {

// "--color NAME, ... or --aruco DICT"
std::string detector_options() {
  std::string text;
  for (const DetectorType& type : detector_types()) {
    if (!text.empty()) text += &type == &detector_types().back() ? " or " : ", ";
    text += fmt::format("--{}{}{}", type.key, type.is_switch() ? "" : " ", type.argument);
  }
  return text;
}

void check_range(const char* option, double value, double min, double max) {
  if (value >= min && value <= max) return;
  throw InputError(
      fmt::format("{} is {:g}, but must be from {:g} to {:g}", option, value, min, max));
}

class TrackCommand final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.required(
        "SOURCE", options_.source,
        "A video, a folder of pictures, a camera (0, /dev/video0) or a stream's URL");
    for (const DetectorType& type : detector_types()) {
      DetectorOption& option = detectors_[type.key];
      if (type.is_switch()) {
        arguments.flag("--" + type.key, option.on, type.help);
      } else {
        arguments.optional("--" + type.key, option.value, type.help);
      }
    }
    arguments.optional("--marker-id", marker_id_, "Which marker (default: the first one seen)");
    arguments.optional("--shape", shape_,
                       "For a colour: auto, round (balls and discs only) or any");
    arguments.optional("--region", region_, "For --parts or --model: look only within X,Y,W,H");
    arguments.optional("--teach", lessons_,
                       "For --parts: name the part at a point, NAME=X,Y@FRAME");
    arguments.optional("--min-score", min_score_,
                       "For --model: ignore less certain objects (default: 0.25)");
    arguments.optional("--cell", cell_, "Follow this cell's [target], with its region and classes");
    arguments.optional("-o,--out", out_, "Write that cell with the region and the taught classes");
    arguments.optional("--min-radius", min_radius_, "Ignore smaller objects (pixels)");
    arguments.optional("--max-radius", max_radius_, "Ignore larger objects (pixels)");
    arguments.optional("--coast", options_.max_coast, "Seconds to predict an unseen object");
    arguments.flag("--stabilize", stabilize_, "Take out the camera's motion; needs no target");
    arguments.optional("--landmarks", landmarks_, "Stabilise by the [landmarks] of this cell");
    arguments.optional("--camera", options_.lens_file,
                       "A lens calibration, to undo its distortion");
    arguments.optional("--fps", options_.frames_per_s,
                       "The rate of pictures or a raw stream, which have no times");
    arguments.optional("--duration", options_.duration, "Stop after this many seconds");
    arguments.optional("--csv", options_.csv, "Write a row for each frame");
    arguments.optional("--homographies", options_.homographies,
                       "Write the stabiliser's maps as CSV");
    arguments.optional("--video", options_.video, "Write the frames, annotated (.mp4)");
    arguments.force(options_.overwrite);
  }

  Reply run(JobMonitor& console) override {
    check_range("--coast", options_.max_coast, 0, 60);
    check_range("--fps", options_.frames_per_s.value_or(1), 0.01, 1e4);
    check_range("--duration", options_.duration.value_or(1), 1e-3, 1e7);
    options_.stabilize = stabilize_spec();
    options_.target = chosen_target();
    const std::optional<std::string> taught = out_ ? std::optional(taught_cell()) : std::nullopt;
    const TrackSummary summary = track(options_, console);
    if (taught) write_file(*out_, *taught, options_.overwrite);
    if (summary.unsteady > 0) {
      console.warn(fmt::format("{} of {} frames could not be stabilised and keep the last map; {}",
                               summary.unsteady, summary.frames, summary.unsteady_cause));
    }
    if (options_.target && summary.seen == 0) {
      console.warn(fmt::format(
          "{} was never seen in {}{}", options_.target->describe(), options_.source,
          options_.target->color ? "; --pick X,Y@FRAME learns the object from the picture" : ""));
    }
    return reply(summary);
  }

 private:
  [[nodiscard]] StabilizeSpec stabilize_spec() const {
    if (landmarks_) {
      const auto layout = read_landmarks(Settings::load(*landmarks_).root());
      if (!layout) throw InputError(*landmarks_ + ": has no landmarks.places_mm");
      return {StabilizeSpec::Kind::kMarkers, *layout};
    }
    if (options_.homographies && !stabilize_) throw InputError("--homographies needs --stabilize");
    return {stabilize_ ? StabilizeSpec::Kind::kFeatures : StabilizeSpec::Kind::kNone};
  }

  [[nodiscard]] std::optional<TargetSpec> chosen_target() const {
    auto given = detectors_;
    std::erase_if(given, [](const auto& entry) { return !entry.second.on && !entry.second.value; });
    if (given.empty() && !cell_ && (stabilize_ || landmarks_)) return {};
    if (given.empty() && !cell_) throw InputError("say what to follow: " + detector_options());
    if (given.size() > 1) throw InputError("give only one of " + detector_options());
    TargetSpec spec;
    if (cell_) spec = read_target_spec(Settings::load(*cell_).root().section("target"), "red");
    if (!given.empty()) {
      const auto& [key, option] = *given.begin();
      // A cell that has parts already keeps its classes.
      if (!cell_ || spec.type->key != key || option.value)
        spec = target_spec(key, option.value.value_or(""));
    }
    if (marker_id_ && !spec.marker) throw InputError("--marker-id needs --aruco");
    if (marker_id_) spec.marker->id = marker_id_;
    if (shape_) spec.shape = parse_shape(*shape_);
    spec.radii = {min_radius_.value_or(spec.radii.min), max_radius_.value_or(spec.radii.max)};
    check_range("--min-radius", spec.radii.min, 1, 1e4);
    check_range("--max-radius", spec.radii.max, spec.radii.min, 1e4);
    add_objects_options(spec);
    return spec;
  }

  void add_objects_options(TargetSpec& spec) const {
    const bool model = spec.objects && spec.objects->model;
    if (region_ && !spec.objects) throw InputError("--region needs --parts or --model");
    if (!lessons_.empty() && (!spec.objects || model)) throw InputError("--teach needs --parts");
    if (min_score_ && !model) throw InputError("--min-score needs --model");
    if (!spec.objects) return;
    ObjectsSpec objects = *spec.objects;
    if (region_) objects.region = parse_region(*region_);
    for (const std::string& lesson : lessons_) objects.lessons.push_back(parse_lesson(lesson));
    objects.min_score = min_score_.value_or(objects.min_score);
    check_range("--min-score", objects.min_score, 0.01, 1);
    spec.objects = std::make_shared<ObjectsSpec>(std::move(objects));
  }

  // The text for -o.
  [[nodiscard]] std::string taught_cell() const {
    if (!cell_ || !options_.target->objects || options_.target->objects->model) {
      throw InputError("-o writes a cell with taught parts, and needs --parts and --cell CELL");
    }
    if (is_live_source(options_.source))
      throw InputError("to save classes, teach them from a recording or a photo");
    check_writable(*out_, options_.overwrite);
    CellEditor editor(Settings::load(*cell_), {}, std::filesystem::path(*out_).parent_path());
    write_parts_target(with_lessons_learnt(*options_.target, recording_of(options_)), editor);
    return editor.text();
  }

  static void add_parts(const TrackSummary& summary, Reply& reply) {
    int count = 0;
    std::vector<std::string> classes;
    for (const auto& [name, parts] : summary.parts) {
      count += parts;
      classes.push_back(fmt::format("{} {}", parts, name));
    }
    reply.json["parts"] = count;
    reply.json["classes"] = summary.parts;
    reply.text += fmt::format(": {} part{}", count, count == 1 ? "" : "s");
    if (summary.parts.size() > summary.parts.count("unknown"))
      reply.text += fmt::format(" ({})", fmt::join(classes, ", "));
  }

  [[nodiscard]] Reply reply(const TrackSummary& summary) const {
    // An empty belt is a count of 0, and no failure.
    const bool many = options_.target && options_.target->objects;
    const bool unseen = options_.target && !many && summary.seen == 0;
    const bool unsteadied = !options_.target && summary.unsteady >= std::max(summary.frames - 1, 1);
    Reply reply{fmt::format("{} frames of {} x {} in {:.2f} s", summary.frames, summary.width,
                            summary.height, summary.seconds),
                {{"status", unseen       ? "never seen"
                            : unsteadied ? "not stabilised"
                                         : "done"},
                 {"frames", summary.frames},
                 {"seen", summary.seen},
                 {"predicted", summary.predicted},
                 {"lost", summary.lost}},
                unseen || unsteadied ? ExitStatus::kJobFailed : ExitStatus::kDone};
    if (many) {
      add_parts(summary, reply);
    } else if (options_.target) {
      reply.text += fmt::format(": {} seen, {} predicted, {} lost", summary.seen, summary.predicted,
                                summary.lost);
    }
    if (options_.stabilize.kind != StabilizeSpec::Kind::kNone) {
      reply.json["stabilized"] = summary.frames - summary.unsteady;
      reply.text += fmt::format("\nstabilised {} of them", summary.frames - summary.unsteady);
    }
    if (summary.picked_color) {
      reply.json["hsv"] = to_string(*summary.picked_color);
      reply.text += "\npicked the colour --hsv " + to_string(*summary.picked_color);
    }
    if (!summary.marker_ids.empty()) {
      reply.json["marker_ids"] = summary.marker_ids;
      reply.text += fmt::format("\nmarkers in view: {}", fmt::join(summary.marker_ids, ", "));
    }
    for (const auto& file : {options_.csv, options_.homographies, options_.video, out_}) {
      if (file) reply.text += "\nwrote " + *file;
    }
    return reply;
  }

  struct DetectorOption {
    bool on = false;
    std::optional<std::string> value;
  };

  TrackOptions options_;
  std::map<std::string, DetectorOption> detectors_;  // by key
  std::optional<std::string> landmarks_, shape_, region_, cell_, out_;
  std::vector<std::string> lessons_;
  std::optional<int> marker_id_;
  std::optional<double> min_radius_, max_radius_, min_score_;
  bool stabilize_ = false;
};

const Registered<TrackCommand> kTrack(
    {"track", "Follow an object, or many, in a video, a folder of pictures or a camera",
     "parvis track ball.mp4 --color red --csv ball.csv --video seen.mp4"});

}  // namespace
}  // namespace parvis::app
