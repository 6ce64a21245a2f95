#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "optics/marked_object.hpp"
#include "optics/object_pose.hpp"
#include "vision/markers/aruco.hpp"

namespace parvis {

enum class BoardKind { kChessboard, kGrid, kCharuco };

/// A board as the command line describes it.
struct BoardArguments {
  std::string size;  ///< "9x6": a chessboard's inner corners, a grid's markers, ChArUco's squares.
  std::optional<double> square_mm;
  std::optional<double> marker_mm;
  std::optional<double> gap_mm;
  std::optional<std::string> dictionary;
  int first_id = 0;
};

/// A printed pattern. Its frame has the origin in the middle, x to the right and y up.
struct Board {
  BoardKind kind = BoardKind::kChessboard;
  int columns = 0;  ///< Counted as in BoardArguments::size.
  int rows = 0;
  double square = 0;  ///< From one square or marker to the next, in metres.
  double marker = 0;
  std::optional<MarkerDictionary> dictionary;
  int first_id = 0;

  /// The kind follows from which arguments are given. Throws InputError.
  [[nodiscard]] static Board from(const BoardArguments& arguments);

  /// A ChArUco board's top left square is black, but OpenCV before 4.6 made the bottom left one so,
  /// which differs for an even number of rows: that is `legacy`.
  [[nodiscard]] MarkedObject markers(bool legacy = false) const;
  [[nodiscard]] std::string describe() const;
};

/// The cube of this edge whose first face carries `marker`, a board of one. Throws InputError.
[[nodiscard]] MarkedObject cube_of(const Board& marker, double edge);

/// The points of `board` in a grey picture; none if too few are there to place it. A chessboard
/// must be whole, and which of its ends is the top is not known.
[[nodiscard]] std::vector<PointMatch> find_board(const Board& board, const cv::Mat& grey);

/// For a picture in which `board` was not found: the arguments that would fit it, in words.
[[nodiscard]] std::optional<std::string> suggest_board(const Board& board, const cv::Mat& grey);

/// The corners of those `markers` that belong to `object`. An id seen twice is left out.
[[nodiscard]] std::vector<PointMatch> match_markers(const MarkedObject& object,
                                                    const std::vector<MarkerSighting>& markers,
                                                    int camera = 0);

/// "9x6" as {9, 6}, each from 1 to `max`. Throws InputError, naming `option`.
[[nodiscard]] std::array<int, 2> parse_size(const std::string& text, std::string_view option,
                                            int max);

}  // namespace parvis
