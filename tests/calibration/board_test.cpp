#include <opencv2/imgcodecs.hpp>

#include "support/board_photos.hpp"
#include "support/errors.hpp"
#include "support/paths.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

using test::facing_camera;
using test::photograph;
using testing::HasSubstr;
using testing::Optional;

const Lens kLens{LensModel::kRadialTangential, 700, 700, 320, 240, 0, {}, 640, 480};
const Eigen::Isometry3d kPose = facing_camera({0.4, -0.3, 0.2}, {0.01, 0, 0.45});

Board chessboard(const std::string& size) { return Board::from({size, 25, {}, {}, {}}); }
Board grid(const std::string& size, const std::string& dictionary = "4x4_50") {
  return Board::from({size, {}, 26, 7, dictionary});
}
Board charuco(const std::string& size) { return Board::from({size, 30, 22, {}, "DICT_4X4_50"}); }

double rms_error_px(const std::vector<PointMatch>& points, const Eigen::Isometry3d& X_CO) {
  double squares = 0;
  for (const PointMatch& point : points) {
    squares += (kLens.project(X_CO * point.p_O).value() - point.pixel).squaredNorm();
  }
  return std::sqrt(squares / static_cast<double>(points.size()));
}

cv::Mat tutorial(const std::string& name) {
  return cv::imread(test::data_path("aruco-opencv-tutorial/" + name), cv::IMREAD_GRAYSCALE);
}

TEST(Board, WhatIsPrintedIsFoundToATenthOfAPixel) {
  const auto upside_down = kPose * rigid(rotation_by({0, 0, 180 * kDeg}), {0, 0, 0});
  for (const auto& [board, count] : {std::pair(chessboard("9x6"), 54U),
                                     {grid("5x4"), 80},
                                     {charuco("7x5"), 24},
                                     {charuco("5x6"), 20}}) {
    SCOPED_TRACE(board.describe());
    const auto points = find_board(board, photograph(board_sheet(board), kLens, kPose));
    ASSERT_EQ(points.size(), count);
    EXPECT_LT(std::min(rms_error_px(points, kPose), rms_error_px(points, upside_down)), 0.1);
  }
}

TEST(Board, ACharucoPrintFromAnOlderOpenCvIsFoundToo) {
  const Board board = charuco("5x6");
  Sheet sheet = board_sheet(charuco("5x7"));
  sheet.boxes.clear();
  for (int i = 0; i < 30; ++i) {
    const auto [row, column] = std::div(i, 5);
    if ((row + column) % 2 == 0) continue;
    sheet.boxes.push_back(
        {sheet.width / 2 + (column - 2.5) * 0.03, sheet.height / 2 + (row - 3) * 0.03, 0.03, 0.03});
  }
  for (const Marker& marker : board.markers(true).markers) {
    const Sheet one = board_sheet(Board::from({"1x1", {}, 22, {}, "4x4_50", marker.id}));
    const Eigen::Vector3d centre = (marker.corners[0] + marker.corners[2]) / 2;
    for (const Sheet::Box& box : one.boxes) {
      sheet.boxes.push_back({box.x + centre.x(), box.y - centre.y(), box.width, box.height});
    }
    std::erase_if(sheet.boxes,
                  [](const Sheet::Box& box) { return std::min(box.width, box.height) < kMm; });
  }
  const auto points = find_board(board, photograph(sheet, kLens, kPose));
  EXPECT_EQ(points.size(), 20U);
  EXPECT_LT(rms_error_px(points, kPose), 0.1);
}

TEST(Board, AWrongDescriptionGetsTheRightOneSuggested) {
  const cv::Mat squares = photograph(board_sheet(chessboard("9x6")), kLens, kPose);
  EXPECT_TRUE(find_board(chessboard("10x7"), squares).empty());
  EXPECT_THAT(suggest_board(chessboard("10x7"), squares), Optional(HasSubstr("--board 9x6")));
  EXPECT_THAT(suggest_board(chessboard("12x4"), squares), Optional(HasSubstr("--board 9x6")));
  const cv::Mat markers = photograph(board_sheet(grid("5x4")), kLens, kPose);
  EXPECT_TRUE(find_board(grid("4x5"), markers).empty());
  EXPECT_THAT(suggest_board(grid("4x5"), markers), Optional(HasSubstr("--board 5x4")));
  EXPECT_THAT(suggest_board(grid("5x4", "6x6_250"), markers), Optional(HasSubstr("--aruco 4x4")));
}

TEST(Board, RefusesWhatCannotBePrinted) {
  EXPECT_ERROR(InputError, chessboard("9,6"), "as in 9x6");
  EXPECT_ERROR(InputError, Board::from({"9x6", 0.025, {}, {}, {}}), "metres");
  EXPECT_ERROR(InputError, grid("8x8"), "markers 0 to 49");
  EXPECT_ERROR(InputError, grid("4x4", "4x4_51"), "did you mean 4x4_50");
}

