#include <gmock/gmock.h>

#include <opencv2/imgcodecs.hpp>

#include "calibration/camera_file.hpp"
#include "devices/cameras/video_writer.hpp"
#include "support/board_photos.hpp"
#include "support/program.hpp"
#include "vision/picture.hpp"

namespace parvis::test {
namespace {

using testing::HasSubstr;
using Arguments = std::vector<std::string>;

const Lens kLens{LensModel::kRadialTangential, 520, 520, 235, 182, 0, {}, 480, 360};

Eigen::Isometry3d view(int i) {
  return facing_camera({0.5 * std::cos(2.4 * i), 0.5 * std::sin(2.4 * i), 0.05 * i},
                       {0.04 * std::sin(1.7 * i), 0.03 * std::cos(1.1 * i), 0.5});
}

class CameraCommands : public testing::Test {
 protected:
  Finished parvis(const Arguments& arguments) { return run_parvis(arguments, folder); }

  nlohmann::json calibrated(Arguments arguments) {
    arguments.insert(arguments.begin(),
                     {"calibrate", "camera", "--json", "--force", "-o", "lens.yaml"});
    const Finished run = parvis(arguments);
    EXPECT_EQ(run.status, 0) << run.err;
    return run.json();
  }

  void write_lens(const std::vector<CameraCalibration>& cameras) {
    folder.write("lens.yaml", format_cameras(cameras, CameraFormat::kOpenCvYaml));
  }

