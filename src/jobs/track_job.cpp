#include "jobs/track_job.hpp"

#include <fmt/core.h>

#include "calibration/camera_file.hpp"
#include "cell/config/objects_config.hpp"
#include "core/csv_writer.hpp"
#include "devices/cameras/open_camera.hpp"
#include "devices/cameras/recorded_camera.hpp"
#include "devices/cameras/video_writer.hpp"
#include "jobs/track_report.hpp"
#include "vision/click/color_pick.hpp"
#include "vision/stabilize/stabilizer.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;

void check_distinct(const TrackOptions& options) {
  std::set<fs::path> paths;
  for (const auto& name : {std::optional(options.source), options.lens_file, options.csv,
                           options.homographies, options.video}) {
    std::error_code error;
    if (name && !paths.insert(fs::weakly_canonical(fs::absolute(*name, error), error)).second) {
      throw InputError(
          fmt::format("{}: is named twice; give each output a file of its own", *name));
    }
  }
}

// The stabiliser's maps and the annotated video.
class FrameWriters {
 public:
  /// `frames_per_s` is nothing for a live camera, whose rate may vary.
  FrameWriters(const TrackOptions& options, std::optional<double> frames_per_s)
      : warped_(options.lens_file || options.stabilize.kind != StabilizeSpec::Kind::kNone),
        live_(!frames_per_s) {
    if (options.homographies) {
      const std::vector<std::string> headings{"frame", "t_s", "h11", "h12", "h13", "h21",
                                              "h22",   "h23", "h31", "h32", "h33"};
      homographies_.emplace(*options.homographies, headings, options.overwrite);
    }
    if (options.video)
      video_.emplace(*options.video, frames_per_s.value_or(kLiveRate), options.overwrite);
  }

  void add_map(int index, double seconds, const Stabilizer& stabilizer, bool steady) {
    if (!homographies_) return;
    homographies_->add(index).add(seconds, 6);
    for (const double entry : stabilizer.homography().val) homographies_->add(steady ? entry : NAN);
    homographies_->end_row();
  }

  void add_picture(int index, double seconds, const Frame& frame, const Stabilizer& stabilizer,
                   Annotation annotation) {
    if (!video_) return;
    annotation.caption = fmt::format("frame {}  {:.2f} s  {}", index, seconds, annotation.caption);
    const Frame drawn = annotate(warped_ ? stabilizer.warp(frame) : frame, annotation);
    const double due = live_ ? seconds * kLiveRate : index;
    for (; written_ <= due; ++written_) video_->write(drawn);
  }

  void finish() {
    if (homographies_) homographies_->finish();
    if (video_) video_->finish();
  }

 private:
  static constexpr double kLiveRate = 30;

  bool warped_, live_;
  std::optional<CsvWriter> homographies_;
  std::optional<VideoWriter> video_;
  int written_ = 0;
};

}  // namespace

RecordingOpener recording_of(const TrackOptions& options) {
  return [source = options.source, rate = options.frames_per_s] {
    return open_recording(source, rate);
  };
}

TrackSummary track(const TrackOptions& options, JobMonitor& monitor) {
  check_distinct(options);
  std::optional<Lens> lens;
  if (options.lens_file) lens = load_lens(*options.lens_file, monitor);
  const bool live = is_live_source(options.source);
  auto recording = live ? nullptr : open_recording(options.source, options.frames_per_s);
  if (recording) recording->warn_of_guesses(monitor);
  const double length = options.duration.value_or(live ? 0 : recording->duration());
  FrameWriters writers(options, live ? std::nullopt : std::optional(recording->frames_per_s()));

  TrackSummary summary;
  const auto stabilizer = make_stabilizer(options.stabilize, lens);
  const DetectorContext context{stabilizer.get(), live ? RecordingOpener() : recording_of(options)};
  const bool many = options.target && options.target->objects;
  const auto report = (many ? make_objects_report : make_single_report)(options, context);
  const Pick* pick = options.target && options.target->pick ? &*options.target->pick : nullptr;

  const std::unique_ptr<Camera> camera = live ? open_camera(options.source) : std::move(recording);
  Time start{};
  while (!camera->ended() && !monitor.interrupted()) {
    const std::optional<Frame> frame = camera->next(Time::max());
    if (!frame) continue;
    const int index = summary.frames;
    if (index == 0) start = frame->time;
    if (lens) check_picture_size(*lens, frame->width, frame->height, *options.lens_file);
    const double seconds = to_seconds(frame->time - start);
    if (options.duration && seconds >= *options.duration) break;

    const bool steady = stabilizer->update(*frame);
    if (!steady && summary.unsteady++ == 0) {
      summary.unsteady_cause = fmt::format("in frame {} {}", index, stabilizer->problem());
    }
    if (pick != nullptr && pick->frame == index)
      summary.picked_color = pick_color(*frame, pick->point);
    writers.add_map(index, seconds, *stabilizer, steady);
    writers.add_picture(index, seconds, *frame, *stabilizer, report->add(*frame, index, seconds));
    ++summary.frames;
    summary.seconds = seconds;
    summary.width = frame->width;
    summary.height = frame->height;
    if (length > 0) monitor.progress("tracking", std::min(seconds / length, 1.0));
  }
  report->finish(summary);
  writers.finish();
  return summary;
}

}  // namespace parvis
