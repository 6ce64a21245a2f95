#include "vision/markers/aruco.hpp"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "vision/markers/square_edges.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

constexpr int kFramesBetweenSearches = 30;

cv::Mat to_grey(const cv::Mat& bgr) {
  cv::Mat grey;
  cv::cvtColor(bgr, grey, cv::COLOR_BGR2GRAY);
  return grey;
}

struct MarkerWindow {
  cv::Rect area;
  double side_px = 0;  // of its smallest marker
};

// Room for each marker to move by its own size; windows that touch become one.
std::vector<MarkerWindow> windows_around(const std::vector<MarkerSighting>& markers,
                                         cv::Size picture) {
  std::vector<MarkerWindow> windows;
  for (const MarkerSighting& marker : markers) {
    MarkerWindow window{{}, min_side(marker.corners)};
    const int room = static_cast<int>(window.side_px) + 24;
    for (const Pixel& corner : marker.corners) {
      window.area |= cv::Rect(static_cast<int>(corner.u) - room, static_cast<int>(corner.v) - room,
                              2 * room, 2 * room);
    }
    window.area &= cv::Rect({}, picture);
    const auto absorb = [&](const MarkerWindow& other) {
      if ((other.area & window.area).empty()) return false;
      window = {window.area | other.area, std::min(window.side_px, other.side_px)};
      return true;
    };
    for (bool grew = true; grew;) grew = std::erase_if(windows, absorb) > 0;
    if (!window.area.empty()) windows.push_back(window);
  }
  return windows;
}

}  // namespace

ArucoDetector::ArucoDetector(MarkerDictionary dictionary, std::vector<int> ids, double min_side_px)
    : dictionary_(std::move(dictionary)), ids_(std::move(ids)), min_side_px_(min_side_px) {}

std::vector<MarkerSighting> ArucoDetector::wanted(std::vector<MarkerSighting> markers) const {
  std::erase_if(markers, [&](const MarkerSighting& marker) {
    return !ids_.empty() && std::ranges::find(ids_, marker.id) == ids_.end();
  });
  return markers;
}

std::vector<MarkerSighting> ArucoDetector::follow(const cv::Mat& picture) const {
  std::vector<MarkerSighting> markers;
  for (const MarkerWindow& window : windows_around(last_, picture.size())) {
    for (MarkerSighting marker :
         dictionary_.find_sized(to_grey(picture(window.area)), window.side_px)) {
      for (Pixel& corner : marker.corners) {
        corner = {corner.u + window.area.x, corner.v + window.area.y};
      }
      markers.push_back(marker);
    }
  }
  std::ranges::sort(markers, {}, &MarkerSighting::id);
  return markers;
}

void ArucoDetector::detect(const Frame& frame, Sightings& found) {
  const cv::Mat picture = as_mat(frame);
  std::vector<MarkerSighting> markers = wanted(follow(picture));
  const bool lost = markers.empty() || 8 * markers.size() < 7 * last_.size();
  const bool complete = !ids_.empty() && markers.size() >= ids_.size();
  if (lost || (++frames_since_search_ >= kFramesBetweenSearches && !complete)) {
    const cv::Mat grey = to_grey(picture);
    markers = wanted(min_side_px_ > 0 ? dictionary_.find_sized(grey, min_side_px_)
                                      : dictionary_.find(grey));
    frames_since_search_ = 0;
  }
  if (complete) frames_since_search_ = 0;
  last_ = std::move(markers);

  for (const MarkerSighting& marker : last_) {
    const auto& [a, b, c, d] = marker.corners;
    const double area = std::abs((c.u - a.u) * (d.v - b.v) - (c.v - a.v) * (d.u - b.u)) / 2;
    found.push_back({.id = marker.id,
                     .point_count = 4,
                     .points = marker.corners,
                     .radius_px = std::sqrt(area) / 2,
                     .sigma_px = marker.sigma_px});
  }
}

}  // namespace parvis
