#include "calibration/board.hpp"

#include <fmt/core.h>

#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>

#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;
using Corners = std::vector<cv::Point2f>;

constexpr std::size_t kMinPoints = 8;
constexpr int kChessboardFlags =
    cv::CALIB_CB_ADAPTIVE_THRESH | cv::CALIB_CB_NORMALIZE_IMAGE | cv::CALIB_CB_FAST_CHECK;

double length_of(const std::optional<double>& mm, std::string_view option, std::string_view what) {
  if (!mm) throw InputError(fmt::format("{} is needed: {}, in mm", option, what));
  if (!(*mm >= 0.1 && *mm <= 2000)) {
    throw InputError(fmt::format("{} is {}, but must be from 0.1 to 2000 mm{}", option, *mm,
                                 *mm > 0 && *mm < 0.1 ? "; is it in metres?" : ""));
  }
  return *mm * kMm;
}

// The point at (column, row) of a centred lattice.
Vector3d lattice(double column, double row, int columns, int rows, double pitch) {
  return Vector3d(column - (columns - 1) / 2.0, (rows - 1) / 2.0 - row, 0) * pitch;
}

void sharpen(const cv::Mat& grey, Corners& corners, double reach_px) {
  const int max = std::max(11, std::max(grey.cols, grey.rows) / 150);
  const int reach = std::clamp(static_cast<int>(reach_px), 2, max);
  cv::cornerSubPix(grey, corners, {reach, reach}, {-1, -1},
                   {cv::TermCriteria::COUNT + cv::TermCriteria::EPS, 40, 1e-3});
}

// The chessboard finders are slow on large pictures, and less sure.
cv::Mat reduced(const cv::Mat& grey, double max_px) {
  const double scale = max_px / std::max(grey.cols, grey.rows);
  cv::Mat small = grey;
  if (scale < 1) cv::resize(grey, small, {}, scale, scale, cv::INTER_AREA);
  return small;
}

Corners chessboard_corners(const cv::Mat& grey, cv::Size size) {
  const cv::Mat small = reduced(grey, 1400);
  Corners corners;
  // The fast check turns down many boards that a fisheye lens has bent.
  if (!cv::findChessboardCorners(small, size, corners, kChessboardFlags) &&
      !cv::findChessboardCornersSB(small, size, corners) &&
      !cv::findChessboardCorners(small, size, corners,
                                 kChessboardFlags & ~cv::CALIB_CB_FAST_CHECK)) {
    return {};
  }
  const float scale = static_cast<float>(grey.cols) / static_cast<float>(small.cols);
  for (cv::Point2f& corner : corners)
    corner = (corner + cv::Point2f(0.5F, 0.5F)) * scale - cv::Point2f(0.5F, 0.5F);
  double spacing = grey.cols;
  for (int i = 0; i < size.area(); ++i) {
    if (i % size.width > 0) spacing = std::min(spacing, cv::norm(corners[i] - corners[i - 1]));
    if (i >= size.width)
      spacing = std::min(spacing, cv::norm(corners[i] - corners[i - size.width]));
  }
  sharpen(grey, corners, 0.4 * spacing);
  // In reading order, as seen from the printed side.
  if ((corners[1] - corners[0]).cross(corners[size.width] - corners[0]) < 0) {
    for (auto row = corners.begin(); row != corners.end(); row += size.width) {
      std::reverse(row, row + size.width);
    }
  }
  return corners;
}

std::vector<PointMatch> find_chessboard(const Board& board, const cv::Mat& grey) {
  std::vector<PointMatch> matches;
  for (const cv::Point2f& corner : chessboard_corners(grey, {board.columns, board.rows})) {
    const auto [row, column] = std::div(static_cast<int>(matches.size()), board.columns);
    matches.push_back(
        {lattice(column, row, board.columns, board.rows, board.square), {corner.x, corner.y}});
  }
  return matches;
}

