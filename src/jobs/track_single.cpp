#include "cell/config/detector_types.hpp"
#include "core/csv_writer.hpp"
#include "jobs/track_report.hpp"
#include "vision/image_tracker.hpp"
#include "vision/markers/aruco.hpp"
#include "vision/stabilize/stabilizer.hpp"

namespace parvis {
namespace {

Pixel place_of(const Sighting& sighting) {
  return sighting.point_count == 4 ? marker_centre(sighting.points) : sighting.points[0];
}

class SingleReport final : public TrackReport {
 public:
  SingleReport(const TrackOptions& options, const DetectorContext& context)
      : stabilizer_(*context.landmarks),
        with_id_(options.target && options.target->marker),
        tracker_(options.max_coast) {
    if (options.csv) {
      std::vector<std::string> headings{"frame", "t_s",       "state",   "u_px",
                                        "v_px",  "radius_px", "sigma_px"};
      if (with_id_) headings.emplace_back("marker_id");
      csv_.emplace(*options.csv, headings, options.overwrite);
    }
    if (options.target) detector_ = make_detector(*options.target, context);
  }

  Annotation add(const Frame& frame, int index, double seconds) override {
    follow(frame);
    ++(seen_ ? counts_.seen : predicted_ ? counts_.predicted : counts_.lost);
    if (csv_) add_row(index, seconds);
    return annotation();
  }

  void finish(TrackSummary& summary) override {
    if (csv_) csv_->finish();
    summary.seen = counts_.seen;
    summary.predicted = counts_.predicted;
    summary.lost = counts_.lost;
    summary.marker_ids = counts_.marker_ids;
  }

 private:
  [[nodiscard]] const char* state() const {
    return seen_ ? "seen" : predicted_ ? "predicted" : "lost";
  }

  void follow(const Frame& frame) {
    Sightings found;
    if (detector_) detector_->detect(frame, found);
    predicted_ = tracker_.expect(frame.time);
    sightings_.clear();
    seen_.reset();
    for (const Sighting& raw : found) {
      const std::optional<Sighting> sighting = stabilizer_.to_reference(raw);
      if (!sighting) continue;
      sightings_.push_back(*sighting);
      if (sighting->point_count == 4) counts_.marker_ids.insert(sighting->id);
      // Of several markers, the first is followed until it is lost.
      if (!seen_ && (!predicted_ || sighting->id == id_)) seen_ = sighting;
    }
    if (!seen_) return;
    predicted_.reset();
    id_ = seen_->id;
    tracker_.see(frame.time, {place_of(*seen_), seen_->radius_px}, seen_->sigma_px);
  }

  void add_row(int index, double seconds) {
    Circle circle{{NAN, NAN}, NAN};
    double sigma = NAN;
    if (seen_) {
      circle = {place_of(*seen_), seen_->radius_px};
      sigma = seen_->sigma_px;
    } else if (predicted_) {
      circle = {predicted_->centre, predicted_->radius};
      sigma = predicted_->sigma_px;
    }
    csv_->add(index).add(seconds, 6).add(state());
    csv_->add(circle.centre.u, 3).add(circle.centre.v, 3).add(circle.radius, 3).add(sigma, 3);
    if (with_id_) csv_->add(seen_ ? 1.0 * seen_->id : NAN);
    csv_->end_row();
  }

  Annotation annotation() {
    constexpr std::size_t kTrail = 30;
    constexpr double kSigmasFor95Percent = 2.45;
    Annotation annotation{{sightings_.begin(), sightings_.end()}};
    if (seen_) {
      trail_.push_back(place_of(*seen_));
    } else if (predicted_) {
      annotation.predicted = {predicted_->centre, kSigmasFor95Percent * predicted_->sigma_px};
      trail_.push_back(predicted_->centre);
    } else {
      trail_.clear();
    }
    if (trail_.size() > kTrail) trail_.erase(trail_.begin());
    annotation.trail = trail_;
    if (detector_) annotation.caption = state();
    return annotation;
  }

  const Stabilizer& stabilizer_;
  bool with_id_;
  std::unique_ptr<Detector> detector_;
  ImageTracker tracker_;
  std::optional<CsvWriter> csv_;
  Sightings sightings_;  // of markers, all of them
  std::optional<Sighting> seen_;
  std::optional<ExpectedCircle> predicted_;
  int id_ = 0;
  std::vector<Pixel> trail_;
  TrackSummary counts_;
};

}  // namespace

std::unique_ptr<TrackReport> make_single_report(const TrackOptions& options,
                                                const DetectorContext& context) {
  return std::make_unique<SingleReport>(options, context);
}

}  // namespace parvis
