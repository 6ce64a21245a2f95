#pragma once

#include <map>
#include <optional>
#include <vector>

#include "vision/objects/detected_object.hpp"

namespace parvis {

struct ObjectTrack {
  int id = 0;  ///< Counts from 1, and is never used again.
  /// As seen, or as last seen but moved on.
  DetectedObject object;
  bool seen = true;
};

/// Gives the objects of successive frames stable identities.
///
/// Each track is predicted at constant velocity, a new one at that of the others, since they ride
/// the same belt. Pairs are then made greedily by distance, size and class. As in ByteTrack, a weak
/// detection may go on with a track but not begin one.
class ObjectTracker {
 public:
  /// An object is dropped when unseen for `max_coast` seconds, or when it has left the region.
  /// With `vote`, its class is the one that it has mostly had of late.
  explicit ObjectTracker(double max_coast = 1, bool vote = true)
      : max_coast_(max_coast), vote_(vote) {}

  /// By rising id.
  [[nodiscard]] std::vector<ObjectTrack> update(Time time, std::vector<DetectedObject> objects,
                                                const Window& region);

 private:
  struct Track {
    int id = 0;  // 0 until it is confirmed
    DetectedObject last;
    Time time{};
    std::optional<Pixel> velocity{};
    int sightings = 0;
    int frames_whole = 0;           // in a row
    double whole_radius = 0;        // when last wholly in view
    std::map<int, double> votes{};  // by class
  };

  [[nodiscard]] Pixel predict(const Track& track, Time time) const;
  /// Nothing if `object` is outside the track's gate.
  [[nodiscard]] std::optional<double> cost(const Track& track, const DetectedObject& object,
                                           Time time) const;
  /// What turns up within a known object is a fragment of it, unless it lasts.
  [[nodiscard]] bool covers(const Track& track, Pixel point, Time time) const;
  void correct(Track& track, DetectedObject object, Time time) const;
  /// Corrects a track with each object, or begins one.
  void associate(Time time, std::vector<DetectedObject> objects);
  void measure_flow(Time time);

  double max_coast_;
  bool vote_;
  std::vector<Track> tracks_;
  std::optional<Pixel> flow_;  // the median velocity
  std::optional<Time> last_frame_;
  int next_id_ = 1;
};

}  // namespace parvis
