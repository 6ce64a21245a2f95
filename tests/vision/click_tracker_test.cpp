#include "vision/click/click_tracker.hpp"

#include "support/canvas.hpp"
#include "support/errors.hpp"
#include "vision/click/color_pick.hpp"
#include "vision/color/color_detector.hpp"

namespace parvis::test {
namespace {

// Clicks in frame 0 of `scene`, and returns what is seen in each.
template <typename Scene>
std::vector<std::optional<Sighting>> follow_click(Pixel click, int frames, Scene scene) {
  ClickTracker tracker(scene(0).frame(0), click);
  std::vector<std::optional<Sighting>> seen(frames);
  for (int i = 0; i < frames; ++i) seen[i] = look(tracker, scene(i).frame(i / 30.0));
  return seen;
}

TEST(ClickTracker, FollowsABallOfAnyColourAndNotItsLargerTwin) {
  for (const cv::Vec3f& color : {kRed, cv::Vec3f(60, 150, 140), kWhite, kBlack}) {
    const auto seen = follow_click({66, 144}, 8, [&](int i) {
      return Canvas().disc({200, 60}, 22, color).disc({60 + 5.0 * i, 150}, 12, color);
    });
    for (int i = 0; i < 8; ++i) EXPECT_LT(miss(seen[i], {60 + 5.0 * i, 150}), 0.15) << color << i;
  }
}

TEST(ClickTracker, TakesAPacketsWholeOutlineAsItTurnsWithAnHonestSigma) {
  const auto centre = [](int i) { return Pixel{70 + 4.0 * i, 100 + 1.0 * i}; };
  const auto seen = follow_click({58, 100}, 40, [&](int i) {
    return Canvas().packet(centre(i), 56, 30, 0.08 * i, kYellow, kBlue);
  });
  for (int i = 0; i < 40; ++i) {
    ASSERT_LT(miss(seen[i], centre(i)), 1.5) << i;
    EXPECT_LT(miss(seen[i], centre(i)), 3 * seen[i]->sigma_px);
    EXPECT_LT(seen[i]->sigma_px, 4);
    EXPECT_NEAR(std::remainder(seen[i]->angle - 0.08 * i, CV_PI), 0, 0.06);
  }
}

TEST(ClickTracker, FollowsTheLight) {
  const auto centre = [](int i) { return Pixel{60 + 3.0 * i, 120}; };
  const auto sudden = [](int i) { return cv::Vec3f::all(i < 10 ? 1 : i < 30 ? 0.77F : 0.45F); };
  const auto bluer = [](int i) { return cv::Vec3f(1 + 0.012F * i, 1, 1 - 0.009F * i); };
  for (const cv::Vec3f& color : {kWhite, kYellow}) {
    for (const auto gain : {+sudden, +bluer}) {
      const auto seen = follow_click(centre(0), 50, [&](int i) {
        return Canvas().disc(centre(i), 14, color).light([&](int, int) { return gain(i); });
      });
      for (int i = 0; i < 50; ++i) EXPECT_LT(miss(seen[i], centre(i)), 0.3) << color << i;
    }
    // Only the object goes into the shade.
    const auto seen = follow_click(centre(0), 20, [&](int i) {
      return Canvas().disc(centre(i), 14, color * (i < 10 ? 1 : 0.77));
    });
    EXPECT_LT(miss(seen[19], centre(19)), 0.3) << color;
  }
}

TEST(ClickTracker, IsLostRatherThanTakeTheNextInARow) {
  const auto seen = follow_click({180, 120}, 70, [](int i) {
    Canvas canvas;
    for (int k = -2; k < 14; ++k) canvas.disc({180 + 8.0 * i - 48 * k, 120}, 13, kBlue);
    return canvas.box({290, 120}, 70, 80, kWhite);
  });
  for (int i = 0; i < 70; ++i) {
    if (i < 8 || seen[i]) {
      EXPECT_LT(miss(seen[i], {180 + 8.0 * i, 120}), 1.5) << i;
    }
  }
}

TEST(ClickTracker, FindsAHiddenBallAgainAndLeavesItsStandingTwin) {
  const auto seen = follow_click({60, 60}, 60, [](int i) {
    Canvas canvas;
    if (i < 5 || i >= 50) canvas.disc(i < 5 ? Pixel{60, 60} : Pixel{250, 180}, 13, kRed);
    return canvas.disc({105, 70}, 13, kRed);
  });
  for (int i = 5; i < 50; ++i) EXPECT_FALSE(seen[i]) << i;
  EXPECT_LT(miss(seen[51], {250, 180}), 0.2);
}

TEST(ClickTracker, DoesNotTakeTheBeltsNextPartForTheOneThatLeft) {
  const auto seen = follow_click({260, 120}, 50, [](int i) {
    return Canvas()
        .box({260 + 8.0 * i, 120}, 36, 24, kYellow)
        .box({8.0 * i - 160, 120}, 36, 24, kYellow);
  });
  for (int i = 12; i < 50; ++i) EXPECT_FALSE(seen[i]) << i;
}

TEST(ClickTracker, TellsAShadedRedBallFromCardboard) {
  const auto scene = [](int i) {
    const Pixel ball{200 + 9.0 * i, 200};
    Canvas canvas(640, 360);
    canvas.box({400, 150}, 230, 170, {70, 115, 165}).disc(ball, 22, {45, 40, 200});
    return canvas.light([&](int u, int v) {
      const Pixel at{1.0 * u, 1.0 * v};
      return distance(at, ball) < 22 ? 1.1 - distance(at, {ball.u - 8, ball.v - 8}) / 45 : 1.0;
    });
  };
  const auto seen = follow_click({204, 203}, 20, scene);
  ColorDetector by_color({pick_color(scene(0).frame(), {204, 203})});
  for (int i = 0; i < 20; ++i) {
    EXPECT_LT(miss(seen[i], {200 + 9.0 * i, 200}), 1.5) << i;
    EXPECT_LT(miss(look(by_color, scene(i).frame(i / 30.0)), {200 + 9.0 * i, 200}), 2) << i;
  }
}

TEST(ClickTracker, NamesWhatIsWrongWithAClick) {
  EXPECT_ERROR(InputError, ClickTracker(Canvas().frame(), {400, 10}), "outside the 320 x 240");
  EXPECT_ERROR(InputError, ClickTracker(Canvas().frame(), {100, 100}), "stands out");
  const Frame bar = Canvas().box({100, 100}, 60, 14, kRed).frame();
  EXPECT_ERROR(InputError, ClickTracker(bar, {100, 100}, Shape::kAuto, {30, 50}),
               "and not 30 to 50");
  EXPECT_ERROR(InputError, ClickTracker(bar, {100, 100}, Shape::kRound), "not round");
}

}  // namespace
}  // namespace parvis::test
