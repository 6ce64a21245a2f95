#pragma once

#include <functional>
#include <memory>

#include "parvis/vision/detector.hpp"
#include "vision/camera.hpp"
#include "vision/color/blob_measure.hpp"

namespace parvis {

/// Opens a recording anew, at its first frame.
using RecordingOpener = std::function<std::unique_ptr<Camera>()>;

/// Frame `index` of a recording, from 0. Throws InputError if it is shorter.
[[nodiscard]] Frame recorded_frame(const RecordingOpener& open, int index);

struct Click {
  Pixel point;
  int frame = 0;
  Shape shape = Shape::kAuto;
  RadiusRange radii{};
};

/// A detector that counts the frames it is given, and from the clicked one on is a ClickTracker.
///
/// Given the recording from which the frames will come, it first follows the object backwards from
/// the click, since only that tells which of several look-alikes it was. Throws as ClickTracker
/// does, here or in detect().
[[nodiscard]] std::unique_ptr<Detector> make_click_detector(const Click& click,
                                                            const RecordingOpener& recording = {});

}  // namespace parvis
