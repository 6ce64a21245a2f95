#pragma once

#include <optional>

#include "parvis/vision/detector.hpp"
#include "vision/click/distractors.hpp"
#include "vision/click/object_model.hpp"
#include "vision/image_tracker.hpp"

namespace parvis {

/// Follows the object that was clicked on, and no other: distractor-aware tracking by segmentation.
///
/// In each frame, blobs of the object's colours are proposed near the prediction, outlined against
/// their own surroundings, and compared with it in colours, size and shape. Away from the
/// prediction only a close match is taken, and only where the object can have come from. Among
/// look-alikes that move, an object once lost stays lost.
class ClickTracker final : public Detector {
 public:
  /// Throws InputError if there is no object at `point`, or not one of that shape and size.
  ClickTracker(const Frame& frame, Pixel point, Shape shape = Shape::kAuto, RadiusRange radii = {});

  /// The frames' times must rise from the clicked one's, which may be given first.
  void detect(const Frame& frame, Sightings& found) override;

  /// Forgets where the object was, for frames that do not follow the clicked one.
  void lose();
  [[nodiscard]] const DetectedObject& clicked() const { return model_.first(); }

 private:
  [[nodiscard]] std::optional<ObjectMatch> search(const Frame& frame, const cv::Rect& window,
                                                  const std::optional<ExpectedCircle>& expected);
  /// The cost of finding the object at `blob`; nothing if it cannot be there.
  [[nodiscard]] std::optional<double> place_cost(
      const Frame& frame, const DetectedObject& blob,
      const std::optional<ExpectedCircle>& expected) const;
  /// From 0 to 1: how far its place vouches for `blob`, so that a poorer match will do.
  [[nodiscard]] double trust(const Circle& blob, Time time,
                             const std::optional<ExpectedCircle>& expected) const;
  [[nodiscard]] bool is_close_enough(const ObjectMatch& match, double vouched) const;
  /// Looks over the whole frame for others like the object, which is at `object`.
  void survey(const Frame& frame, const Circle& object);

  ObjectModel model_;
  RadiusRange radii_;
  ImageTracker tracker_;
  Distractors distractors_;
  Frame previous_;
  std::optional<Circle> in_previous_;  // what the object covered
  DetectedObject last_;
  Frame last_seen_;
  Time clicked_at_;
  Time last_survey_{};
  double mean_cost_ = 0;
  std::optional<std::vector<Pixel>> first_look_alikes_;
  bool look_alikes_move_ = false;
  /// Where it would be by now, if it was last seen on its way out of the picture.
  std::optional<Pixel> left_for_;
};

}  // namespace parvis
