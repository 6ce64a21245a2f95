#include "calibration/camera_file.hpp"

#include "support/errors.hpp"
#include "support/paths.hpp"

namespace parvis {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class CameraFile : public testing::Test, public JobMonitor {
 protected:
  void warn(std::string_view message) override { warnings.emplace_back(message); }

  std::vector<CameraCalibration> published(const std::string& name) {
    return read_cameras(test::data_path("calib-files/" + name), *this);
  }
  std::vector<CameraCalibration> parse(const std::string& text) {
    return read_cameras(folder.write("lens.yaml", text), *this);
  }

  test::TempDir folder;
  std::vector<std::string> warnings;
};

const std::string kMatrix = "camera_matrix: [500, 0, 320, 0, 510, 240, 0, 0, 1]\n";

TEST_F(CameraFile, RefusesHugeTreesAndDoubtsNamesInOtherCodePages) {
  const auto refusal = [&](const std::string& text) {
    try {
      (void)parse(text);
    } catch (const InputError& error) {
      return std::string(error.what());
    }
    return std::string();
  };
  EXPECT_THAT(refusal(std::string(100000, '[')), HasSubstr("nested too deeply"));
  EXPECT_THAT(refusal("a: [" + std::string(400000, ',')), HasSubstr("over 300000 values"));
  EXPECT_THAT(refusal("a:\n  b: 1\n\tc:\n  - [\n"), HasSubstr("tabs"));

  const std::string lens = kMatrix + "distortion_coefficients: [0, 0, 0, 0, 0]\n";
  (void)parse(lens + "camera_name: cam\xC3\xA9ra\n");
  EXPECT_THAT(warnings, ElementsAre());
  (void)parse(lens + "camera_name: \xCA\xE0\xEC\n");
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("not in UTF-8")));
}

TEST_F(CameraFile, ReadsPublishedFiles) {
  SKIP_WITHOUT_DATA();
  using enum LensModel;
  struct Case {
    const char* file;
    std::size_t cameras;
    LensModel model;
    double fx;
    double cy;
    double second_coefficient;
    int width;
  };
  for (const Case& expected : std::vector<Case>{
           {"json/ibois_camera_calibration.json", 1, kRadialTangential, 927.3, 249.218, 2.68355,
            640},
           {"json/isaac_equidistant_camera_info.json", 1, kFisheye, 434.944, 441.878, -0.175, 1280},
           {"kalibr/aviral_camchain.yaml", 1, kRadialTangential, 863.728, 385.529, -0.22599, 1280},
           {"kalibr/openvins_uzhfpv_imucam_chain.yaml", 2, kFisheye, 278.667, 241.969, 0.02073,
            640},
           {"mrcal/cam0.opencv8.cameramodel", 1, kRational, 1761.181, 1087.519, 0.03591, 4000},
           {"opencv-xml/fobi_out_camera_data.xml", 1, kRadialTangential, 690.925, 239.5, 0.34057,
            640},
           {"opencv-yaml/czoido_intrinsics.yml", 2, kRational, 777.848, 504.985, 0.09746, 0},
           {"opencv-yaml/ibois_camera_calibration.yml", 1, kRadialTangential, 927.3, 249.218,
            2.68355, 640},
           {"python-yaml/smidm_calibration.yaml", 1, kRadialTangential, 774.559, 352.498, 0.16322,
            0},
           {"ros-ini/image_common_calib5.ini", 1, kRadialTangential, 369.345, 203.592, -0.01823,
            640},
           {"ros-ini/uvc_stereo_ost.txt", 2, kRadialTangential, 763.712, 232.136, -0.43164, 640},
           {"ros-yaml/equidistant_rovio.yaml", 1, kFisheye, 470.349, 243.739, 0.01424, 752},
           {"ros-yaml/plumb_bob_usb_cam.yaml", 1, kRadialTangential, 438.783, 243.738, 0.11051,
            640},
           {"ros-yaml/rational_tier4.yaml", 1, kRational, 1519.734, 945.671, -0.1186, 2880}}) {
    SCOPED_TRACE(expected.file);
    const auto cameras = published(expected.file);
    ASSERT_EQ(cameras.size(), expected.cameras);
    const Lens& lens = cameras[0].lens;
    EXPECT_EQ(lens.model, expected.model);
    EXPECT_NEAR(lens.fx, expected.fx, 1e-3);
    EXPECT_NEAR(lens.cy, expected.cy, 1e-3);
    EXPECT_NEAR(lens.distortion[1], expected.second_coefficient, 1e-5);
    EXPECT_EQ(lens.width, expected.width);
  }
  EXPECT_THAT(warnings, ElementsAre());
  EXPECT_NEAR(published("kalibr/openvins_uzhfpv_imucam_chain.yaml")[1].X_CF->translation().x(),
              -0.0796, 1e-4);
  EXPECT_NEAR(published("ros-ini/uvc_stereo_ost.txt")[1].X_CF->translation().norm(), 0.0898, 1e-4);
}

