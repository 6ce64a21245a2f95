#include <opencv2/imgproc.hpp>

#include "support/canvas.hpp"
#include "support/errors.hpp"
#include "vision/stabilize/feature_stabilizer.hpp"
#include "vision/stabilize/marker_stabilizer.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using test::Canvas;

// A pinhole 0.7 m from the table's origin, with f = 300 and a barrel lens.
struct ShakenView {
  double tilt = 0.2;
  double turn = 0;
  double k1 = -0.1;

  Pixel operator()(const Vector2d& place, double height = 0) const {
    const double x = std::cos(turn) * place.x() - std::sin(turn) * place.y();
    const double y = std::sin(turn) * place.x() + std::cos(turn) * place.y();
    const double depth = 0.7 + std::sin(tilt) * y - std::cos(tilt) * height;
    const Vector2d ideal = Vector2d(x, -std::cos(tilt) * y - std::sin(tilt) * height) / depth;
    const Vector2d pixel = 300 * (1 + k1 * ideal.squaredNorm()) * ideal;
    return {159.5 + pixel.x(), 119.5 + pixel.y()};
  }
};

// A grid of 5 × 4 whose first place has the origin mark.
MarkerLayout grid() {
  MarkerLayout layout{{}, named_color("green"), Vector2d(-0.2, -0.15), named_color("blue"), {}};
  for (int i = 1; i < 20; ++i) {
    const auto [row, column] = std::div(i, 5);
    layout.places.emplace_back(*layout.origin + 0.1 * Vector2d(column, row));
  }
  return layout;
}

// Bit i of `hidden` hides place i; bit 19 hides the origin mark.
Frame picture(const MarkerLayout& layout, const ShakenView& view, unsigned hidden = 0,
              double seconds = 0) {
  Canvas canvas;
  for (std::size_t i = 0; i < layout.places.size(); ++i) {
    if ((hidden >> i & 1) == 0) canvas.disc(view(layout.places[i]), 5, test::kGreen);
  }
  if (layout.origin && (hidden >> 19 & 1) == 0) canvas.disc(view(*layout.origin), 5, test::kBlue);
  return canvas.disc(view({0.05, 0}), 5, test::kGreen)
      .disc(view({-0.05, 0.1}), 4, test::kBlue)
      .frame(seconds);
}

TEST(MarkerStabilizer, GivesOnePlanViewFromAnyAngleWithMarkersHidden) {
  const MarkerLayout layout = grid();
  const Vector2d place(0.04, -0.07);
  const Pixel wanted = PlanView(layout, 320, 240).pixel_of(place);
  for (const double turn : {0.0, 0.5, 1.6, 3.1, -2.0}) {
    const ShakenView view{.tilt = 0.15 + 0.1 * std::abs(turn), .turn = turn};
    const auto stabilizer = make_marker_stabilizer(layout);
    ASSERT_TRUE(stabilizer->update(picture(layout, view, 0b1001'0010'0100'0010)))
        << stabilizer->problem();
    EXPECT_LT(distance(*stabilizer->to_reference(view(place)), wanted), 0.1) << turn;
    EXPECT_LT(distance(*stabilizer->to_reference(view(place, 0.03), 0.03), wanted), 0.25) << turn;
    EXPECT_GT(distance(*stabilizer->to_reference(view(place, 0.03)), wanted), 1) << turn;
    EXPECT_LT(distance(*stabilizer->from_reference(wanted, 0.03), view(place, 0.03)), 0.25) << turn;
  }
}

TEST(MarkerStabilizer, RefusesToGuessButKeepsWhatItKnows) {
  const MarkerLayout layout = grid();
  const auto stabilizer = make_marker_stabilizer(layout);
  constexpr unsigned kCorners = 1U << 19 | 1U << 18;
  EXPECT_FALSE(stabilizer->update(picture(layout, {}, kCorners)));
  EXPECT_THAT(stabilizer->problem(), testing::HasSubstr("is the origin mark hidden?"));
  EXPECT_FALSE(stabilizer->update(picture(layout, {}, ~0b1111U, 0.1)));
  EXPECT_THAT(stabilizer->problem(), testing::HasSubstr("not in a line"));
  EXPECT_TRUE(stabilizer->update(picture(layout, {}, 0, 0.2)));
  EXPECT_TRUE(stabilizer->update(picture(layout, {.tilt = 0.21}, kCorners, 0.3)));
}

TEST(MarkerStabilizer, RefusesLayoutsThatFixNoHomography) {
  const auto layout = [](std::vector<Vector2d> places) {
    return MarkerLayout{std::move(places), {}, {}, {}, {}};
  };
  EXPECT_ERROR(InputError, check_layout(layout({{0, 0}, {1, 0}, {0, 1}})), "3 markers are too few");
  EXPECT_ERROR(InputError, check_layout(layout({{0, 0}, {1, 1}, {2, 2}, {3, 3}, {0, 1}})),
               "in a line");
  EXPECT_ERROR(InputError, check_layout(layout({{0, 0}, {1, 0}, {0, 1}, {1, 0}})), "2 and 4");
}

TEST(FeatureStabilizer, HoldsStillThroughShakingAMovingObjectAJumpAndAPan) {
  const Frame scene = Canvas(1000, 400).clutter(1500).frame();
  const auto stabilizer = make_feature_stabilizer();
  for (int i = 0; i < 36; ++i) {
    const double pan = i < 10 ? 0 : 90 + 18.0 * (i - 10);
    const double roll = 0.03 * std::sin(2.0 * i);
    const cv::Matx33d to_scene(1, -roll, 60 + pan + 5 * std::sin(i), roll, 1,
                               80 + 4 * std::sin(1.7 * i), 1e-5 * std::sin(i), 0, 1);
    cv::Mat picture;
    cv::warpPerspective(as_mat(scene), picture, to_scene, {320, 240},
                        cv::INTER_CUBIC | cv::WARP_INVERSE_MAP);
    as_mat(scene)(cv::Rect(900, 0, 90, 90)).copyTo(picture(cv::Rect(20 + 4 * i, 100, 90, 90)));
    ASSERT_TRUE(stabilizer->update(as_frame(picture * (1 - 0.1 * (i % 3))))) << i;
    const Pixel truth = project(to_scene, {160, 120});
    EXPECT_LT(distance(*stabilizer->to_reference(Pixel{160, 120}), {truth.u - 60, truth.v - 80}),
              i < 14 ? 0.15 : 3)
        << i;
  }
  EXPECT_FALSE(stabilizer->update(Canvas().frame()));
}

}  // namespace
}  // namespace parvis
