#pragma once

#include <deque>
#include <filesystem>

#include "cell/model/cell_io.hpp"
#include "devices/cameras/video_writer.hpp"

namespace parvis {

class AttemptTable;

/// What the cameras saw, with detections drawn in: a few snapshots, and a video if asked for.
class RunPictures {
 public:
  RunPictures(std::vector<std::string> cameras, std::filesystem::path folder, bool video);

  /// From now on pictures show the tally, and the first few failures get a snapshot each.
  void show(const AttemptTable& attempts) { attempts_ = &attempts; }
  /// `frames` are the frames that went into the tick that gave `outputs`.
  void add(Time time, std::vector<AnnotatedFrame> frames, const Outputs& outputs);
  /// Writes snapshots/CAMERA-T.jpg, and completes video.mp4.
  void finish();

 private:
  struct Picture {
    double t = 0;
    AnnotatedFrame annotated;
    CameraOutputs belief;
    std::string status;
    std::vector<std::pair<Pixel, std::string>> labels{};  // of the tracked objects
    std::string tally{};
    bool failed = false;  // the last attempt did
  };
  struct CameraSnapshots {
    std::optional<Picture> latest;
    std::vector<Picture> spread;  // evenly over the run, however long it turns out to be
    double spacing = 0.2;
    std::optional<Picture> most_uncertain;
  };

  [[nodiscard]] Frame draw(const Picture& picture) const;
  static void consider(CameraSnapshots& snapshots, const Picture& picture);
  void add_tally(Picture& picture) const;
  void keep_failure();
  void save(const std::string& name, const Picture& picture) const;

  std::vector<std::string> cameras_;
  std::filesystem::path folder_;
  std::vector<CameraSnapshots> snapshots_;
  const AttemptTable* attempts_ = nullptr;
  std::deque<Picture> recent_;  // of the first camera: a failure is known only a while after it
  std::vector<Picture> failures_;
  int attempts_seen_ = 0;
  std::optional<VideoWriter> video_;
  std::optional<double> next_video_time_;
};

}  // namespace parvis
