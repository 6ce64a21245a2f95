#pragma once

#include <functional>
#include <stop_token>
#include <string>
#include <vector>

#include "parvis/vision/frame.hpp"

namespace parvis {

/// One object in one picture, in pixels: u to the right, v down, (0, 0) the centre of the top left
/// one.
struct Detection {
  double u = 0;
  double v = 0;
  double radius = 0;    ///< Of a disc of the object's area.
  std::string label{};  ///< Its class, as `target.class` or a bin's `class` names it.
  double score = 1;     ///< From 0 to 1.
  double sigma = 0.5;   ///< The standard deviation of u and of v.
  double length = 0;    ///< These three are as in Sighting, and turn a wrist; 0 if unknown.
  double width = 0;
  double angle = 0;
};

/// Finds every object in a frame of the cell's `camera`, such as a neural network does. Unlike a
/// Detector it need not say which is the target, or know a bin's index.
///
/// With real devices each camera calls it on a thread of its own, so a slow function is only a late
/// one. The run cannot end before it returns: one that may take long should heed `stop`. What it
/// throws brakes the robot and ends the run.
using DetectionFunction = std::function<std::vector<Detection>(const Frame& frame, int camera,
                                                               const std::stop_token& stop)>;

}  // namespace parvis
