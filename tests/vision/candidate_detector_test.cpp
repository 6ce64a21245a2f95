#include "vision/color/candidate_detector.hpp"

#include <gtest/gtest.h>

#include "support/canvas.hpp"

namespace parvis {
namespace {

TEST(CandidateDetector, ABallKeepsItsCentreWhileItPassesBeforeAnotherOfItsColour) {
  constexpr Pixel kStill{100, 62};
  for (const double radius : {7.0, 9.0, 16.0}) {
    CandidateDetector detector({named_color("red")}, false);
    int found = 0;
    for (int i = 0; i < 50; ++i) {
      const Pixel ball{30.3 + 2.9 * i, 60 - radius - 3 + 0.1 * i};
      test::Canvas canvas(200, 100);
      canvas.disc({20, 85}, 6, test::kRed).disc({180, 85}, 6, test::kRed);
      canvas.disc(kStill, radius, test::kRed).disc(ball, 9, test::kRed);
      Sightings seen;
      detector.detect(canvas.frame(i / 30.0), seen);
      for (const Sighting& sighting : seen) {
        const Pixel at = sighting.points[0];
        if (at.v > 80) continue;
        EXPECT_LT(std::min(distance(at, ball), distance(at, kStill)), 0.4) << radius << ", " << i;
        found += distance(at, ball) < 0.4 ? 1 : 0;
      }
    }
    EXPECT_EQ(found, 50) << radius;
  }
}

TEST(CandidateDetector, ABallThatComesNearerWhileMergedHasItsTrueSizeAfterwards) {
  CandidateDetector detector({named_color("red")}, false);
  for (int i = 0; i < 50; ++i) {
    const Pixel ball{30.3 + 2.9 * i, 50};
    const double radius = 9 + 0.2 * std::clamp(i - 12, 0, 10);
    test::Canvas canvas(200, 100);
    canvas.disc({20, 85}, 6, test::kRed).disc({180, 85}, 6, test::kRed);
    canvas.disc({78, 60}, 7, test::kRed).disc(ball, radius, test::kRed);
    Sightings seen;
    detector.detect(canvas.frame(i / 30.0), seen);
    if (i < 26) continue;
    const auto away = [&](const Sighting& sighting) { return distance(sighting.points[0], ball); };
    const Sighting nearest = std::ranges::min(seen, {}, away);
    EXPECT_LT(away(nearest), 0.2) << i;
    EXPECT_NEAR(nearest.radius_px, radius, 0.3) << i;
  }
}

}  // namespace
}  // namespace parvis