// The homography from the board's plane, in mm, and its mean miss in pixels.
std::pair<cv::Mat, double> fit_plane(const std::vector<PointMatch>& matches) {
  Corners plane;
  Corners pixels;
  for (const PointMatch& match : matches) {
    plane.emplace_back(match.p_O.x() / kMm, match.p_O.y() / kMm);
    pixels.emplace_back(match.pixel.x(), match.pixel.y());
  }
  const cv::Mat homography = cv::findHomography(plane, pixels);
  if (homography.empty()) return {homography, INFINITY};
  cv::perspectiveTransform(Corners(plane), plane, homography);
  return {homography, cv::norm(plane, pixels, cv::NORM_L1) / static_cast<double>(plane.size())};
}

// Each chessboard corner is predicted from the two markers that touch it, then found exactly.
std::vector<PointMatch> charuco_corners(const Board& board, const cv::Mat& grey,
                                        const std::vector<PointMatch>& marker_corners) {
  std::vector<PointMatch> matches;
  for (int i = 0; i < (board.columns - 1) * (board.rows - 1); ++i) {
    const auto [row, column] = std::div(i, board.columns - 1);
    const Vector3d p_O = lattice(column, row, board.columns - 1, board.rows - 1, board.square);
    std::vector<PointMatch> near = marker_corners;
    std::erase_if(near, [&](const PointMatch& match) {
      return (match.p_O - p_O).cwiseAbs().maxCoeff() > board.square;
    });
    if (near.size() != 8) continue;
    const auto [homography, miss] = fit_plane(near);
    if (!(miss < (near[0].pixel - near[1].pixel).norm() / 8)) continue;
    Corners corner;
    cv::perspectiveTransform(Corners{cv::Point2d(p_O.x() / kMm, p_O.y() / kMm)}, corner,
                             homography);
    const cv::Point2f predicted = corner[0];
    double room = grey.cols;
    for (const PointMatch& match : near) {
      room =
          std::min(room, std::hypot(match.pixel.x() - predicted.x, match.pixel.y() - predicted.y));
    }
    if (!cv::Rect2f(3, 3, static_cast<float>(grey.cols - 6), static_cast<float>(grey.rows - 6))
             .contains(predicted))
      continue;
    sharpen(grey, corner, 0.6 * room);
    if (cv::norm(corner[0] - predicted) < std::max(1.5, room / 3)) {
      matches.push_back({p_O, {corner[0].x, corner[0].y}});
    }
  }
  return matches;
}

// Markers that are laid out otherwise than `board` says miss any homography by far.
bool lie_as_described(const Board& board, const std::vector<PointMatch>& matches) {
  if (matches.size() < kMinPoints) return false;
  double side_px = 0;
  for (std::size_t i = 0; i < matches.size(); i += 2) {
    side_px += 2 * (matches[i].pixel - matches[i + 1].pixel).norm() / matches.size();
  }
  return fit_plane(matches).second < 0.5 * side_px * board.square / board.marker;
}

// Kalibr's AprilGrid counts its rows from the bottom, and its tags are OpenCV's turned half round.
MarkedObject kalibr_layout(const Board& board) {
  MarkedObject object = board.markers();
  for (Marker& marker : object.markers) {
    const auto [row, column] = std::div(marker.id - board.first_id, board.columns);
    marker.id = board.first_id + (board.rows - 1 - row) * board.columns + column;
    std::ranges::rotate(marker.corners, marker.corners.begin() + 2);
  }
  std::ranges::sort(object.markers, {}, &Marker::id);
  return object;
}

std::vector<PointMatch> find_marked(const Board& board, const cv::Mat& grey,
                                    const std::vector<MarkerSighting>& markers) {
  std::vector<PointMatch> matches = match_markers(board.markers(), markers);
  if (board.kind == BoardKind::kGrid) {
    if (board.columns * board.rows == 1 || lie_as_described(board, matches)) return matches;
    if (board.dictionary->is_apriltag()) matches = match_markers(kalibr_layout(board), markers);
    if (!lie_as_described(board, matches)) matches.clear();
    return matches;
  }
  matches = charuco_corners(board, grey, matches);
  if (board.rows % 2 == 0) {
    const auto legacy = charuco_corners(board, grey, match_markers(board.markers(true), markers));
    if (legacy.size() > matches.size()) matches = legacy;
  }
  if (matches.size() < kMinPoints) matches.clear();
  return matches;
}