TEST(Aruco, AgreesWithOpenCvsTutorial) {
  SKIP_WITHOUT_DATA();
  const auto singles = MarkerDictionary("6x6_250").find(tutorial("singlemarkersoriginal.jpg"));
  ASSERT_EQ(singles.size(), 6U);
  EXPECT_EQ(singles[1].id, 40);
  EXPECT_NEAR(singles[1].corners[0].u, 359, 1);
  EXPECT_NEAR(singles[1].corners[2].v, 350, 1.5);

  const std::string codes = test::data_path("aruco-opencv-tutorial/tutorial_dict.yml");
  const Board custom = Board::from({"5x7", {}, 100, 10, codes});
  EXPECT_EQ(find_board(custom, tutorial("gboriginal.png")).size(), 4 * 35U);
  EXPECT_GE(find_board(custom, tutorial("gbocclusion.png")).size(), 4 * 17U);

  const Board mixed = Board::from({"5x7", 40, 20, {}, "6x6_250"});
  const Lens lens{LensModel::kRadialTangential, 452.5, 456.8, 317.7, 277.8};
  const auto corners = find_board(mixed, tutorial("choriginal.jpg"));
  ASSERT_EQ(corners.size(), 24U);
  EXPECT_LT(locate(corners, std::array{PlacedCamera{lens}})->rms_px, 1);
  EXPECT_GE(find_board(mixed, tutorial("chocclusion_original.jpg")).size(), 12U);
}

TEST(Aruco, FollowsABoardThatMovesJumpsAndVanishes) {
  const Board board = grid("3x3");
  ArucoDetector detector(*board.dictionary, {0, 4, 8});
  for (const double x : {-0.15, -0.14, -0.12, 0.16, 2.0, 0.0}) {
    const Eigen::Isometry3d X_CO = facing_camera({0.3, 0.2, x}, {x, 0, 0.6});
    cv::Mat colour;
    cv::cvtColor(photograph(board_sheet(board), kLens, X_CO), colour, cv::COLOR_GRAY2BGR);
    Sightings found;
    detector.detect(as_frame(colour), found);
    ASSERT_EQ(found.size(), x < 1 ? 3U : 0U) << x;
    if (found.empty()) continue;
    const Pixel centre = marker_centre(found[1].points);
    EXPECT_EQ(found[1].id, 4);
    EXPECT_LT((Eigen::Vector2d(centre.u, centre.v) - *kLens.project(X_CO.translation())).norm(),
              0.1);
  }
}

TEST(Aruco, TheCubesNetFoldsIntoTheCube) {
  // Faces that touch on the sheet must touch at the same corners on the cube.
  const MarkerDictionary dictionary("4x4_50");
  const auto printed =
      dictionary.find(cube_sheet(Board::from({"1x1", {}, 40, {}, "4x4_50"}), 0.05).picture(3000));
  ASSERT_EQ(printed.size(), 6U);
  const MarkedObject cube = marked_cube(0.05, 0.04);
  int joints = 0;
  for (int a = 0; a < 24; ++a) {
    for (int b = 0; b < a; ++b) {
      const Pixel& here = printed[a / 4].corners[a % 4];
      const Pixel& there = printed[b / 4].corners[b % 4];
      if (std::hypot(here.u - there.u, here.v - there.v) > 33) continue;
      ++joints;
      EXPECT_LT((cube.markers[a / 4].corners[a % 4] - cube.markers[b / 4].corners[b % 4]).norm(),
                8 * kMm);
    }
  }
  EXPECT_EQ(joints, 10);
}

TEST(Board, KalibrsAprilGridsAreFoundAndFitAPlane) {
  SKIP_WITHOUT_DATA();
  for (const auto& [name, size, tags] :
       {std::tuple("EuRoC", "6x6", 36), {"TUM_VI", "6x6", 36}, {"iphone", "11x6", 66}}) {
    const cv::Mat grey = cv::imread(
        test::data_path(std::string("aprilgrid-kalibr/") + name + ".png"), cv::IMREAD_GRAYSCALE);
    const Board board = Board::from({size, {}, 88, 26.4, "apriltag_36h11"});
    EXPECT_EQ(board.dictionary->find(grey).size(), tags) << name;
    EXPECT_EQ(find_board(board, grey).size(), 4 * tags) << name;
  }
}

TEST(Board, MirroredAndInvertedMarkersAreNamedAsTheCause) {
  SKIP_WITHOUT_DATA();
  const Board board = Board::from({"5x7", 40, 20, {}, "6x6_250"});
  const cv::Mat photo = tutorial("choriginal.jpg");
  cv::Mat mirrored;
  cv::flip(photo, mirrored, 1);
  EXPECT_THAT(suggest_board(board, mirrored), Optional(HasSubstr("mirrored")));
  EXPECT_THAT(suggest_board(board, ~photo), Optional(HasSubstr("white on black")));
}

}  // namespace
}  // namespace parvis
