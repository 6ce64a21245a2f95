// What a cheap camera does to its frames.

#include <gtest/gtest.h>

#include <opencv2/calib3d.hpp>

#include "sim/ray_grid.hpp"
#include "sim/rigs.hpp"
#include "vision/color/color_detector.hpp"

namespace parvis::test {
namespace {

TEST(Webcam, ItsWideLensIsOpenCvs) {
  const Rig rig = lab_rig(
      {"camera.focal_px=450", "camera.k1=-0.35", "camera.k2=0.12", "camera.off_center_px=27"});
  const SimCameraSpec& spec = rig.cameras[0];
  EXPECT_NEAR(spec.centre_offset.norm(), 27, 1e-9);
  const cv::Matx33d K(450, 0, 319.5 + spec.centre_offset.x(), 0, 450,
                      239.5 + spec.centre_offset.y(), 0, 0, 1);
  const RayGrid::Tile corner = RayGrid(spec).tile(0, 0);
  std::vector<cv::Point2d> pixels;
  cv::projectPoints(std::vector{cv::Point3d(corner.x(1.5, 1.5), corner.y(1.5, 1.5), 1)},
                    cv::Vec3d(), cv::Vec3d(), K, std::vector{-0.35, 0.12, 0.0, 0.0}, pixels);
  EXPECT_LT(cv::norm(pixels[0] - cv::Point2d(3, 3)), 0.03);
}

TEST(Webcam, ARollingShutterShowsALowRowLater) {
  const auto ball_with = [](const char* shutter) {
    Simulator simulator(lab_rig({shutter, "speed_mm_s=400", "motion=belt", "camera.lost_percent=0",
                                 "cameras.left.look_at_mm=[0, 0, -300]"}),
                        3);
    simulator.start_motion({});
    advance(simulator, 0.2);  // 40 ms before an exposure
    ColorDetector detector({named_color("red")});
    Sightings found;
    for (std::size_t i = 0; i < 2; ++i) {
      const Frame frame = fresh_frame(simulator, "left");
      detector.detect(frame, found);
      found[i].time = frame.time;
    }
    return std::array{found[0], found[1]};
  };
  const auto [first, second] = ball_with("camera.rolling_shutter_ms=0");
  const Pixel rolled = ball_with("camera.rolling_shutter_ms=30")[0].points[0];
  const double speed =
      (second.points[0].u - first.points[0].u) / to_seconds(second.time - first.time);
  const double lateness = 0.03 * (rolled.v / 480 - 0.5);
  ASSERT_GT(std::abs(speed * lateness), 0.5);
  EXPECT_NEAR(rolled.u - first.points[0].u, speed * lateness, 0.2);
}

TEST(Webcam, AFrameIsStampedWhenItArrives) {
  Simulator simulator(lab_rig({"camera.arrival_ms=90", "camera.arrival_jitter_ms=10"}), 1);
  for (int i = 0; i < 5; ++i) {
    const Frame frame = fresh_frame(simulator, "left");
    EXPECT_NEAR(to_seconds(simulator.now() - frame.time), 1 * kMs, 1 * kMs);
    EXPECT_NEAR(std::remainder(to_seconds(frame.time) - 0.09, 0.048), 0, 5 * kMs);
  }
}

}  // namespace
}  // namespace parvis::test
