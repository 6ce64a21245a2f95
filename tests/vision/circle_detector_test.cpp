#include "vision/color/circle_detector.hpp"

#include <gtest/gtest.h>

#include "support/vision_peers.hpp"

namespace parvis {
namespace {

using test::Canvas;
using test::kGrey;
using test::kRed;
using test::look;
using test::miss;

constexpr double kFramePeriod = 1.0 / 30;

TEST(CircleDetector, FindsAnySizeInAnyColour) {
  // The last is as bright as the background.
  for (const cv::Vec3f& color : {kRed, kGrey, cv::Vec3f(30, 30, 30), cv::Vec3f(160, 80, 160)}) {
    for (const double radius : {7.0, 12.5, 14.0, 27.0, 55.0, 100.0}) {
      CircleDetector detector;
      const auto seen = look(detector, Canvas().disc({151.3, 118.6}, radius, color).frame());
      ASSERT_LT(miss(seen, {151.3, 118.6}), 0.08 + 0.002 * radius) << color << radius;
      EXPECT_NEAR(seen->radius_px, radius, 0.06 + 0.002 * radius);
    }
  }
}

TEST(CircleDetector, AgreesWithItsPeerOnTheBenchmarksPicture) {
  const Frame frame = test::cluttered_scene(800, 600, {420, 300}, 24).frame();
  CircleDetector detector;
  EXPECT_LT(miss(look(detector, frame), test::opencv_circle(frame).centre), 3);
}

TEST(CircleDetector, FindsNoneInBoxesAndNoise) {
  CircleDetector detector;
  EXPECT_FALSE(
      look(detector, Canvas().box({80, 80}, 40, 40, kRed).box({200, 150}, 16, 90, kGrey).frame()));
  cv::Mat noise(240, 320, CV_8UC3);
  cv::RNG(1).fill(noise, cv::RNG::UNIFORM, 0, 256);
  EXPECT_FALSE(look(detector, as_frame(noise, time_at(1))));
}

TEST(CircleDetector, FollowsTheLargestThenTheNextThenTheLargestAgain) {
  const Pixel small{250, 60};
  const Canvas scene =
      Canvas().clutter(40).disc(small, 15, kRed).box({70, 50}, 70, 60, test::kBlue);
  CircleDetector detector;
  for (int i = 0; i < 78; ++i) {
    const Pixel large{60 + 2.4 * i, 170};
    const bool removed = i >= 20 && i < 45;
    Canvas canvas = scene;
    if (!removed) canvas.disc(large, 24, kRed);
    const auto seen = look(detector, canvas.frame(i * kFramePeriod));
    if (i < 20 || i > 67) {
      EXPECT_LT(miss(seen, large), 0.15) << i;
    } else if (i < 34) {
      EXPECT_FALSE(seen) << i;
    } else if (i > 35 && removed) {
      EXPECT_LT(miss(seen, small), 0.15) << i;
    }
  }
}

TEST(CircleDetector, KeepsTheCentrePastABarAndAfterAJump) {
  CircleDetector detector;
  for (int i = 0; i < 40; ++i) {
    const Pixel ball{100 + 3.1 * i, i < 30 ? 120.4 : 40};
    const Canvas canvas = Canvas().disc(ball, 24, kRed).box({160, 120}, 20, 200, kGrey);
    const auto seen = look(detector, canvas.frame(i * kFramePeriod));
    ASSERT_LT(miss(seen, ball), 0.3) << i;
    EXPECT_LT(miss(seen, ball), 4 * seen->sigma_px) << i;
  }
}

}  // namespace
}  // namespace parvis
