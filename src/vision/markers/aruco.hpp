#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "parvis/vision/detector.hpp"

namespace cv {
class Mat;
}

namespace parvis {

/// A marker in a picture. The corners are in the order of Marker::corners.
struct MarkerSighting {
  int id = 0;
  std::array<Pixel, 4> corners{};
  double sigma_px = 0;
};

/// A family of ArUco or AprilTag markers. Copies share the tables.
class MarkerDictionary {
 public:
  /// `name` is one of OpenCV's, with or without "DICT_" and in any case ("4x4_50"), or the path of
  /// an OpenCV dictionary file. Throws InputError.
  explicit MarkerDictionary(const std::string& name);

  /// The largest dictionary of each predefined family.
  [[nodiscard]] static std::vector<std::string> families();

  [[nodiscard]] const std::string& name() const;
  [[nodiscard]] bool is_apriltag() const;
  [[nodiscard]] int marker_count() const;
  /// Cells along a marker's side, the black border included.
  [[nodiscard]] int side() const;
  /// side() × side() cells in reading order, true for white. Throws InputError for an unknown id.
  [[nodiscard]] std::vector<bool> cells(int id) const;

  /// Every marker in a grey picture, by rising id. If there are no AprilTags of the usual kind,
  /// it looks for Kalibr's, whose border is two cells wide.
  [[nodiscard]] std::vector<MarkerSighting> find(const cv::Mat& grey) const;
  /// Several times faster, for markers known to be at least `side_px` across.
  [[nodiscard]] std::vector<MarkerSighting> find_sized(const cv::Mat& grey, double side_px) const;

 private:
  struct Tables;
  std::shared_ptr<const Tables> tables_;
};

/// Follows markers from frame to frame. It looks only around those last seen, and over the whole
/// frame when they are gone and now and then for new ones. Each sighting has a marker's id and
/// four corners; radius_px is half its side.
class ArucoDetector final : public Detector {
 public:
  /// Reports only `ids`, or every marker if that is empty. Given `min_side_px`, it searches a
  /// whole frame several times faster, and may miss smaller markers.
  explicit ArucoDetector(MarkerDictionary dictionary, std::vector<int> ids = {},
                         double min_side_px = 0);

  void detect(const Frame& frame, Sightings& found) override;

 private:
  [[nodiscard]] std::vector<MarkerSighting> follow(const cv::Mat& picture) const;
  [[nodiscard]] std::vector<MarkerSighting> wanted(std::vector<MarkerSighting> markers) const;

  MarkerDictionary dictionary_;
  std::vector<int> ids_;
  double min_side_px_;
  std::vector<MarkerSighting> last_;
  int frames_since_search_ = 0;
};

/// Where a marker's diagonals cross, which unlike the corners' mean is its centre in perspective.
[[nodiscard]] Pixel marker_centre(const std::array<Pixel, 4>& corners) noexcept;

}  // namespace parvis
