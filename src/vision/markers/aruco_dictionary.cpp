// All use of OpenCV's ArUco module, whose interface changes in 4.7, is in this file.

#include <fmt/format.h>

#include <algorithm>
#include <opencv2/aruco.hpp>
#include <opencv2/imgproc.hpp>

#include "core/files.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "vision/markers/aruco.hpp"
#include "vision/markers/square_edges.hpp"

namespace parvis {
namespace {

using ArucoCodes = cv::Ptr<cv::aruco::Dictionary>;
using ArucoParameters = cv::Ptr<cv::aruco::DetectorParameters>;
using ArucoOutlines = std::vector<std::vector<cv::Point2f>>;

#if CV_VERSION_MAJOR == 4 && CV_VERSION_MINOR < 7
ArucoCodes predefined_codes(int index) { return cv::aruco::getPredefinedDictionary(index); }
void draw_marker(const ArucoCodes& codes, int id, int side, cv::OutputArray picture) {
  codes->drawMarker(id, side, picture);
}
void find_outlines(const cv::Mat& grey, const ArucoCodes& codes, const ArucoParameters& parameters,
                   ArucoOutlines& outlines, std::vector<int>& ids) {
  cv::aruco::detectMarkers(grey, codes, outlines, ids, parameters);
}
#else
ArucoCodes predefined_codes(int index) {
  return cv::makePtr<cv::aruco::Dictionary>(cv::aruco::getPredefinedDictionary(index));
}
void draw_marker(const ArucoCodes& codes, int id, int side, cv::OutputArray picture) {
  codes->generateImageMarker(id, side, picture);
}
void find_outlines(const cv::Mat& grey, const ArucoCodes& codes, const ArucoParameters& parameters,
                   ArucoOutlines& outlines, std::vector<int>& ids) {
  cv::aruco::ArucoDetector(*codes, *parameters).detectMarkers(grey, outlines, ids);
}
#endif

// In the order of OpenCV's enumeration.
const std::vector<std::string>& predefined_names() {
  static const std::vector<std::string> kNames{
      "4x4_50",        "4x4_100",        "4x4_250",       "4x4_1000",      "5x5_50",
      "5x5_100",       "5x5_250",        "5x5_1000",      "6x6_50",        "6x6_100",
      "6x6_250",       "6x6_1000",       "7x7_50",        "7x7_100",       "7x7_250",
      "7x7_1000",      "aruco_original", "apriltag_16h5", "apriltag_25h9", "apriltag_36h10",
      "apriltag_36h11"};
  return kNames;
}

// Fewer wrong bits than half the least distance between two codes still name one of them.
int correctable_bits(const cv::aruco::Dictionary& dictionary) {
  const int count = dictionary.bytesList.rows;
  if (count > 1000) return 0;  // too slow to tell, and too dense to allow many
  int min = dictionary.markerSize * dictionary.markerSize / 3;
  for (int a = 0; a < count; ++a) {
    const cv::Mat bits = cv::aruco::Dictionary::getBitsFromByteList(dictionary.bytesList.row(a),
                                                                    dictionary.markerSize);
    for (int b = 0; b < a; ++b) min = std::min(min, dictionary.getDistanceToId(bits, b));
  }
  return std::max(min - 1, 0) / 2;
}

// OpenCV's dictionary files hold one "key: value" a line.
ArucoCodes read_dictionary(const std::string& path) {
  auto dictionary = cv::makePtr<cv::aruco::Dictionary>();
  const std::string text = lower_case(read_text(path, 1 << 20));
  int line_number = 0;
  double promised = 0;
  std::optional<double> correction;
  for (const std::string_view line : split(text, '\n')) {
    ++line_number;
    const auto parts = split(trim(line.substr(0, line.find('#'))), ':');
    const std::string_view key = trim(parts.front());
    if (key == "nmarkers") promised = parse_number(parts.back()).value_or(0);
    if (key == "maxcorrectionbits") correction = parse_number(parts.back());
    if (!key.starts_with("marker_")) continue;
    std::vector<std::uint8_t> bits;
    for (const char digit : parts.back()) {
      if (digit == '0' || digit == '1') bits.push_back(digit == '1' ? 1 : 0);
    }
    int& side = dictionary->markerSize;
    if (side == 0) side = std::clamp(static_cast<int>(std::sqrt(bits.size())), 3, 16);
    const int id = dictionary->bytesList.rows;
    if (std::ssize(bits) != side * side || key != fmt::format("marker_{}", id)) {
      throw InputError(
          fmt::format("{}:{}: expected marker_{} with {} bits, but found {:.20} with {}", path,
                      line_number, id, side * side, key, bits.size()));
    }
    dictionary->bytesList.push_back(
        cv::aruco::Dictionary::getByteListFromBits(cv::Mat(bits).reshape(1, side)));
  }
  if (promised == 0 || promised != dictionary->bytesList.rows) {
    throw InputError(
        fmt::format("{}: is not a whole OpenCV dictionary in YAML: nmarkers is {}, and {} follow",
                    path, promised, dictionary->bytesList.rows));
  }
  dictionary->maxCorrectionBits = correction ? static_cast<int>(std::clamp(*correction, 0.0, 20.0))
                                             : correctable_bits(*dictionary);
  return dictionary;
}

// Finds outlines in a copy that is `shrink` times smaller, and their exact corners in `grey`.
std::vector<MarkerSighting> detect(const cv::Mat& grey, int shrink, const ArucoCodes& dictionary,
                                   const ArucoParameters& parameters, int thinning = 0) {
  const cv::Size size = grey.size() / shrink;
  if (size.width < 8 || size.height < 8) return {};
  cv::Mat small = grey;
  if (shrink > 1) cv::resize(grey({{}, size * shrink}), small, size, 0, 0, cv::INTER_AREA);
  if (thinning > 0) {
    cv::Mat thinned;
    cv::dilate(small, thinned, cv::Mat::ones(thinning + 1, thinning + 1, CV_8U));
    small = thinned;
  }
  // At the default, a narrow white margin's outline would displace the marker within it.
  parameters->minMarkerDistanceRate = 0.025;
  ArucoOutlines outlines;
  std::vector<int> ids;
  find_outlines(small, dictionary, parameters, outlines, ids);

  std::vector<MarkerSighting> markers;
  for (std::size_t i = 0; i < ids.size(); ++i) {
    MarkerSighting marker{ids[i], {}, 1.0 * shrink};
    for (std::size_t k = 0; k < 4; ++k) {
      marker.corners[k] = {(outlines[i][k].x + 0.5) * shrink - 0.5,
                           (outlines[i][k].y + 0.5) * shrink - 0.5};
    }
    if (const auto exact = fit_square_edges(
            grey, marker.corners, dictionary->markerSize + 2 * parameters->markerBorderBits)) {
      marker.corners = exact->corners;
      marker.sigma_px = exact->sigma_px;
    }
    const Pixel centre = marker_centre(marker.corners);
    const bool repeated = std::ranges::any_of(markers, [&](const MarkerSighting& other) {
      const Pixel there = marker_centre(other.corners);
      return std::hypot(there.u - centre.u, there.v - centre.v) < min_side(marker.corners) / 2;
    });
    if (!repeated) markers.push_back(marker);
  }
  std::ranges::sort(markers, {}, &MarkerSighting::id);
  return markers;
}

}  // namespace

struct MarkerDictionary::Tables {
  std::string name;
  ArucoCodes codes;
};

MarkerDictionary::MarkerDictionary(const std::string& name) {
  std::string key = lower_case(name);
  if (key.starts_with("dict_")) key.erase(0, 5);
  if (key == "original") key = "aruco_original";
  const auto& names = predefined_names();
  if (const auto found = std::ranges::find(names, key); found != names.end()) {
    tables_ = std::make_shared<Tables>(
        Tables{key, predefined_codes(static_cast<int>(found - names.begin()))});
  } else if (name.find_first_of("./") != std::string::npos) {
    tables_ = std::make_shared<Tables>(Tables{name, read_dictionary(name)});
  } else {
    throw InputError(fmt::format("no marker dictionary '{}'; {}", name, suggest(key, names)));
  }
}

std::vector<std::string> MarkerDictionary::families() {
  std::vector<std::string> names = predefined_names();
  std::erase_if(names, [](const std::string& name) {
    return !name.starts_with('a') && !name.ends_with("_1000");
  });
  return names;
}

const std::string& MarkerDictionary::name() const { return tables_->name; }
bool MarkerDictionary::is_apriltag() const { return name().starts_with("apriltag_"); }
int MarkerDictionary::marker_count() const { return tables_->codes->bytesList.rows; }
int MarkerDictionary::side() const { return tables_->codes->markerSize + 2; }

std::vector<bool> MarkerDictionary::cells(int id) const {
  if (id < 0 || id >= marker_count()) {
    throw InputError(fmt::format("the dictionary {} has the markers 0 to {}, but {} is needed",
                                 name(), marker_count() - 1, id));
  }
  cv::Mat_<std::uint8_t> picture;
  draw_marker(tables_->codes, id, side(), picture);
  return {picture.begin(), picture.end()};
}

std::vector<MarkerSighting> MarkerDictionary::find(const cv::Mat& grey) const {
  // The thresholds' windows suit pictures of up to about two megapixels.
  const int shrink = 1 + std::max(grey.cols, grey.rows) / 2100;
  const auto parameters = cv::makePtr<cv::aruco::DetectorParameters>();
  std::vector<MarkerSighting> markers = detect(grey, shrink, tables_->codes, parameters);
  if (!markers.empty() || !is_apriltag()) return markers;

  // Kalibr prints its tags with a border of two cells, and black squares that touch their corners.
  // Thinning what is black parts them.
  parameters->markerBorderBits = 2;
  // Their cells are small, so only the middle of each is read.
  parameters->perspectiveRemovePixelPerCell = 8;
  parameters->perspectiveRemoveIgnoredMarginPerCell = 0.3;
  for (const int thinning : {0, 1, 2}) {
    for (const MarkerSighting& marker :
         detect(grey, shrink, tables_->codes, parameters, thinning)) {
      if (std::ranges::count(markers, marker.id, &MarkerSighting::id) == 0)
        markers.push_back(marker);
    }
    if (markers.empty() && thinning > 0) break;
  }
  std::ranges::sort(markers, {}, &MarkerSighting::id);
  return markers;
}

std::vector<MarkerSighting> MarkerDictionary::find_sized(const cv::Mat& grey,
                                                         double side_px) const {
  constexpr double kMinCellPx = 3.2;
  const int shrink = std::max(1, static_cast<int>(side_px / side() / kMinCellPx));
  const auto parameters = cv::makePtr<cv::aruco::DetectorParameters>();
  parameters->adaptiveThreshWinSizeMin = parameters->adaptiveThreshWinSizeMax = 13;
  parameters->minMarkerPerimeterRate = 2.5 * side_px / std::max(grey.cols, grey.rows);
  return detect(grey, shrink, tables_->codes, parameters);
}

}  // namespace parvis
