#include "cell/cameras/camera_pipeline.hpp"

#include <fmt/core.h>

#include "calibration/camera_file.hpp"
#include "cell/config/detector_types.hpp"
#include "cell/model/cell.hpp"
#include "parvis/core/error.hpp"
#include "vision/stabilize/stabilizer.hpp"

namespace parvis {

CameraPipeline::CameraPipeline(const Cell& cell, int camera, const DetectorSelection& selection,
                               JobMonitor& monitor)
    : config_(cell.cameras.at(camera)),
      index_(camera),
      size_(selection.sizes.empty() ? PictureSize{} : selection.sizes.at(camera)) {
  if (config_.lens_file) lens_ = load_lens(*config_.lens_file, monitor, config_.name);
  stabilizer_ = make_stabilizer(config_.stabilize, lens_);
  // A planar robot's mark keeps one height above its target, which lies among the landmarks.
  const bool planar = is_planar(*cell.robot().mechanism);
  const double tool_height = planar ? cell.control.follow.estimator.offset.z() : 0;
  const DetectorContext context{
      .landmarks = stabilizer_.get(),
      .candidates = selection.candidates,
      .stereo = cell.control.follow.estimator.depth.kind == DepthRule::Kind::kStereo};
  const auto make = [&](const DetectorMaker& maker, const TargetSpec& spec) {
    return maker ? maker(camera, context) : make_detector(spec, context);
  };
  if (selection.target) {
    searches_.push_back({Role::kTarget, make(selection.target_detector, cell.target)});
  }
  if (selection.tool) {
    searches_.push_back({Role::kTool, make(selection.tool_detector, cell.tool), tool_height});
  }
  if (selection.landmarks) searches_.push_back({Role::kLandmark, selection.landmarks(camera)});
}

void CameraPipeline::check_size(const Frame& frame) const {
  if (lens_) check_picture_size(*lens_, frame.width, frame.height, *config_.lens_file);
  if (size_ != PictureSize{} && size_ != PictureSize{frame.width, frame.height}) {
    throw InputError(fmt::format(
        "camera {} delivers {} × {} pixels, but its views were calibrated at {} × {}; set that "
        "size, or run 'parvis calibrate views' again",
        config_.name, frame.width, frame.height, size_.width, size_.height));
  }
}

// A passing failure only hides the target, for which the robot waits.
bool CameraPipeline::steady(const Frame& frame) {
  constexpr double kPatience = 1.5;
  const bool steadied = stabilizer_->update(frame);
  ever_stabilized_ = ever_stabilized_ || steadied;
  if (!first_time_) first_time_ = frame.time;
  if (!ever_stabilized_ && to_seconds(frame.time - *first_time_) > kPatience) {
    throw JobError(
        fmt::format("camera {} cannot be steadied: {}", config_.name, stabilizer_->problem()));
  }
  return steadied;
}

const Sightings& CameraPipeline::process(const Frame& frame) {
  check_size(frame);
  frame_ = frame;
  const Time time = frame.time - from_seconds(config_.delay);
  raw_.clear();
  sightings_.clear();
  if (steady(frame)) {
    for (const Search& search : searches_) {
      const std::size_t first = raw_.size();
      search.detector->detect(frame, raw_);
      for (Sighting& raw : std::span(raw_.begin() + first, raw_.end())) {
        if (raw.point_count < 1 || raw.point_count > std::ssize(raw.points) || raw.sigma_px <= 0) {
          throw InputError(
              fmt::format("camera {}: a detector gave point_count {} and sigma_px {:g}; a sighting "
                          "needs 1 to 4 "
                          "points and a sigma above 0",
                          config_.name, raw.point_count, raw.sigma_px));
        }
        raw.time = time;
        raw.camera = index_;
        raw.role = search.role;
        if (const auto mapped = stabilizer_->to_reference(raw, search.height))
          sightings_.push_back(*mapped);
      }
    }
    stabilizer_->add_landmarks(raw_);
  }
  if (sightings_.empty()) sightings_.push_back({.time = time, .camera = index_});
  return sightings_;
}

AnnotatedFrame CameraPipeline::annotated() const {
  const auto to_frame = [map = stabilizer_->snapshot()](Pixel pixel) {
    return map.from_reference(pixel).value_or(pixel);
  };
  return {index_, frame_, {raw_.begin(), raw_.end()}, to_frame};
}

}  // namespace parvis
