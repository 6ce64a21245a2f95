#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "core/job_monitor.hpp"
#include "vision/camera.hpp"

namespace parvis {

/// A recording as a camera. Its first frame has the time 0, and next() holds a frame back until
/// the deadline reaches its time: pass Time::max() to read at full speed. It throws InputError on
/// coming to a frame that is damaged, missing, or of another size than the first.
class RecordedCamera : public Camera {
 public:
  [[nodiscard]] std::optional<Frame> next(Time deadline) final;
  [[nodiscard]] bool ended() const final { return ended_; }

  /// The mean rate, as the recording declares it.
  [[nodiscard]] virtual double frames_per_s() const = 0;
  /// The length in seconds as declared, or 0 if it is not.
  [[nodiscard]] virtual double duration() const = 0;
  /// Tells of what the recording leaves open, and so has been guessed.
  virtual void warn_of_guesses(JobMonitor& /*monitor*/) const {}

 protected:
  /// Nothing after the last frame.
  [[nodiscard]] virtual std::optional<Frame> read() = 0;
  /// Where the frame last read came from, for messages.
  [[nodiscard]] virtual std::string place() const = 0;

 private:
  std::optional<Frame> waiting_;
  int width_ = 0;
  int height_ = 0;
  bool ended_ = false;
};

/// Opens a video file, one picture, or a folder of pictures. These are taken in the natural order
/// of their names (2 before 10) and, having no times, at `frames_per_s` or else 30. Throws
/// InputError.
[[nodiscard]] std::unique_ptr<RecordedCamera> open_recording(
    const std::filesystem::path& path, std::optional<double> frames_per_s = {});

/// Opens a video file, with its own time stamps and turned upright. Only a raw stream, which has no
/// stamps, is taken at `frames_per_s`. Throws InputError.
[[nodiscard]] std::unique_ptr<RecordedCamera> open_video_file(
    const std::filesystem::path& path, std::optional<double> frames_per_s = {});

}  // namespace parvis