std::optional<std::string> suggest_other_picture(const Board& board, const cv::Mat& grey) {
  cv::Mat mirrored;
  cv::flip(grey, mirrored, 1);
  if (!find_board(board, mirrored).empty()) {
    return "the pictures are mirrored, as a front camera or a video call shows them; turn that off";
  }
  if (!find_board(board, ~grey).empty())
    return "the markers are white on black; print them black on white";
  return std::nullopt;
}

std::optional<std::string> suggest_chessboard(const Board& board, const cv::Mat& grey) {
  const cv::Mat small = reduced(grey, 640);
  const cv::Size given(board.columns, board.rows);
  const cv::Size fewer = given - cv::Size(1, 1);
  // The likeliest slip, then common prints: the largest first, since part of one may pass too.
  for (const cv::Size size :
       {fewer, {11, 8}, {10, 7}, {9, 7}, {9, 6}, {7, 7}, {8, 6}, {7, 6}, {8, 5}, {7, 5}}) {
    Corners corners;
    if (size == given || std::min(size.width, size.height) < 3 ||
        !cv::findChessboardCorners(small, size, corners, kChessboardFlags)) {
      continue;
    }
    return fmt::format("--board counts inner corners{}: try --board {}x{}",
                       size == fewer ? ", not squares" : "", size.width, size.height);
  }
  return std::nullopt;
}

}  // namespace

std::array<int, 2> parse_size(const std::string& text, std::string_view option, int max) {
  std::string plain = lower_case(text);
  if (const auto at = plain.find("×"); at != std::string::npos) plain.erase(at, 1)[at] = 'x';
  const auto parts = split(plain, 'x');
  std::array<int, 2> size{};
  for (std::size_t i = 0; i < 2; ++i) {
    const double value = parts.size() == 2 ? parse_number(parts[i]).value_or(0) : 0;
    if (value < 1 || value > max || value != std::floor(value)) {
      throw InputError(fmt::format("{} is '{}', but needs two whole numbers up to {}, as in 9x6",
                                   option, text, max));
    }
    size[i] = static_cast<int>(value);
  }
  return size;
}

Board Board::from(const BoardArguments& arguments) {
  if (arguments.size.empty()) throw InputError("--board is needed, as in --board 9x6");
  Board board;
  const auto size = parse_size(arguments.size, "--board", 60);
  board.columns = size[0];
  board.rows = size[1];
  board.first_id = arguments.first_id;
  if (arguments.dictionary || arguments.marker_mm || arguments.gap_mm) {
    if (!arguments.dictionary)
      throw InputError("a board of markers needs --aruco, as --aruco 4x4_50");
    board.dictionary = MarkerDictionary(*arguments.dictionary);
    board.marker =
        length_of(arguments.marker_mm, "--marker", "the side of a marker's black square");
    board.kind = arguments.square_mm ? BoardKind::kCharuco : BoardKind::kGrid;
  }
  if (arguments.square_mm && arguments.gap_mm) {
    throw InputError("give --gap for an ArUco grid or --square for a ChArUco board, not both");
  }
  if (board.kind != BoardKind::kGrid) {
    board.square = length_of(arguments.square_mm, "--square", "the side of a square");
    if (std::min(board.columns, board.rows) < 3) throw InputError("--board must be at least 3x3");
    if (board.marker >= board.square) throw InputError("--marker must be smaller than --square");
  } else if (board.columns * board.rows > 1) {
    board.square = board.marker + length_of(arguments.gap_mm, "--gap",
                                            "the white between markers (or --square, for ChArUco)");
  }
  if (board.dictionary) {
    // Each throws if the dictionary lacks that marker.
    std::ignore = board.dictionary->cells(board.first_id);
    std::ignore = board.dictionary->cells(board.markers().markers.back().id);
  }
  return board;
}

