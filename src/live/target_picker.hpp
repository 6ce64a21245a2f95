#pragma once

#include <atomic>
#include <mutex>

#include "cell/cameras/camera_pipeline.hpp"
#include "cell/config/detector_types.hpp"
#include "cell/model/cell.hpp"

namespace parvis {

/// Lets a click change what the cameras of a running cell follow. Any thread may call it.
class TargetPicker {
 public:
  struct Choice {
    TargetSpec spec;
    int camera = -1;  ///< The one in which it was picked, or -1 for the cell file's.
    Frame frame{};
    Pixel point{};
  };

  /// `overrides` are written into the file that is made when the cell is a preset.
  TargetPicker(const Cell& cell, std::vector<std::string> overrides);

  /// For DetectorSelection::target_detector. The picker must outlive it.
  [[nodiscard]] std::unique_ptr<Detector> make_detector(int camera,
                                                        const DetectorContext& context) const;

  /// Makes the object at `point` the target. Throws InputError, and changes nothing, if it cannot
  /// be one.
  void pick(const AnnotatedFrame& annotated, Pixel point);
  [[nodiscard]] Choice choice() const;
  /// How often the target has changed. It takes no lock.
  [[nodiscard]] int picks() const noexcept { return picks_; }

  /// The cell file, or for a preset a new one in the current folder.
  [[nodiscard]] const std::filesystem::path& file() const { return file_; }
  /// Writes the picked colours into that file as `target.hsv`. Throws an Error if it cannot.
  void save();

 private:
  const Cell& cell_;
  std::vector<std::string> overrides_;
  std::filesystem::path file_;
  std::mutex saving_;
  bool file_is_ours_;

  mutable std::mutex mutex_;
  Choice choice_;
  std::atomic<int> picks_ = 0;
};

}  // namespace parvis
