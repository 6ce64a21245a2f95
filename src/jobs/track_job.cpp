#include "jobs/track_job.hpp"

#include <fmt/core.h>

#include <vector>

#include "calibration/camera_file.hpp"
#include "cell/config/detector_types.hpp"
#include "core/csv_writer.hpp"
#include "devices/cameras/open_camera.hpp"
#include "devices/cameras/recorded_camera.hpp"
#include "devices/cameras/video_writer.hpp"
#include "parvis/core/error.hpp"
#include "vision/annotate.hpp"
#include "vision/color/color_pick.hpp"
#include "vision/image_tracker.hpp"
#include "vision/markers/aruco.hpp"
#include "vision/stabilize/stabilizer.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;

// What is known of the object in one frame, in the reference picture.
struct Row {
  int frame = 0;
  double seconds = 0;
  Sightings sightings;  // of markers, all of them
  std::optional<Sighting> seen;
  std::optional<ExpectedCircle> predicted;

  [[nodiscard]] const char* state() const {
    return seen ? "seen" : predicted ? "predicted" : "lost";
  }
};

Pixel place_of(const Sighting& sighting) {
  return sighting.point_count == 4 ? marker_centre(sighting.points) : sighting.points[0];
}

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

Frame picked_frame(const TrackOptions& options) {
  const auto recording = open_recording(options.source, options.pictures_per_s);
  const int wanted = options.target->pick->frame;
  for (int index = 0;; ++index) {
    const std::optional<Frame> frame = recording->next(Time::max());
    if (!frame) {
      throw InputError(fmt::format("{}: has no frame {} to pick in; its frames are 0 to {}",
                                   options.source, wanted, index - 1));
    }
    if (index == wanted) return *frame;
  }
}

class TrackWriters {
 public:
  /// `frames_per_s` is nothing for a live camera, whose rate may vary.
  TrackWriters(const TrackOptions& options, std::optional<double> frames_per_s)
      : with_target_(options.target.has_value()),
        with_id_(with_target_ && options.target->marker),
        warped_(options.lens_file || options.stabilize.kind != StabilizeSpec::Kind::kNone),
        live_(!frames_per_s) {
    if (options.csv) {
      std::vector<std::string> headings{"frame", "t_s",       "state",   "u_px",
                                        "v_px",  "radius_px", "sigma_px"};
      if (with_id_) headings.emplace_back("marker_id");
      csv_.emplace(*options.csv, headings, options.overwrite);
    }
    if (options.homographies) {
      const std::vector<std::string> headings{"frame", "t_s", "h11", "h12", "h13", "h21",
                                              "h22",   "h23", "h31", "h32", "h33"};
      homographies_.emplace(*options.homographies, headings, options.overwrite);
    }
    if (options.video)
      video_.emplace(*options.video, frames_per_s.value_or(kLiveRate), options.overwrite);
  }

  void add(const Row& row, const Frame& frame, const Stabilizer& stabilizer, bool steady) {
    if (csv_) add_to_csv(row);
    if (homographies_) {
      homographies_->add(row.frame).add(row.seconds, 6);
      for (const double entry : stabilizer.homography().val)
        homographies_->add(steady ? entry : NAN);
      homographies_->end_row();
    }
    if (video_) add_to_video(row, warped_ ? stabilizer.warp(frame) : frame);
  }

  void finish() {
    if (csv_) csv_->finish();
    if (homographies_) homographies_->finish();
    if (video_) video_->finish();
  }

 private:
  static constexpr double kLiveRate = 30;

  void add_to_csv(const Row& row) {
    Circle circle{{NAN, NAN}, NAN};
    double sigma = NAN;
    if (row.seen) {
      circle = {place_of(*row.seen), row.seen->radius_px};
      sigma = row.seen->sigma_px;
    } else if (row.predicted) {
      circle = {row.predicted->centre, row.predicted->radius};
      sigma = row.predicted->sigma_px;
    }
    csv_->add(row.frame).add(row.seconds, 6).add(row.state());
    csv_->add(circle.centre.u, 3).add(circle.centre.v, 3).add(circle.radius, 3).add(sigma, 3);
    if (with_id_) csv_->add(row.seen ? 1.0 * row.seen->id : NAN);
    csv_->end_row();
  }