TEST_F(CameraFile, NamesWhatIsWrongWithTheOtherPublishedFiles) {
  SKIP_WITHOUT_DATA();
  EXPECT_ERROR(InputError, published("mrcal/cam0.splined.cameramodel"), "LENSMODEL_SPLINED");
  EXPECT_ERROR(InputError, published("opencv-yaml/czoido_extrinsics.yml"),
               "only a stereo pair's extrinsics");
  EXPECT_EQ(published("opencv-yaml/fisheye_surround_front.yaml")[0].lens.width, 960);
  EXPECT_EQ(published("ros-yaml/plumb_bob_uvc_left.yaml")[0].lens.distortion,
            published("ros-ini/uvc_stereo_ost.txt")[0].lens.distortion);
  EXPECT_THAT(warnings,
              ElementsAre(HasSubstr("fisheye"), HasSubstr("commas"), HasSubstr("commas")));
}

TEST_F(CameraFile, EachFaultHasItsOwnMessage) {
  EXPECT_ERROR(InputError, load_lens(folder / "none.yaml", *this), "no such file");
  EXPECT_ERROR(InputError, parse(""), "is empty");
  EXPECT_ERROR(InputError, parse("\nK: [500, 0, 320, 0, 500, 240, 0, 0]"),
               ":2: K has 8 numbers, but needs 9");
  EXPECT_ERROR(InputError, parse("K: [500, 0, 320, 0, 500"), "cut off");
  EXPECT_ERROR(InputError, parse("K: [0, 0, 0, 0, 0, 0, 0, 0, 0]"), "was the camera calibrated");
  EXPECT_ERROR(InputError, parse(kMatrix + "D: [0.1, .nan, 0, 0, 0]"),
               "'.nan' where a number belongs");
  EXPECT_ERROR(InputError, parse(kMatrix + "D: [0.1, 0.2, 0.3]"), "has 3 distortion coefficients");
  EXPECT_ERROR(InputError, parse(kMatrix + "D: [1, 1, 1, 1, 1]\nfisheye_model: 1"),
               "4 for a fisheye");
  EXPECT_ERROR(InputError, parse(kMatrix + "D: [null, 1, 1, 1, 1]"), "an empty place");
  EXPECT_ERROR(InputError, parse(kMatrix + kMatrix), "given twice");
  EXPECT_ERROR(InputError, parse(kMatrix + "parvis_format: 2"), "newer");
  EXPECT_ERROR(InputError, parse("cam0: {camera_model: omni, intrinsics: [1, 500, 500, 320, 240]}"),
               "'omni' is a lens model that Parvis lacks");
  EXPECT_ERROR(InputError, parse("<opencv_storage><a>1</b></opencv_storage>"),
               "not valid OpenCV XML");
  EXPECT_ERROR(InputError, parse("just words"), "no camera matrix");
}

