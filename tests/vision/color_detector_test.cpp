#include "vision/color/color_detector.hpp"

#include "support/errors.hpp"
#include "support/vision_peers.hpp"

namespace parvis {
namespace {

using test::Canvas;
using test::kGrey;
using test::kRed;
using test::look;
using test::miss;

constexpr double kPeriod = 0.048;
constexpr Pixel kSpeck{150, 100};

ColorDetector red_detector(Shape shape = Shape::kAuto) {
  return ColorDetector({named_color("red"), shape});
}

TEST(ColorDetector, CentresAreGoodToHundredthsOfAPixelAndSigmaSaysSo) {
  for (const Shape shape : {Shape::kAuto, Shape::kAny}) {
    ColorDetector detector = red_detector(shape);
    double squares = 0;
    constexpr int kFrames = 40;
    for (int i = 0; i < kFrames; ++i) {
      const Pixel truth{20 + 2.137 * i, 25 + 0.713 * i};
      const auto seen = look(detector, Canvas(128, 80).disc(truth, 8, kRed).frame(i * kPeriod));
      ASSERT_TRUE(seen);
      squares += std::pow(miss(seen, truth), 2);
      EXPECT_LT(miss(seen, truth), 4 * seen->sigma_px);
      EXPECT_LT(seen->sigma_px, 0.2);
      EXPECT_NEAR(seen->radius_px, 8, 0.06);
    }
    EXPECT_LT(std::sqrt(squares / kFrames), 0.025);
  }
}

TEST(ColorDetector, AgreesWithItsPeerOnTheBenchmarksPicture) {
  const Frame frame = test::cluttered_scene(640, 480, {384, 192}, 16).frame();
  ColorDetector detector = red_detector();
  EXPECT_LT(miss(look(detector, frame), test::OpenCvColor(named_color("red")).find(frame)), 0.2);
}

TEST(ColorDetector, RedWrapsAroundHueZero) {
  const Pixel centre{100.3, 80.6};
  Canvas canvas;
  canvas.disc(centre, 20, {0, 17, 255}).shape({centre, 20}, {17, 0, 255}, [&](double u, double v) {
    return u > centre.u && distance({u, v}, centre) < 20;
  });
  const Frame frame = canvas.frame();
  EXPECT_EQ(BlobFinder().find(frame, Window::whole(frame), named_color("red"), 1).size(), 1);
  ColorDetector detector = red_detector(Shape::kAny);
  EXPECT_LT(miss(look(detector, frame), centre), 0.2);
}

TEST(ColorDetector, UnevenTimesMakeOneTrack) {
  ColorDetector detector = red_detector();
  ImageTracker tracker;
  for (const double ms : {0, 33, 67, 200, 233, 233, 220, 400}) {
    const Pixel truth{50 + 0.1 * ms, 60};
    const Frame frame = Canvas().disc(truth, 8, kRed).frame(ms / 1000);
    const auto seen = look(detector, frame);
    ASSERT_LT(miss(seen, truth), 0.1);
    tracker.see(frame.time, {seen->points[0], seen->radius_px}, seen->sigma_px);
  }
  EXPECT_NEAR(tracker.expect(time_at(0.45))->velocity.u, 100, 3);
  EXPECT_GT(tracker.expect(time_at(0.9))->sigma_px, 2 * tracker.expect(time_at(0.5))->sigma_px);
  EXPECT_FALSE(tracker.expect(time_at(1.5)));
}

TEST(ColorDetector, NeverTakesTheSpeckForAHiddenBall) {
  for (const bool speck_was_seen : {true, false}) {
    ColorDetector detector = red_detector();
    for (int i = 0; i < 70; ++i) {
      const Pixel ball{100 + 2.5 * i, 112};
      const bool hidden = i >= 12 && i < 60;
      Canvas canvas;
      if (speck_was_seen || hidden) canvas.disc(kSpeck, 2.4, kRed);
      if (!hidden) canvas.disc(ball, 8, kRed);
      const auto seen = look(detector, canvas.frame(i * kPeriod));
      EXPECT_TRUE(hidden ? !seen : miss(seen, ball) < 0.1) << "frame " << i;
    }
  }
}

TEST(ColorDetector, LeavesTheSpeckWhenTheBallAppears) {
  ColorDetector detector = red_detector();
  for (int i = 0; i < 6; ++i) look(detector, Canvas().disc(kSpeck, 2.4, kRed).frame(i * kPeriod));
  const Canvas both = Canvas().disc(kSpeck, 2.4, kRed).disc({40, 200}, 8, kRed);
  EXPECT_LT(miss(look(detector, both.frame(6 * kPeriod)), {40, 200}), 0.1);

  ColorDetector told({named_color("red"), Shape::kAuto, {4, 20}});
  EXPECT_FALSE(look(told, Canvas().disc(kSpeck, 2.4, kRed).frame()));
}

TEST(ColorDetector, DoesNotJumpToATwinThatStoodThereAllAlong) {
  ColorDetector detector = red_detector();
  for (int i = 0; i < 30; ++i) {
    const Pixel ball{40 + 6.0 * i, 60};
    const bool hidden = i >= 14 && i < 24;
    Canvas canvas;
    if (i > 0) canvas.disc({150, 85}, 10, kRed);
    if (!hidden) canvas.disc(ball, 10, kRed);
    const auto seen = look(detector, canvas.frame(i * kPeriod));
    EXPECT_TRUE(hidden ? !seen : miss(seen, ball) < 0.1) << "frame " << i;
  }
}

TEST(ColorDetector, FindsTheBallAnywhereInFramesFarApart) {
  ColorDetector detector = red_detector();
  cv::RNG random(3);
  for (int i = 0; i < 40; ++i) {
    const Pixel ball{random.uniform(15.0, 130.0) + i % 2 * 170, random.uniform(15.0, 225.0)};
    const Canvas canvas =
        Canvas().disc(kSpeck, 2.4, kRed).disc(ball, random.uniform(7.0, 9.0), kRed);
    EXPECT_LT(miss(look(detector, canvas.frame(0.4 * i)), ball), 0.08) << "frame " << i;
  }
}

TEST(ColorDetector, APartlyHiddenBallKeepsItsCentreAndLosesCertainty) {
  for (const Shape shape : {Shape::kAuto, Shape::kAny}) {
    ColorDetector detector = red_detector(shape);
    double whole_sigma = 0;
    for (int i = 0; i <= 20; ++i) {
      const Pixel ball{100.2 + 1.1 * i, 100.4};
      const Canvas canvas = Canvas().disc(ball, 12, kRed).box({150, 100}, 60, 60, kGrey);
      const auto seen = look(detector, canvas.frame(i * kPeriod));
      ASSERT_TRUE(seen) << i;
      if (i == 0) whole_sigma = seen->sigma_px;
      EXPECT_LT(miss(seen, ball), 3 * seen->sigma_px) << i;
      EXPECT_LT(miss(seen, ball), shape == Shape::kAuto ? 0.5 : 8) << i;
      EXPECT_GT(seen->sigma_px, (i < 20 ? 0.3 : 5) * whole_sigma);
    }
  }
}

TEST(ColorDetector, FindsADiscUnderAToolAndLinksOrCutByTheBorder) {
  const Pixel disc{160.3, 120.7};
  ColorDetector covered = red_detector();
  const Canvas canvas =
      Canvas().disc(disc, 17, kRed).disc({163, 119}, 10.6, kGrey).box({156, 120}, 10, 90, kGrey);
  const auto seen = look(covered, canvas.frame());
  ASSERT_LT(miss(seen, disc), 0.1);
  EXPECT_NEAR(seen->radius_px, 17, 0.1);

  ColorDetector cut = red_detector();
  EXPECT_LT(miss(look(cut, Canvas().disc({5.5, 80}, 17, kRed).frame()), {5.5, 80}), 0.3);
}

TEST(ColorDetector, OtherShapesGiveTheirCentroidUnlessOnlyRoundOnesAreWanted) {
  for (const double length : {20, 30, 70}) {
    const Frame frame = Canvas().box({100.3, 90.6}, length, 20, kRed).frame();
    ColorDetector any = red_detector();
    EXPECT_LT(miss(look(any, frame), {100.3, 90.6}), 0.1);
    ColorDetector round = red_detector(Shape::kRound);
    EXPECT_FALSE(look(round, frame));
  }
}

}  // namespace
}  // namespace parvis
