#include "devices/cameras/recorded_camera.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "devices/cameras/picture_file.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;

class PictureSequence final : public RecordedCamera {
 public:
  PictureSequence(std::vector<fs::path> files, double rate)
      : files_(std::move(files)), rate_(rate) {}

  double frames_per_s() const override { return rate_; }
  double duration() const override { return static_cast<double>(files_.size()) / rate_; }

 private:
  std::optional<Frame> read() override {
    if (count_ == files_.size()) return {};
    Frame frame = read_picture(files_[count_]);
    frame.time = time_at(static_cast<double>(count_++) / rate_);
    return frame;
  }
  std::string place() const override { return files_[count_ - 1].string(); }

  std::vector<fs::path> files_;
  double rate_;
  std::size_t count_ = 0;
};

}  // namespace

std::optional<Frame> RecordedCamera::next(Time deadline) {
  if (!waiting_ && !ended_) waiting_ = read();
  ended_ = !waiting_;
  if (ended_ || waiting_->time > deadline) return {};
  if (width_ == 0) {
    width_ = waiting_->width;
    height_ = waiting_->height;
  }
  if (waiting_->width != width_ || waiting_->height != height_) {
    throw InputError(fmt::format("{}: is {} x {}, but the frames before it are {} x {}", place(),
                                 waiting_->width, waiting_->height, width_, height_));
  }
  return std::exchange(waiting_, std::nullopt);
}

std::unique_ptr<RecordedCamera> open_recording(const fs::path& path,
                                               std::optional<double> frames_per_s) {
  const double pictures_per_s = frames_per_s.value_or(30);
  std::error_code error;
  if (!fs::exists(path, error)) {
    throw InputError(fmt::format("{}: no such file or folder", path.string()));
  }
  if (fs::is_directory(path, error)) {
    return std::make_unique<PictureSequence>(list_pictures(path), pictures_per_s);
  }
  if (is_picture_name(path)) {
    return std::make_unique<PictureSequence>(std::vector{path}, pictures_per_s);
  }
  return open_video_file(path, frames_per_s);
}

}  // namespace parvis
