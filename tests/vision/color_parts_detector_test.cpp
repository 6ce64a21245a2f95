#include "vision/color/color_parts_detector.hpp"

#include <gtest/gtest.h>

#include "support/canvas.hpp"

namespace parvis {
namespace {

TEST(ColorPartsDetector, FindsEachDiscOnceThoughTheyTouchOrAreCut) {
  const std::vector<std::pair<int, Pixel>> discs{
      {0, {50.3, 60.6}},   {0, {80.3, 60.6}},  {0, {110.3, 60.6}}, {1, {140.3, 60.6}},
      {0, {200.7, 150.2}}, {1, {60.1, 170.9}}, {1, {7.5, 120.4}}};
  test::Canvas canvas;
  for (const auto& [kind, at] : discs) canvas.disc(at, 15, kind == 0 ? test::kRed : test::kGreen);
  canvas.box({202, 150}, 6, 80, test::kGrey)
      .disc({260, 60}, 15, test::kBlue)
      .disc({280, 200}, 3, test::kRed);

  ColorPartsDetector detector({named_color("red"), named_color("green")}, Shape::kRound, {6, 100});
  Sightings found;
  for (const double t : {0.0, 0.01}) {
    found.clear();
    detector.detect(canvas.frame(t), found);
  }
  EXPECT_EQ(found.size(), discs.size());
  for (const auto& disc : discs) {
    EXPECT_TRUE(std::ranges::any_of(found, [&](const Sighting& sighting) {
      return sighting.id == disc.first && distance(sighting.points[0], disc.second) < 0.3;
    })) << disc.second.u;
  }
}

TEST(ColorPartsDetector, LeavesOutASquareUntilAllOfItIsInView) {
  test::Canvas canvas;
  canvas.box({100.4, 80.2}, 30, 30, test::kRed).box({5, 170}, 30, 30, test::kRed);
  ColorPartsDetector detector({named_color("red")}, Shape::kAny, {6, 100});
  Sightings found;
  detector.detect(canvas.frame(), found);
  ASSERT_EQ(found.size(), 1);
  EXPECT_LT(distance(found[0].points[0], {100.4, 80.2}), 0.1);
}

}  // namespace
}  // namespace parvis
