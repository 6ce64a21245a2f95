#pragma once

#include <optional>

#include "parvis/vision/detector.hpp"
#include "vision/color/outline.hpp"
#include "vision/edges.hpp"
#include "vision/image_tracker.hpp"

namespace parvis {

/// Follows the largest ball or disc, whatever its colour.
///
/// The Hough gradient method proposes circles, from the coarsest level of an image pyramid down,
/// and so largest first. Each must then be borne out by the edges along its rim. Following needs
/// only those: a few thousand samples about the predicted place. A circle that stays unseen for
/// half a second gives way to the next largest, and a larger one takes over when it appears.
class CircleDetector final : public Detector {
 public:
  /// Circles under 6 pixels in radius are not found.
  explicit CircleDetector(RadiusRange radii = {}) : radii_(radii), tracker_(kMaxCoast) {}

  void detect(const Frame& frame, Sightings& found) override;

 private:
  static constexpr double kMaxCoast = 0.5;

  [[nodiscard]] std::optional<Outline> follow(const Frame& frame,
                                              const ExpectedCircle& expected) const;
  [[nodiscard]] std::optional<Outline> find_again(const Frame& frame,
                                                  const ExpectedCircle& expected) const;

  RadiusRange radii_;
  ImageTracker tracker_;
  OutlineMemory memory_;
  Bgr color_{};  // just inside the rim
  Time last_full_search_{};
};

}  // namespace parvis
