#pragma once

#include <optional>

#include "vision/click/palette.hpp"
#include "vision/color/blob_measure.hpp"
#include "vision/objects/detected_object.hpp"
#include "vision/objects/part_classes.hpp"

namespace parvis {

/// A blob that has been outlined against its own surroundings, and compared with the object.
struct ObjectMatch {
  DetectedObject object;
  std::optional<Outline> rim{};
  double separation =
      0;               ///< From 0 to 1: how much more like the object it is than what borders it.
  double in_view = 1;  ///< Its area over the object's.
  double color_cost = 0;  ///< Both costs are squared deviations, and about 1 for the object itself.
  double shape_cost = 0;
  std::vector<cv::Vec3b> pixels{};  ///< Some of its own.

  [[nodiscard]] double cost() const { return color_cost + shape_cost; }
  /// Then other colours are more likely other light, or its other side.
  [[nodiscard]] bool has_its_shape() const { return shape_cost < 0.7; }
};

/// The colours, size and shape of one object, learnt from its outline in one frame.
class ObjectModel {
 public:
  /// Throws InputError if the object has no colour that its surroundings lack.
  ObjectModel(const Frame& frame, const std::vector<cv::Point>& outline, Shape shape);

  /// As it was measured in that frame.
  [[nodiscard]] const DetectedObject& first() const { return first_; }
  [[nodiscard]] double radius() const { return radius_; }
  [[nodiscard]] double length() const { return length_; }

  /// The blobs of the object's colours in `window`, roughly. The background's colours are taken
  /// from `earlier`, in which the object lay within `was_at`: so a blurred object is no part of
  /// them.
  [[nodiscard]] std::vector<DetectedObject> propose(const Frame& frame, const cv::Rect& window,
                                                    const Frame& earlier,
                                                    const std::optional<Circle>& was_at) const;
  /// `blur` is how far the object may have moved during the exposure.
  [[nodiscard]] std::optional<ObjectMatch> match(const Frame& frame, const DetectedObject& proposal,
                                                 double blur) const;

  /// Whether `blob` was in its place already in `earlier`, the frame last given to learn().
  [[nodiscard]] bool was_there(const DetectedObject& blob, const Frame& frame,
                               const Frame& earlier) const;

  /// Says how far the object moved during the first frame's exposure, once its speed is known.
  void set_first_blur(double blur) { blur_ = blur; }
  /// Follows a change of the whole scene's light or white balance.
  void follow_light(const Frame& frame);
  /// Adapts to the object as it now looks, as far as `match` is to be trusted.
  void learn(const ObjectMatch& match, const Frame& frame, double blur);

 private:
  struct Surroundings;

  [[nodiscard]] std::optional<ObjectMatch> match_at_level(const Frame& frame,
                                                          const Surroundings& near, int level,
                                                          double blur) const;
  [[nodiscard]] std::optional<BlobMeasurement> fit_rim(const Frame& frame, const Surroundings& near,
                                                       const cv::Mat1b& mask) const;
  [[nodiscard]] double sharp_length() const {
    return std::min(length_, std::max(length_ - blur_, width_));
  }
  void compare(ObjectMatch& match, double blur) const;

  Shape shape_;
  bool round_ = false;
  OutlineMemory rim_memory_;
  double radius_ = 0;
  double length_ = 0;
  double width_ = 0;
  double fill_ = 0;  // its share of that rectangle
  double separation_ = 0;
  double blur_ = 0;     // of the frames from which all this was learnt
  float contrast_ = 0;  // the mean distance of its colours from the background's
  float color_radius_ = 0;
  Palette palette_;
  ColorQuantiles colors_{};
  std::vector<cv::Vec3f> scene_;  // a sparse grid of the frame to which those colours belong
  cv::Vec3f last_gain_{1, 1, 1};  // from the last frame to this
  cv::Vec3f gain_since_seen_{1, 1, 1};
  DetectedObject first_;
};

}  // namespace parvis