MarkedObject Board::markers(bool legacy) const {
  if (kind == BoardKind::kChessboard) return {};
  MarkedObject object = MarkerGrid{columns, rows, marker, square - marker, first_id}.object();
  if (kind == BoardKind::kGrid) return object;
  std::erase_if(object.markers, [&](const Marker& candidate) {
    const auto [row, column] = std::div(candidate.id - first_id, columns);
    return (row + column + (legacy ? rows + 1 : 0)) % 2 == 0;
  });
  for (int id = first_id; Marker & kept : object.markers) kept.id = id++;
  return object;
}

std::string Board::describe() const {
  if (kind == BoardKind::kChessboard) {
    return fmt::format("--board {}x{} --square {:g}", columns, rows, square / kMm);
  }
  std::string text = fmt::format("--board {}x{} --aruco {} --marker {:g}", columns, rows,
                                 dictionary->name(), marker / kMm);
  if (kind == BoardKind::kCharuco) text += fmt::format(" --square {:g}", square / kMm);
  if (kind == BoardKind::kGrid && square > 0)
    text += fmt::format(" --gap {:g}", (square - marker) / kMm);
  return first_id == 0 ? text : fmt::format("{} --first-id {}", text, first_id);
}

MarkedObject cube_of(const Board& marker, double edge) {
  if (marker.columns * marker.rows > 1)
    throw InputError("--cube takes --aruco and --marker, but no --board");
  if (!(edge > marker.marker && edge <= 2)) {
    throw InputError(
        "--cube must be larger than --marker, which needs a white margin, and at most 2000 mm");
  }
  return marked_cube(edge, marker.marker, marker.first_id);
}

std::vector<PointMatch> match_markers(const MarkedObject& object,
                                      const std::vector<MarkerSighting>& markers, int camera) {
  std::vector<PointMatch> matches;
  for (const MarkerSighting& seen : markers) {
    const Marker* marker = object.find(seen.id);
    if (marker == nullptr || std::ranges::count(markers, seen.id, &MarkerSighting::id) > 1)
      continue;
    for (std::size_t k = 0; k < 4; ++k) {
      matches.push_back(
          {marker->corners[k], {seen.corners[k].u, seen.corners[k].v}, camera, marker->face});
    }
  }
  return matches;
}

std::vector<PointMatch> find_board(const Board& board, const cv::Mat& grey) {
  if (std::min(grey.cols, grey.rows) < 32) return {};
  if (board.kind == BoardKind::kChessboard) return find_chessboard(board, grey);
  return find_marked(board, grey, board.dictionary->find(grey));
}

std::optional<std::string> suggest_board(const Board& board, const cv::Mat& grey) {
  if (std::min(grey.cols, grey.rows) < 32) return std::nullopt;
  std::vector<MarkerSighting> markers;
  if (board.dictionary) {
    if (auto cause = suggest_other_picture(board, grey)) return cause;
    markers = board.dictionary->find(grey);
  }
  if (markers.size() >= 4) {
    Board turned = board;
    std::swap(turned.columns, turned.rows);
    if (!find_marked(turned, grey, markers).empty()) {
      return fmt::format("--board is columns by rows: try --board {}x{}", board.rows,
                         board.columns);
    }
    return fmt::format("markers {} to {} are there, but not as --board and --first-id lay them out",
                       markers.front().id, markers.back().id);
  }
  // A family of few bits finds some of its markers in those of any other, so the most wins.
  std::pair<std::size_t, std::string> best;
  for (const std::string& family : MarkerDictionary::families()) {
    const std::size_t count = MarkerDictionary(family).find(grey).size();
    if (count > best.first) best = {count, family};
  }
  if (best.first >= 6)
    return fmt::format("markers of the dictionary {0} are there: try --aruco {0}", best.second);
  return board.kind == BoardKind::kChessboard ? suggest_chessboard(board, grey) : std::nullopt;
}

}  // namespace parvis
