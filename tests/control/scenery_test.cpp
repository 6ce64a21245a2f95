#include "control/follow/scenery.hpp"

#include <gtest/gtest.h>

#include <random>

namespace parvis {
namespace {

// `count` things stand about, and from frame 20 on the first `moved` of them are `by` further.
std::vector<Eigen::Vector2d> jumps_seen(unsigned seed, int count, int moved,
                                        const Eigen::Vector2d& by) {
  std::mt19937 random(seed);
  std::normal_distribution<double> noise(0, 0.15);
  Scenery scenery;
  std::vector<Eigen::Vector2d> jumps;
  for (int frame = 0; frame < 40; ++frame) {
    std::vector<Sighting> seen;
    for (int i = 0; i < count; ++i) {
      Eigen::Vector2d at(60 + 90 * i + noise(random), 100 + 70 * (i % 3) + noise(random));
      if (frame >= 20 && i < moved) at += by;
      seen.push_back({{}, 0, Role::kTarget, i, 1, {Pixel{at.x(), at.y()}}, 6.0 + i, 0.2});
    }
    if (const auto jump = scenery.jump(seen)) jumps.push_back(*jump);
  }
  return jumps;
}

TEST(Scenery, TellsOnceHowFarAKnockedPictureHasJumped) {
  for (unsigned seed = 1; seed <= 50; ++seed) {
    const Eigen::Vector2d by = (3 + seed % 25) * Eigen::Vector2d(std::cos(seed), std::sin(seed));
    const int count = 3 + static_cast<int>(seed % 4);
    const auto jumps = jumps_seen(seed, count, count, by);
    ASSERT_EQ(jumps.size(), 1U) << seed;
    EXPECT_LT((jumps[0] - by).norm(), 0.6) << seed;
  }
}

TEST(Scenery, TakesNoThingsThatSetOffTogetherForAKnock) {
  for (unsigned seed = 1; seed <= 20; ++seed) {
    EXPECT_TRUE(jumps_seen(seed, 6, 0, {0, 0}).empty());
    EXPECT_TRUE(jumps_seen(seed, 2, 2, {8, 0}).empty()) << "the target and the marker alone";
    EXPECT_TRUE(jumps_seen(seed, 6, 4, {8, 0}).empty()) << "two have stayed";
  }
}

}  // namespace
}  // namespace parvis
