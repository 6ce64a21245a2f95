#include <fmt/core.h>

#include "cell/config/objects_config.hpp"
#include "core/csv_writer.hpp"
#include "jobs/track_report.hpp"
#include "parvis/core/units.hpp"
#include "vision/objects/object_tracker.hpp"
#include "vision/stabilize/stabilizer.hpp"

namespace parvis {
namespace {

class ObjectsReport final : public TrackReport {
 public:
  // A network's answers are given as they are, without a vote, so that a model can be judged.
  ObjectsReport(const TrackOptions& options, const DetectorContext& context)
      : stabilizer_(*context.landmarks),
        finder_(options.target->type->make_finder(*options.target, context)),
        tracker_(options.max_coast, !options.target->objects->model) {
    if (!options.csv) return;
    const std::vector<std::string> headings{"frame", "t_s",       "id",       "state",
                                            "class", "score",     "whole",    "u_px",
                                            "v_px",  "length_px", "width_px", "angle_deg"};
    csv_.emplace(*options.csv, headings, options.overwrite);
  }

  Annotation add(const Frame& frame, int index, double seconds) override {
    Annotation annotation;
    sightings_.clear();
    const auto tracks = tracker_.update(frame.time, finder_->find(frame), finder_->region(frame));
    for (const ObjectTrack& track : tracks) {
      const std::optional<Sighting> sighting = stabilizer_.to_reference(sighting_of(track.object));
      if (!sighting) continue;
      if (csv_) add_row(track, *sighting, index, seconds);
      if (!track.seen) continue;
      if (sighting->whole) ++frames_by_id_and_class_[track.id][sighting->class_id];
      sightings_.push_back(*sighting);
      const std::string name = finder_->class_names().empty() ? "" : name_of(sighting->class_id);
      annotation.labels.emplace_back(sighting->points[0], fmt::format("{} {}", track.id, name));
      std::vector<Pixel>& outline = annotation.outlines.emplace_back();
      for (const Pixel& at : track.object.outline)
        outline.push_back(stabilizer_.to_reference(at).value_or(at));
    }
    ++(!sightings_.empty() ? counts_.seen : !tracks.empty() ? counts_.predicted : counts_.lost);
    annotation.sightings = sightings_;
    annotation.caption =
        fmt::format("{} in view, {} so far", sightings_.size(), frames_by_id_and_class_.size());
    return annotation;
  }

  void finish(TrackSummary& summary) override {
    if (csv_) csv_->finish();
    summary.seen = counts_.seen;
    summary.predicted = counts_.predicted;
    summary.lost = counts_.lost;
    for (const auto& [id, frames] : frames_by_id_and_class_) {
      const auto most =
          std::ranges::max_element(frames, {}, [](const auto& entry) { return entry.second; });
      ++summary.parts[name_of(most->first)];
    }
  }

 private:
  [[nodiscard]] std::string name_of(int class_id) const {
    return class_id < 0 ? kUnknownClass : finder_->class_names().at(class_id);
  }

  void add_row(const ObjectTrack& track, const Sighting& sighting, int index, double seconds) {
    csv_->add(index).add(seconds, 6).add(track.id).add(track.seen ? "seen" : "predicted");
    csv_->add(name_of(sighting.class_id)).add(sighting.score, 4).add(sighting.whole ? 1 : 0);
    csv_->add(sighting.points[0].u, 3).add(sighting.points[0].v, 3);
    csv_->add(sighting.length_px, 2).add(sighting.width_px, 2).add(sighting.angle / kDeg, 2);
    csv_->end_row();
  }

  const Stabilizer& stabilizer_;
  std::unique_ptr<ObjectFinder> finder_;
  ObjectTracker tracker_;
  std::optional<CsvWriter> csv_;
  std::vector<Sighting> sightings_;
  std::map<int, std::map<int, int>> frames_by_id_and_class_;  // those in which it was whole
  TrackSummary counts_;
};

}  // namespace

std::unique_ptr<TrackReport> make_objects_report(const TrackOptions& options,
                                                 const DetectorContext& context) {
  return std::make_unique<ObjectsReport>(options, context);
}

}  // namespace parvis
