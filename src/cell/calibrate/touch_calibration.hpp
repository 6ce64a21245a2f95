#pragma once

#include <set>

#include "calibration/surface/surface_fit.hpp"
#include "cell/model/cell.hpp"
#include "cell/model/detector_selection.hpp"
#include "robot/mechanism_type.hpp"

namespace parvis {

/// Finds marks: whatever lies on the surface, within target.region.
[[nodiscard]] DetectorSelection mark_finder(const Cell& cell);

/// The lens above the surface, if the cell gives it.
[[nodiscard]] std::optional<double> camera_height_of(const Section& root, const Cell& cell);

/// Calibrates a pick's camera by marks that it sees and that the cup then touches. It only takes
/// notes, and neither moves the robot nor waits.
///
/// On a belt, a row of marks rides from the camera into reach, and the belt is stopped for the
/// touches. Some mark must stay in view throughout. On a table, `look` is called first with the
/// table empty, and then after each mark is laid and before it is touched.
class TouchCalibration {
 public:
  explicit TouchCalibration(const Cell& cell);

  /// Takes a tick's or a frame's sightings, of mark_finder().
  void see(std::span<const Sighting> sightings, PictureSize size);
  /// On a table, with the robot clear of it. Throws JobError unless there is one new mark.
  void look();
  /// The cup is on the next mark: on a belt the leading one first. Throws JobError if the camera
  /// cannot vouch for it.
  void touch(const Joints& q);
  /// Forgets the last touch.
  void undo();

  [[nodiscard]] bool on_belt() const { return survey_.moves; }
  /// How many have been seen, and those in the last frame.
  [[nodiscard]] int marks() const;
  [[nodiscard]] std::vector<Pixel> in_view() const;
  [[nodiscard]] int touches() const { return static_cast<int>(survey_.touches.size()); }

  /// Throws JobError with the cause if there is too little to go by.
  [[nodiscard]] SurfaceFit fit() const;
  /// Where the platform would put the cup on a belt's next mark, from the third on, if the belt
  /// stands where it did at the last touch. It takes about as long as `fit`.
  [[nodiscard]] std::optional<Eigen::Vector3d> next_mark() const;
  [[nodiscard]] bool belt_moved_since_touch() const;

 private:
  struct Seen {
    Eigen::Vector2d first;
    Eigen::Vector2d smoothed;  // for as long as it has stood still
    int still = 0;             // frames
    double radius = 0;         // the greatest
    double way = 0;            // the furthest that it has been from `first`
  };

  void see_frame(std::span<const Sighting> frame);
  /// The numbers of what has ridden the belt, and is of the usual size.
  [[nodiscard]] std::set<int> riders() const;
  [[nodiscard]] SurfaceSurvey::Picture steady_picture() const;
  [[nodiscard]] SurfaceSurvey chained_survey() const;

  std::shared_ptr<const Mechanism> mechanism_;
  Eigen::Vector3d cup_;
  SurfaceSurvey survey_;
  std::map<int, Seen> seen_;
  SurfaceSurvey::Picture latest_;
  std::optional<std::vector<Eigen::Vector2d>> on_table_;  // at any look
};

/// The keys of [calibration.surface] in full, each with its value as TOML.
[[nodiscard]] KeyValues surface_keys(const SurfaceFit& fit);
/// Reads them back. Throws InputError.
[[nodiscard]] Surface read_surface(const Section& table);

}  // namespace parvis