  void add_to_video(const Row& row, const Frame& frame) {
    constexpr std::size_t kTrail = 30;
    constexpr double kSigmasFor95Percent = 2.45;
    Annotation annotation{{row.sightings.begin(), row.sightings.end()}};
    if (row.predicted) {
      annotation.predicted = {row.predicted->centre, kSigmasFor95Percent * row.predicted->sigma_px};
    }
    if (row.seen) trail_.push_back(place_of(*row.seen));
    if (row.predicted) trail_.push_back(row.predicted->centre);
    if (!row.seen && !row.predicted) trail_.clear();
    if (trail_.size() > kTrail) trail_.erase(trail_.begin());
    annotation.trail = trail_;
    annotation.caption = fmt::format("frame {}  {:.2f} s  {}", row.frame, row.seconds,
                                     with_target_ ? row.state() : "");
    const Frame drawn = annotate(frame, annotation);
    const double due = live_ ? row.seconds * kLiveRate : row.frame;
    for (; written_ <= due; ++written_) video_->write(drawn);
  }

  bool with_target_, with_id_, warped_, live_;
  std::optional<CsvWriter> csv_, homographies_;
  std::optional<VideoWriter> video_;
  std::vector<Pixel> trail_;
  int written_ = 0;
};

// From a frame to a row: detect in the frame's own pixels, and predict in the steady ones.
class Follower {
 public:
  Follower(const TrackOptions& options, const Stabilizer& stabilizer, const Frame* picked)
      : stabilizer_(stabilizer), tracker_(options.max_coast) {
    if (options.target) detector_ = make_detector(*options.target, {&stabilizer, picked});
  }

  void follow(const Frame& frame, Row& row) {
    Sightings found;
    if (detector_) detector_->detect(frame, found);
    const std::optional<ExpectedCircle> expected = tracker_.expect(frame.time);
    for (const Sighting& raw : found) {
      const std::optional<Sighting> sighting = stabilizer_.to_reference(raw);
      if (!sighting) continue;
      row.sightings.push_back(*sighting);
      // Of several markers, the first is followed until it is lost.
      if (!row.seen && (!expected || sighting->id == id_)) row.seen = sighting;
    }
    if (!row.seen) {
      row.predicted = expected;
      return;
    }
    id_ = row.seen->id;
    tracker_.see(frame.time, {place_of(*row.seen), row.seen->radius_px}, row.seen->sigma_px);
  }

 private:
  const Stabilizer& stabilizer_;
  std::unique_ptr<Detector> detector_;
  ImageTracker tracker_;
  int id_ = 0;
};

void count(const Row& row, const Frame& frame, TrackSummary& summary) {
  ++summary.frames;
  ++(row.seen ? summary.seen : row.predicted ? summary.predicted : summary.lost);
  summary.seconds = row.seconds;
  summary.width = frame.width;
  summary.height = frame.height;
  for (const Sighting& sighting : row.sightings) {
    if (sighting.point_count == 4) summary.marker_ids.insert(sighting.id);
  }
}

}  // namespace

TrackSummary track(const TrackOptions& options, JobMonitor& monitor) {
  check_distinct(options);
  std::optional<Lens> lens;
  if (options.lens_file) lens = load_lens(*options.lens_file, monitor);
  const bool live = is_live_source(options.source);
  auto recording = live ? nullptr : open_recording(options.source, options.pictures_per_s);
  const double length = options.duration.value_or(live ? 0 : recording->duration());
  TrackWriters outputs(options, live ? std::nullopt : std::optional(recording->frames_per_s()));

  TrackSummary summary;
  std::optional<Frame> picked;
  if (!live && options.target && options.target->pick) {
    picked = picked_frame(options);
    summary.picked_color = pick_color(*picked, options.target->pick->point);
  }
  const auto stabilizer = make_stabilizer(options.stabilize, lens);
  Follower follower(options, *stabilizer, picked ? &*picked : nullptr);

  const std::unique_ptr<Camera> camera = live ? open_camera(options.source) : std::move(recording);
  Time start{};
  while (!camera->ended() && !monitor.interrupted()) {
    const std::optional<Frame> frame = camera->next(Time::max());
    if (!frame) continue;
    if (summary.frames == 0) start = frame->time;
    if (lens) check_picture_size(*lens, frame->width, frame->height, *options.lens_file);
    Row row{summary.frames, to_seconds(frame->time - start), {}, {}, {}};
    if (options.duration && row.seconds >= *options.duration) break;

    const bool steady = stabilizer->update(*frame);
    if (!steady && summary.unsteady++ == 0) {
      summary.unsteady_cause = fmt::format("in frame {} {}", row.frame, stabilizer->problem());
    }
    follower.follow(*frame, row);
    outputs.add(row, *frame, *stabilizer, steady);
    count(row, *frame, summary);
    if (length > 0) monitor.progress("tracking", std::min(row.seconds / length, 1.0));
  }
  outputs.finish();
  return summary;
}

}  // namespace parvis
