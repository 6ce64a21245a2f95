#pragma once

#include <opencv2/core/mat.hpp>

#include "vision/objects/background_model.hpp"
#include "vision/objects/detected_object.hpp"
#include "vision/objects/part_classes.hpp"

namespace parvis {

/// Finds whatever lies on a belt or table, by background subtraction, and classifies it by example.
///
/// It searches a reduced copy of the region, and measures each candidate at full resolution. What
/// has no sharp edge is glare or shade. What spans the region and stays put, such as the conveyor's
/// rail, counts as outside it.
class PartsFinder final : public ObjectFinder {
 public:
  PartsFinder(const std::optional<Window>& region, RadiusRange radii,
              PartClassifier classifier = {})
      : ObjectFinder(region), radii_(radii), classifier_(std::move(classifier)) {}

  [[nodiscard]] std::vector<DetectedObject> find(const Frame& frame) override;
  [[nodiscard]] const std::vector<std::string>& class_names() const override {
    return classifier_.names();
  }

  /// Of the part at `point`. Throws InputError if there is none, or it is not wholly in view.
  [[nodiscard]] PartFeatures features_at(const Frame& frame, Pixel point) const;
  void teach(const PartExample& example) { classifier_.add(example); }
  /// Teaches the part at `point` when the frame of that index is given to find().
  void teach_later(const std::string& name, Pixel point, int frame);

 private:
  struct Part {
    DetectedObject object;
    PartFeatures features;
  };

  struct Lesson {
    std::string name;
    Pixel point;
    int frame = 0;
  };

  [[nodiscard]] std::vector<Part> find_parts(const Frame& frame);
  /// Takes those among `contours` out of the foreground. False if there is none.
  bool mask_fixtures(std::vector<std::vector<cv::Point>> contours);
  /// Adds the parts within `candidate`, a contour in the reduced picture.
  void measure(const cv::Mat3b& picture, const std::vector<cv::Point>& candidate,
               std::vector<Part>& parts) const;

  RadiusRange radii_;
  PartClassifier classifier_;
  std::vector<Lesson> lessons_;
  int frames_ = 0;
  BackgroundModel background_;
  int scale_ = 1;  // of the region to the reduced picture, to which all that follows belongs
  double min_radius_ = 0;
  cv::Mat3b reduced_;
  cv::Mat1b foreground_;
  cv::Mat3b fixture_color_;
  cv::Mat1b fixture_age_;  // frames for which a pixel has had that colour
  cv::Mat1b lately_bare_;  // rises while it shows the surface, and falls while it does not
  cv::Mat1b fixtures_;     // empty if there are none
};

}  // namespace parvis