TEST_F(CameraFile, WhatIsWrittenReadsBackTheSame) {
  const Lens plain{LensModel::kRadialTangential, 812.5, 809.25, 330.1, 235.7, 0,
                   {-0.3, 0.11, 1e-5},           640,   480};
  Lens rational = plain;
  rational.model = LensModel::kRational;
  rational.distortion[9] = 1.0 / 3;
  Lens fisheye = plain;
  fisheye.model = LensModel::kFisheye;
  using enum CameraFormat;
  for (const Lens& lens : {plain, rational, fisheye}) {
    for (const CameraFormat format : {kOpenCvYaml, kOpenCvXml, kOpenCvJson, kRosYaml, kRosIni}) {
      const std::vector<CameraCalibration> cameras{{"top", lens, {}, {}, {}}};
      if (format == kRosIni && lens.model != plain.model) {
        EXPECT_ERROR(InputError, format_cameras(cameras, format), "cannot hold");
        continue;
      }
      const Lens read = parse(format_cameras(cameras, format)).at(0).lens;
      EXPECT_EQ(read.model, lens.model);
      EXPECT_EQ(read.distortion, lens.distortion);
      EXPECT_EQ(std::tie(read.fx, read.fy, read.cx, read.cy, read.width, read.height),
                std::tie(lens.fx, lens.fy, lens.cx, lens.cy, lens.width, lens.height));
    }
  }
  EXPECT_THAT(warnings, ElementsAre());
}

TEST_F(CameraFile, AStereoPairKeepsItsPoseThroughBothFormats) {
  const Lens lens{LensModel::kRadialTangential, 500, 500, 320, 240, 0, {-0.1}, 640, 480};
  const Eigen::Isometry3d X_RL = Eigen::Translation3d(-0.09, 0.002, 0.004) *
                                 Eigen::AngleAxisd(0.05, Eigen::Vector3d(0, 0.8, 0.6));
  std::vector<CameraCalibration> pair{{"left", lens, {}, {}, {}}, {"right", lens, X_RL, {}, {}}};
  add_rectification(pair);
  for (const CameraFormat format : {CameraFormat::kOpenCvYaml, CameraFormat::kRosIni}) {
    EXPECT_TRUE(parse(format_cameras(pair, format)).at(1).X_CF.value().isApprox(X_RL, 1e-9));
  }
  EXPECT_EQ(load_lens(folder / "lens.yaml", *this, "right").fx, 500);
  EXPECT_ERROR(InputError, load_lens(folder / "lens.yaml", *this, "top"), "left and right");
}

TEST_F(CameraFile, APictureOfAnotherSizeIsCaught) {
  Lens lens = parse(kMatrix + "D: [0, 0, 0, 0, 0]")[0].lens;
  check_picture_size(lens, 640, 480, "a");
  EXPECT_ERROR(InputError, check_picture_size(lens, 1280, 720, "a"), "states no picture size");
  lens.width = 640;
  lens.height = 480;
  EXPECT_ERROR(InputError, check_picture_size(lens, 640, 360, "a"),
               "640 × 480, but these are 640 × 360");
}

TEST_F(CameraFile, ReadsAnMrcalModelAsItsCalibrationToolWritesIt) {
  std::string inputs;
  while (inputs.size() < 400'000) inputs += "P)h>@6aWAK2mk;8#{{{{`$%&(*+-<=?^_|}~!";
  const auto cameras = parse(
      "# generated on 2024-01-01 with   mrcal-calibrate-cameras --focal 1700 '*.jpg'\n# [a: b]\n{\n"
      "    'lensmodel':  'LENSMODEL_OPENCV4',\n\n    # intrinsics are "
      "fx,fy,cx,cy,distortion0,....\n"
      "    'intrinsics': [ 1761.2, 1761.3, 1965.7, 1087.5, -0.01, 0.03, 0, 0,],\n\n"
      "    'valid_intrinsics_region': [\n],\n\n    'extrinsics': [ 0, 0, 0, 0, 0, 0,],\n\n"
      "    'imagersize': [ 4000, 2200,],\n\n    'icam_intrinsics': 0,\n\n"
      "    'optimization_inputs': b'" +
      inputs + "',\n\n}\n");
  ASSERT_EQ(cameras.size(), 1);
  EXPECT_EQ(cameras[0].lens.fx, 1761.2);
}

}  // namespace
}  // namespace parvis
