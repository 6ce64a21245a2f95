#include <fmt/format.h>

#include <map>

#include "cell/config/detector_types.hpp"
#include "command.hpp"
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
    arguments.optional("--min-radius", radii_.min, "Ignore smaller objects (pixels)");
    arguments.optional("--max-radius", radii_.max, "Ignore larger objects (pixels)");
    arguments.optional("--coast", options_.max_coast, "Seconds to predict an unseen object");
    arguments.flag("--stabilize", stabilize_, "Take out the camera's motion; needs no target");
    arguments.optional("--landmarks", landmarks_, "Stabilise by the [landmarks] of this cell");
    arguments.optional("--camera", options_.lens_file,
                       "A lens calibration, to undo its distortion");
    arguments.optional("--fps", options_.pictures_per_s, "The rate of a folder of pictures");
    arguments.optional("--duration", options_.duration, "Stop after this many seconds");
    arguments.optional("--csv", options_.csv, "Write a row for each frame");
    arguments.optional("--homographies", options_.homographies,
                       "Write the stabiliser's maps as CSV");
    arguments.optional("--video", options_.video, "Write the frames, annotated (.mp4)");
    arguments.force(options_.overwrite);
  }

  Reply run(JobMonitor& console) override {
    check_range("--coast", options_.max_coast, 0, 60);
    check_range("--fps", options_.pictures_per_s, 0.01, 1e4);
    check_range("--duration", options_.duration.value_or(1), 1e-3, 1e7);
    options_.stabilize = stabilize_spec();
    options_.target = chosen_target();
    const TrackSummary summary = track(options_, console);
    if (summary.unsteady > 0) {
      console.warn(fmt::format("{} of {} frames could not be stabilised and keep the last map; {}",
                               summary.unsteady, summary.frames, summary.unsteady_cause));
    }
    if (options_.target && summary.seen == 0) {
      console.warn(fmt::format(
          "{} was never seen in {}{}", options_.target->describe(), options_.source,
          options_.target->color ? "; --pick X,Y@FRAME learns the colour from the picture" : ""));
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
    if (given.empty() && (stabilize_ || landmarks_)) return {};
    if (given.empty()) throw InputError("say what to follow: " + detector_options());
    if (given.size() > 1) throw InputError("give only one of " + detector_options());
    const auto& [key, option] = *given.begin();
    TargetSpec spec = target_spec(key, option.value.value_or(""));
    if (marker_id_ && !spec.marker) throw InputError("--marker-id needs --aruco");
    if (spec.marker) spec.marker->id = marker_id_;
    check_range("--min-radius", radii_.min, 1, 1e4);
    check_range("--max-radius", radii_.max, radii_.min, 1e4);
    spec.shape = parse_shape(shape_);
    spec.radii = radii_;
    return spec;
  }

  [[nodiscard]] Reply reply(const TrackSummary& summary) const {
    const bool unseen = options_.target && summary.seen == 0;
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
    if (options_.target) {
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
    for (const auto& file : {options_.csv, options_.homographies, options_.video}) {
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
  std::optional<std::string> landmarks_;
  std::optional<int> marker_id_;
  std::string shape_ = "auto";
  RadiusRange radii_;
  bool stabilize_ = false;
};

const Registered<TrackCommand> kTrack(
    {"track", "Follow an object in a video, a folder of pictures or a camera",
     "parvis track ball.mp4 --color red --csv ball.csv --video seen.mp4"});

}  // namespace
}  // namespace parvis::app