  TempDir folder;
};

TEST_F(CameraCommands, RealChessboardPhotosOfSlightlyDifferentSizes) {
  SKIP_WITHOUT_DATA();
  const auto json = calibrated({data_path("chess-udacity"), "--board", "9x6", "--square", "25"});
  EXPECT_NEAR(json["fx"], 1157.4, 11.5);
  EXPECT_NEAR(json["fy"], 1152.0, 11.5);
  EXPECT_GE(json["images_used"], 17);
  EXPECT_THAT(json["left_out"].dump(), HasSubstr("calibration1.jpg"));
  EXPECT_THAT(slurp(folder / "lens.html"), HasSubstr("Coverage"));
  EXPECT_EQ(parvis({"camera", "show", "lens.yaml", "--json"}).json()["cameras"][0]["fx"],
            json["fx"]);
}

TEST_F(CameraCommands, RealArucoGridPhotos) {
  SKIP_WITHOUT_DATA();
  const auto json = calibrated({data_path("aruco-grid-4x5"), "--board", "4x5", "--aruco",
                                "DICT_6X6_1000", "--marker", "37.5", "--gap", "5"});
  EXPECT_NEAR(json["fx"], 813.3, 8.1);
  EXPECT_NEAR(json["fy"], 812.8, 8.1);
}

TEST_F(CameraCommands, RealStereoPairs) {
  SKIP_WITHOUT_DATA();
  Arguments arguments{"--board", "9x6", "--square=24.23"};
  for (const std::string side : {"left", "right"}) {
    if (side == "right") arguments.emplace_back("--right");
    for (int i = 1; i <= 29; ++i)
      arguments.push_back(data_path("chess-stereo-sourishg/" + side + std::to_string(i) + ".jpg"));
  }
  const auto json = calibrated(arguments);
  EXPECT_NEAR(json["fx"], 462.8, 4.6);
  EXPECT_NEAR(json["right"]["fx"], 463.1, 4.6);
  EXPECT_NEAR(json["baseline_mm"], 94.0, 0.94);
  EXPECT_EQ(
      parvis({"camera", "convert", "lens.yaml", "r.yaml", "--format", "ros", "--name", "right"})
          .status,
      0);
  EXPECT_THAT(slurp(folder / "r.yaml"), HasSubstr("projection_matrix"));
}

TEST_F(CameraCommands, OrientationTagsChangeNothingAndSquaresCountedGetAHint) {
  const Sheet sheet = board_sheet(Board::from({"9x6", 23, {}, {}, {}}));
  std::filesystem::create_directories(folder / "plain");
  std::filesystem::create_directories(folder / "tagged");
  for (int i = 0; i < 10; ++i) {
    std::vector<std::uint8_t> bytes;
    cv::imencode(".jpg", photograph(sheet, kLens, view(i)), bytes);
    const std::string jpeg(bytes.begin(), bytes.end());
    std::string exif(
        "\xFF\xE1\0\x22"
        "Exif\0\0MM\0*\0\0\0\x08\0\1\1\x12\0\3\0\0\0\1\0\1\0\0\0\0\0\0",
        36);
    if (i < 4) exif[29] = i < 3 ? 6 : 3;
    folder.write("plain/" + std::to_string(i) + ".jpg", jpeg);
    folder.write("tagged/" + std::to_string(i) + ".jpg", jpeg.substr(0, 2) + exif + jpeg.substr(2));
  }
  folder.write("tagged/broken.jpg", "no picture");
  ASSERT_EQ(cv::imread(folder / "tagged/0.jpg").cols, kLens.height);
  const auto plain = calibrated({"plain", "--board", "9x6", "--square", "23"});
  const auto tagged = calibrated({"tagged", "--board", "9x6", "--square", "23"});
  EXPECT_NEAR(plain["fx"], kLens.fx, 2);
  EXPECT_EQ(tagged["fx"], plain["fx"]);
  EXPECT_EQ(tagged["cx"], plain["cx"]);
  EXPECT_THAT(tagged["left_out"].dump(), HasSubstr("broken.jpg"));

  const Finished wrong =
      parvis({"calibrate", "camera", "plain", "--board", "10x7", "--square", "23", "-o", "b.yaml"});
  EXPECT_NE(wrong.status, 0);
  EXPECT_THAT(wrong.err, HasSubstr("--board 9x6"));
}

TEST_F(CameraCommands, AVideoOfACharucoBoard) {
  const Sheet sheet = board_sheet(Board::from({"7x5", 32, 24, {}, "4x4_50"}));
  VideoWriter video(folder / "board.mp4", 10, Overwrite::kRefuse);
  for (int i = 0; i < 12; ++i) {
    cv::Mat colour;
    cv::cvtColor(photograph(sheet, kLens, view(i)), colour, cv::COLOR_GRAY2BGR);
    video.write(as_frame(colour, time_at(i / 10.0)));
  }
  video.finish();
  const auto json = calibrated(
      {"board.mp4", "--board", "7x5", "--square", "32", "--marker", "24", "--aruco", "4x4_50"});
  EXPECT_NEAR(json["fx"], kLens.fx, 5);
}

TEST_F(CameraCommands, APrintHasItsTrueScale) {
  ASSERT_EQ(parvis({"board", "marker", "--marker", "50", "--id", "7", "-o", "m.png"}).status, 0);
  const auto found =
      MarkerDictionary("4x4_50").find(cv::imread(folder / "m.png", cv::IMREAD_GRAYSCALE));
  ASSERT_EQ(found.size(), 1U);
  EXPECT_EQ(found[0].id, 7);
  EXPECT_NEAR(found[0].corners[1].u - found[0].corners[0].u, 600, 0.1);
  EXPECT_THAT(slurp(folder / "m.png"),
              HasSubstr(std::string("pHYs\0\0\x2E\xE0", 8)));  // 12 000 a metre
  ASSERT_EQ(parvis({"board", "chessboard", "-o", "c.svg"}).status, 0);
  EXPECT_THAT(slurp(folder / "c.svg"),
              HasSubstr(R"(width="297mm" height="210mm" viewBox="0 0 297 210")"));
  ASSERT_EQ(parvis({"board", "chessboard", "--square", "25.4", "-o", "c.pdf"}).status, 0);
  EXPECT_THAT(slurp(folder / "c.pdf"), HasSubstr(" 72.0000 72.0000 re"));
  EXPECT_EQ(parvis({"board", "chessboard", "-o", "c.pdf"}).status, 2);
}

TEST_F(CameraCommands, ThePlatformsPoseFromTwoBoards) {
  const Lens lens{LensModel::kRadialTangential, 900, 900, 480, 360, 0, {}, 960, 720};
  const auto X_CB = facing_camera({0.3, 0.4, 0}, {-0.2, 0, 0.9});
  const auto X_CT = facing_camera({-0.3, 0.2, 0.1}, {0.18, 0.02, 0.75});
  cv::Mat photo =
      photograph(board_sheet(Board::from({"4x4", {}, 40, 10, "4x4_50", 16})), lens, X_CB);
  const cv::Rect right(480, 0, 480, 720);
  photograph(board_sheet(Board::from({"4x4", {}, 26, 7, "4x4_50"})), lens, X_CT)(right).copyTo(
      photo(right));
  cv::imwrite(folder / "both.png", photo);
  write_lens({{"camera", lens, {}, {}, {}}});
  const auto pose =
      parvis({"pose", "both.png", "--camera", "lens.yaml", "--cell", "delta-calib", "--json"})
          .json()["poses"][0];
  const Eigen::Vector3d found(pose["x_mm"], pose["y_mm"], pose["z_mm"]);
  EXPECT_LT((found - (X_CB.inverse() * X_CT).translation() / kMm).norm(), 1);
  EXPECT_EQ(pose["ambiguous"], false);

  write_lens({{"camera", kLens, {}, {}, {}}});
  EXPECT_THAT(parvis({"pose", "both.png", "--camera", "lens.yaml", "--cell", "delta-calib"}).err,
              HasSubstr("480 × 360"));
}

TEST_F(CameraCommands, ACubesCentreFromTwoCameras) {
  const auto X_LF = facing_camera({0.1, 0, 0}, {0, 0, 0.4});  // F is its +z face
  const auto X_RL = rigid(rotation_by({0, 0.4, 0}), {-0.15, 0, 0.03});
  const Sheet face = board_sheet(Board::from({"1x1", {}, 40, {}, "4x4_50", 4}));
  cv::imwrite(folder / "l.png", photograph(face, kLens, X_LF));
  cv::imwrite(folder / "r.png", photograph(face, kLens, X_RL * X_LF));
  write_lens({{"left", kLens, {}, {}, {}}, {"right", kLens, X_RL, {}, {}}});
  const auto pose =
      parvis({"pose", "l.png", "--right", "r.png", "--camera", "lens.yaml", "--cube", "50",
              "--aruco", "4x4_50", "--marker", "40", "--csv", "cube.csv", "--json"})
          .json()["poses"][0];
  const Eigen::Vector3d found(pose["x_mm"], pose["y_mm"], pose["z_mm"]);
  EXPECT_LT((found - X_LF * Eigen::Vector3d(0, 0, -0.025) / kMm).norm(), 0.3);
  EXPECT_THAT(slurp(folder / "cube.csv"), HasSubstr("l.png,seen,"));
}

}  // namespace
}  // namespace parvis::test
