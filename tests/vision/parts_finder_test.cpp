#include "vision/objects/parts_finder.hpp"

#include <opencv2/imgproc.hpp>
#include <set>

#include "parvis/core/units.hpp"
#include "support/canvas.hpp"
#include "support/errors.hpp"
#include "vision/objects/objects_detector.hpp"

namespace parvis::test {
namespace {

// From left to right.
std::vector<DetectedObject> parts_in(const Frame& frame, const std::optional<Window>& region = {}) {
  std::vector<DetectedObject> parts = PartsFinder(region, {}).find(frame);
  std::erase_if(parts, [](const DetectedObject& part) { return part.evidence == Evidence::kWeak; });
  std::ranges::sort(parts, {}, [](const DetectedObject& part) { return part.centre.u; });
  return parts;
}

void expect_parts_at(const Frame& frame, const std::vector<Pixel>& centres, double tolerance) {
  const std::vector<DetectedObject> parts = parts_in(frame);
  ASSERT_EQ(parts.size(), centres.size());
  for (std::size_t i = 0; i < parts.size(); ++i) {
    EXPECT_LT(distance(parts[i].centre, centres[i]), tolerance) << i;
    EXPECT_TRUE(parts[i].whole);
  }
}

TEST(PartsFinder, MeasuresAPacketOfAnyColoursSizeAndAngleInOnePhoto) {
  const std::array colors{kRed, kGreen, kBlue, kYellow, kWhite, kBlack};
  cv::RNG random(1);
  for (int trial = 0; trial < 40; ++trial) {
    SCOPED_TRACE(trial);
    const Pixel centre{random.uniform(80.0, 240.0), random.uniform(70.0, 170.0)};
    const double length = random.uniform(40.0, 90.0);
    const double width = random.uniform(14.0, 0.7 * length);
    const double angle = random.uniform(-90.0, 90.0) * kDeg;
    const cv::Vec3f& one = colors[trial % 6];
    const auto parts = parts_in(
        Canvas().packet(centre, length, width, angle, one, colors[trial / 6 % 6]).frame(trial));
    ASSERT_EQ(parts.size(), 1);
    EXPECT_LT(distance(parts[0].centre, centre), std::min(1.2, 3 * parts[0].sigma_px));
    EXPECT_NEAR(parts[0].length, length, 2);
    EXPECT_NEAR(parts[0].width, width, 2);
    EXPECT_NEAR(std::remainder(parts[0].angle - angle, 180 * kDeg), 0, 2 * kDeg);
  }
}

TEST(PartsFinder, LeavesOutShadowsAndGlareButNotADarkPart) {
  const auto shadow = [](Pixel centre, double edge) {
    return [=](int u, int v) {
      return 0.55 +
             0.45 * std::clamp((distance({1.0 * u, 1.0 * v}, centre) - 22) / edge + 0.5, 0.0, 1.0);
    };
  };
  const auto glare = [](int u, int v) {
    return 1 + 0.9 * std::exp(-std::pow(distance({1.0 * u, 1.0 * v}, {160, 190}) / 20, 2));
  };
  for (const double edge : {1.0, 10.0}) {
    SCOPED_TRACE(edge);
    Canvas canvas;
    canvas.light(shadow({68, 87}, edge)).light(shadow({168, 87}, edge)).light(glare);
    canvas.disc({60, 80}, 22, kYellow)
        .disc({160, 80}, 22, kBlack)
        .disc({260, 80}, 22, {65, 65, 68});
    expect_parts_at(canvas.frame(), {{60, 80}, {160, 80}, {260, 80}}, 1.5);
  }
}

TEST(PartsFinder, CopesWithARoughBeltAndACrowdedOne) {
  cv::Mat1f grain(240, 320);
  cv::RNG(2).fill(grain, cv::RNG::NORMAL, 1, 0.6);
  cv::GaussianBlur(grain, grain, {}, 1.5);
  Canvas rough;
  rough.light([&](int u, int v) { return grain(v, u); });
  expect_parts_at(rough.disc({90, 100}, 18, kRed).box({220, 130}, 50, 30, kWhite).frame(),
                  {{90, 100}, {220, 130}}, 1);

  Canvas crowded;
  std::vector<Pixel> centres;
  for (int i = 0; i < 12; ++i) {
    centres.push_back({45.0 + 74 * (i / 3 % 4) + i % 3 * 3, 45.0 + 75 * (i % 3)});
    crowded.disc(centres.back(), 26, kYellow);
  }
  expect_parts_at(crowded.frame(), centres, 0.5);
}

TEST(PartsFinder, SplitsConvexPartsThatTouchButNoBracket) {
  expect_parts_at(Canvas()
                      .disc({100, 100}, 20, kRed)
                      .disc({139, 104}, 20, kRed)
                      .disc({172, 125}, 20, kRed)
                      .frame(),
                  {{100, 100}, {139, 104}, {172, 125}}, 1);
  expect_parts_at(Canvas()
                      .disc({100, 100}, 20, kRed)
                      .disc({119, 134}, 20, kRed)
                      .disc({139, 100}, 20, kRed)
                      .frame(),
                  {{100, 100}, {119, 134}, {139, 100}}, 2);
  expect_parts_at(Canvas().box({100, 100}, 50, 30, kWhite).box({125, 130}, 50, 30, kWhite).frame(),
                  {{100, 100}, {125, 130}}, 1.5);
  expect_parts_at(Canvas().box({100, 100}, 50, 36, kBlue).disc({142, 100}, 18, kYellow).frame(),
                  {{100, 100}, {142, 100}}, 1.5);
  EXPECT_EQ(
      parts_in(Canvas().box({100, 100}, 70, 16, kWhite).box({73, 125}, 16, 50, kWhite).frame())
          .size(),
      1);
  EXPECT_EQ(
      parts_in(Canvas().box({100, 100}, 90, 14, kWhite).box({60, 100}, 14, 30, kWhite).frame())
          .size(),
      1);
}

TEST(PartsFinder, WhatLiesOutsideTheRegionHasNoEffect) {
  const Window region{40, 80, 300, 160};
  const Frame plain = Canvas().disc({100, 120}, 15, kRed).disc({295, 120}, 15, kRed).frame();
  const cv::Mat cluttered = as_mat(Canvas().clutter(400).frame()).clone();
  const cv::Rect box(region.left, region.top, region.width(), region.height());
  as_mat(plain)(box).copyTo(cluttered(box));
  const auto parts = parts_in(plain, region);
  const auto among_clutter = parts_in(as_frame(cluttered), region);
  ASSERT_EQ(parts.size(), 2);
  ASSERT_EQ(among_clutter.size(), 2);
  EXPECT_EQ(distance(parts[0].centre, among_clutter[0].centre), 0);
  EXPECT_TRUE(parts[0].whole);
  EXPECT_FALSE(parts[1].whole);
  EXPECT_ERROR(InputError, parts_in(plain, Window{100, 100, 400, 200}),
               "outside the 320 x 240 picture");
}

TEST(PartsFinder, KnowsTaughtPartsAtAnyAngleAndInDimmerLight) {
  const auto scene = [](double angle, double gain) {
    return Canvas(480, 240)
        .packet({50, 120}, 56, 30, angle, kWhite, kRed)
        .packet({130, 120}, 56, 30, angle, kYellow, kRed)
        .packet({210, 120}, 34, 20, angle, kWhite, kRed)
        .box({290, 120}, 40, 40, kBlue)
        .disc({360, 120}, 20, kBlue)
        .packet({430, 120}, 56, 30, angle, kGreen, kRed)
        .light([&](int, int) { return gain; })
        .frame(angle);
  };
  PartsFinder finder({}, {});
  for (const double u : {50, 130, 210, 290})
    finder.teach({std::to_string(u), finder.features_at(scene(0, 1), {u, 120})});
  for (int degrees = 0; degrees < 360; degrees += 37) {
    std::vector<DetectedObject> parts = finder.find(scene(degrees * kDeg, 1 - degrees / 1000.0));
    std::ranges::sort(parts, {}, [](const DetectedObject& part) { return part.centre.u; });
    std::vector<int> classes;
    classes.reserve(parts.size());
    for (const DetectedObject& part : parts) classes.push_back(part.class_id);
    EXPECT_THAT(classes, testing::ElementsAre(0, 1, 2, 3, -1, -1)) << degrees;
  }
  EXPECT_ERROR(InputError, finder.features_at(scene(0, 1), {90, 30}), "no part at 90,30");
}

TEST(PartsFinder, PartsTwoTaughtPacketsThatLieFlush) {
  const Frame apart = Canvas(320, 240)
                          .packet({80, 120}, 56, 34, 0, kWhite, kRed)
                          .packet({240, 120}, 56, 34, 0, kYellow, kRed)
                          .frame(0);
  PartsFinder finder({}, {});
  finder.teach({"white", finder.features_at(apart, {80, 120})});
  finder.teach({"yellow", finder.features_at(apart, {240, 120})});
  for (const double angle : {0.0, 0.4, 1.1}) {
    const Pixel aside{-17 * std::sin(angle), 17 * std::cos(angle)};
    const std::array<Pixel, 2> centres{
        {{160 - aside.u, 120 - aside.v}, {160 + aside.u, 120 + aside.v}}};
    const std::vector<DetectedObject> parts =
        finder.find(Canvas(320, 240)
                        .packet(centres[0], 56, 34, angle, kWhite, kRed)
                        .packet(centres[1], 56, 34, angle, kYellow, kRed)
                        .frame(angle));
    ASSERT_EQ(parts.size(), 2U) << angle;
    for (const DetectedObject& part : parts) {
      ASSERT_GE(part.class_id, 0) << angle;
      EXPECT_LT(distance(part.centre, centres[part.class_id]), 1.5) << angle;
    }
  }
}

TEST(ObjectsDetector, LikePartsKeepTheirIdentitiesThroughAStopAndDriftingLight) {
  ObjectsDetector detector(std::make_unique<PartsFinder>(std::nullopt, RadiusRange{}), {});
  std::map<int, std::set<int>> ids;  // by part
  double travel = 0;
  for (int i = 0; i < 120; ++i) {
    travel += i > 20 && i < 100 ? 0 : 9;
    Canvas canvas;
    for (int k = 0; k < 12; ++k)
      canvas.disc({260 + travel - 55 * k, 100.0 + 12 * (k % 3)}, 16, kWhite);
    Sightings found;
    detector.detect(canvas.light([&](int, int) { return 1 - i / 240.0; }).frame(i / 30.0), found);
    ASSERT_GE(found.size(), 5) << i;
    for (const Sighting& sighting : found) {
      const double part = (260 + travel - sighting.points[0].u) / 55;
      EXPECT_NEAR(part, std::round(part), 0.02);
      ids[static_cast<int>(std::lround(part))].insert(sighting.id);
    }
  }
  std::set<int> all;
  for (const auto& [part, own] : ids) {
    EXPECT_EQ(own.size(), 1) << part;
    all.insert(*own.begin());
  }
  EXPECT_EQ(all.size(), ids.size());
}

}  // namespace
}  // namespace parvis::test
