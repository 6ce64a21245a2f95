#pragma once

#include <filesystem>
#include <memory>

#include "core/files.hpp"
#include "parvis/vision/frame.hpp"

namespace parvis {

/// Writes H.264 video, which browsers and players open. The file appears whole at finish(), or not
/// at all.
class VideoWriter {
 public:
  /// Throws InputError unless `path` can be written and ends in .mp4, .mov, .mkv or .avi.
  VideoWriter(const std::filesystem::path& path, double frames_per_s, Overwrite overwrite);
  ~VideoWriter();

  /// Adds one frame, scaled to the first one's size if need be. Throws DeviceError if the disk
  /// fails.
  void write(const Frame& frame);
  /// Leaves no file if no frame was written.
  void finish();

 private:
  class Encoder;

  std::filesystem::path path_;
  double frames_per_s_;
  AtomicFile file_;
  std::unique_ptr<Encoder> encoder_;
};

}  // namespace parvis
