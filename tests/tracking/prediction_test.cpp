#include "tracking/prediction.hpp"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "scenarios.hpp"
#include "support/errors.hpp"

// These print the figures that docs/results.md quotes.

namespace parvis::test {
namespace {

constexpr int kSeeds = 10;
constexpr unsigned kFirstSeed = 1000;

TEST(Auto, FollowsEveryMotionWithOneTuning) {
  struct Case {
    const char* shape;
    double size_mm;
    double speed_mm_s;
    Timing timing;
    double max_mm;
  };
  for (const auto& [shape, size_mm, speed_mm_s, timing, max_mm] : {
           Case{"static", 0, 0, kLabTiming, 0.1},
           Case{"belt", 250, 120, kLabTiming, 0.5},
           Case{"circle", 175, 70, kLabTiming, 0.3},
           Case{"eight", 175, 70, kLabTiming, 0.55},
           Case{"lemniscate", 175, 70, kLabTiming, 0.5},
           Case{"spiral", 175, 70, kLabTiming, 0.3},
           Case{"square", 175, 70, kLabTiming, 1.8},
           Case{"zigzag", 175, 70, kLabTiming, 1.8},
           Case{"circle", 200, 800, kFastTiming, 0.5},
       }) {
    double mean = 0;
    for (int seed = 0; seed < kSeeds; ++seed) {
      Chance chance(kFirstSeed + seed);
      const Motion motion =
          traced(shape, size_mm * kMm, speed_mm_s * kMm, chance, speed_mm_s > 500 ? 3 : 1);
      const auto frames = film(motion, timing, 0.04 + 0.06 * seed / (kSeeds - 1), chance);
      mean += following_error(motion, frames, timing) / kSeeds;
    }
    fmt::print("{} at {} mm/s: {:.2f} mm\n", shape, speed_mm_s, mean / kMm);
    EXPECT_LT(mean / kMm, max_mm) << shape;
  }
}

TEST(Auto, BridgesAGapOnACircleFarBetterThanConstantVelocity) {
  double mixed = 0;
  double straight = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    Chance chance(kFirstSeed + seed);
    const Motion motion = traced("circle", 0.12, 0.07, chance);
    const auto frames = film(motion, kOverheadTiming, 0.1 + 0.2 * seed / (kSeeds - 1), chance);
    const double hidden_at = chance.uniform(1.5, 4.5);
    mixed += error_after_gap(motion, frames, hidden_at, MotionModel::kAuto) / kSeeds;
    straight += error_after_gap(motion, frames, hidden_at, MotionModel::kVelocity) / kSeeds;
  }
  fmt::print("auto {:.2f} mm, velocity {:.2f} mm\n", mixed / kMm, straight / kMm);
  EXPECT_LT(mixed, straight / 6);
}

TEST(Auto, ItsRegionHoldsTheTruthAboutAsOftenAsItSays) {
  using Maker = std::function<Motion(Chance&)>;
  for (const auto& [name, make] : std::initializer_list<std::pair<const char*, Maker>>{
           {"belt", [](Chance& c) { return traced("belt", 1.2, 0.12, c); }},
           {"circle", [](Chance& c) { return traced("circle", 0.12, 0.07, c, 2); }},
           {"eight", [](Chance& c) { return traced("eight", 0.175, 0.07, c, 2); }},
           {"square", [](Chance& c) { return traced("square", 0.175, 0.07, c); }},
           {"random velocity", [](Chance& c) { return wandering(1, c.uniform(0.01, 0.3), 10, c); }},
           {"random acceleration",
            [](Chance& c) { return wandering(2, c.uniform(0.05, 2), 10, c); }},
       }) {
    double mean = 0;
    for (int seed = 0; seed < kSeeds; ++seed) {
      Chance chance(kFirstSeed + seed);
      const Motion motion = make(chance);
      const double noise = chance.uniform(0.1, 0.5) * kMm;
      mean += coverage(motion, recorded(motion, 30, noise, chance, seed % 2 == 0)) / kSeeds;
    }
    fmt::print("{}: {:.1f}%\n", name, 100 * mean);
    EXPECT_THAT(mean, testing::AllOf(testing::Gt(0.9), testing::Lt(0.99))) << name;
  }
}

TEST(Auto, IsNearTheBestSingleModelOnRealPaths) {
  SKIP_WITHOUT_DATA();
  for (const auto& [name, track] : real_tracks()) {
    const double mixed = predict_track(track, {}).rms;
    double best = INFINITY;
    fmt::print("{}: auto {:.1f}", name, mixed / kMm);
    for (const MotionModel model : kSingleModels) {
      const double single = predict_track(track, {.model = model}).rms;
      fmt::print(", {} {:.1f}", name_of(model), single / kMm);
      best = std::min(best, single);
    }
    fmt::print(" mm\n");
    EXPECT_LT(mixed, 1.15 * best) << name;
  }
}

TEST(Predict, EachModelIsExactForItsOwnMotion) {
  using enum MotionModel;
  const auto tilted_circle = [](double t) {
    return Vector3d(0.1 * std::cos(3 * t), 0.06 * std::sin(3 * t), 0.08 * std::sin(3 * t));
  };
  for (const auto& [model, motion] : std::initializer_list<std::pair<MotionModel, Motion>>{
           {kVelocity, {[](double t) { return Vector3d(0.2 * t, -t, 1); }, 2}},
           {kAcceleration, {[](double t) { return Vector3d(t * t, 0.1 * t, -0.3 * t * t); }, 2}},
           {kTurn, {tilted_circle, 2}},
           {kBallistic, {[](double t) { return Vector3d(t, 0, 8 * t - 9.81 * t * t / 2); }, 2}},
       }) {
    Chance chance(1);
    const Track track = recorded(motion, 50, 0, chance);
    for (const MotionModel used : {model, kAuto}) {
      Prediction last;
      predict_track(track, {.ahead = 0.3, .model = used}, [&](const Prediction& p) { last = p; });
      EXPECT_LT((last.position - motion.at(last.t)).norm(), 0.05 * kMm)
          << name_of(model) << name_of(used);
    }
  }
}

TEST(Predict, NeverLooksAtLaterRows) {
  Chance chance(1);
  Track track = recorded(traced("eight", 0.2, 0.2, chance), 30, 0.2 * kMm, chance);
  const auto predictions = [&] {
    std::vector<Vector3d> all;
    predict_track(track, {}, [&](const Prediction& p) { all.push_back(p.position); });
    all.resize(40);
    return all;
  };
  const auto whole = predictions();
  track.points.resize(40);
  EXPECT_EQ(predictions(), whole);
}

TEST(FitNoise, RecoversQAndROfAMovingTargetDespiteGlitches) {
  for (const auto& [order, model] :
       {std::pair(1, MotionModel::kVelocity), {2, MotionModel::kAcceleration}}) {
    Chance chance(order);
    Track track = recorded(wandering(order, 0.08, 30, chance), 40, 0.4 * kMm, chance, order == 1);
    for (const int row : {100, 500, 900}) track.points[row].position.x() += 0.03;
    const NoiseFit fit = fit_noise(track, model);
    fmt::print("noise {:.3f} mm, drift {:.1f}\n", fit.noise / kMm, fit.drift / kMm);
    EXPECT_NEAR(fit.noise / (0.4 * kMm), 1, 0.05);
    EXPECT_NEAR(fit.drift / 0.08, 1, 0.15);
    const MotionModel other = order == 1 ? MotionModel::kAcceleration : MotionModel::kVelocity;
    EXPECT_GT(fit.log_likelihood, fit_noise(track, other).log_likelihood);
  }
}

TEST(Track, SkipsGapsAndRepeatsAndNamesBadRows) {
  const TempDir folder;
  const auto read = [&](const std::string& rows) {
    return read_track(folder.write("a.csv", "time (ms),x_cm,y_cm\n" + rows));
  };
  const Track track = read("1000,0,0\n1100,,\n1200,2,4\n1200,2,4\n");
  ASSERT_EQ(track.points.size(), 2);
  EXPECT_FALSE(track.has_z);
  EXPECT_LT((track.position_at(0.05) - Vector3d(0.005, 0.01, 0)).norm(), 1e-12);
  EXPECT_ERROR(InputError, read("0,0,0\n233,1,0\n220,2,0\n"), "a.csv:4: the row is out of order");
  EXPECT_ERROR(InputError, read("0,0,0\n0,1,0\n"), "a.csv:3: the row has the time of line 2");
  EXPECT_ERROR(InputError, read("0,0,0\n1,,0\n"), "a.csv:3: a coordinate is empty");
  EXPECT_ERROR(InputError, read("0,0,0\n1,1e30,0\n"), "is its unit right?");
  EXPECT_ERROR(InputError, read("0,0,0\n"), "at least two rows");
}

}  // namespace
}  // namespace parvis::test
