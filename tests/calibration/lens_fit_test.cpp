#include "calibration/lens_fit.hpp"

#include <random>

#include "support/board_photos.hpp"
#include "support/errors.hpp"

namespace parvis {
namespace {

using Eigen::Isometry3d;
using testing::Contains;
using testing::HasSubstr;

const Lens kBarrel{LensModel::kRadialTangential, 600, 605, 330, 235, 0,
                   {-0.25, 0.08, 1e-3, -1e-3},   640, 480};

class LensFitting : public testing::Test {
 protected:
  std::vector<Isometry3d> poses(int count, double max_tilt = 0.6, double distance = 0.45) {
    std::vector<Isometry3d> all;
    all.reserve(count);
    const auto any = [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); };
    for (int i = 0; i < count; ++i) {
      all.push_back(
          test::facing_camera({max_tilt * any(), max_tilt * any(), 0.3 * max_tilt * any()},
                              {0.12 * any(), 0.09 * any(), distance * (1 + 0.2 * any())}));
    }
    return all;
  }

  std::vector<BoardPicture> pictures(const Lens& lens, const std::vector<Isometry3d>& X_FOs,
                                     const Isometry3d& X_CF = Isometry3d::Identity()) {
    std::vector<BoardPicture> all;
    for (const Isometry3d& X_FO : X_FOs) {
      BoardPicture& picture = all.emplace_back();
      picture.name = "view" + std::to_string(all.size() - 1);
      picture.width = lens.width;
      picture.height = lens.height;
      for (int i = 0; i < 48; ++i) {
        const auto [row, column] = std::div(i, 8);
        const Eigen::Vector3d p_O = Eigen::Vector3d(column - 3.5, 2.5 - row, 0) * board.square;
        picture.points.push_back({p_O, lens.project(X_CF * X_FO * p_O).value() +
                                           Eigen::Vector2d{noise(random), noise(random)}});
      }
    }
    return all;
  }

  Board board = Board::from({"8x6", 25, {}, {}, {}});
  std::mt19937 random{1};
  std::normal_distribution<> noise{0, 0.15};
};

TEST_F(LensFitting, TheTruthLiesWithinTheStatedDeviations) {
  int within_two = 0;
  for (int trial = 0; trial < 20; ++trial) {
    const LensFit fit = fit_lens(pictures(kBarrel, poses(15)), kBarrel.model);
    ASSERT_EQ(fit.rejection, "");
    EXPECT_LT(fit.parameters[0].sigma, 2.5);
    const std::array truth{600.0, 605.0, 330.0, 235.0, -0.25};
    for (std::size_t i = 0; i < truth.size(); ++i) {
      within_two +=
          std::abs(fit.parameters[i].value - truth[i]) < 2 * fit.parameters[i].sigma ? 1 : 0;
    }
  }
  EXPECT_GE(within_two, 90);
}

TEST_F(LensFitting, FitsAFisheyeAndARationalLens) {
  const Lens fisheye{LensModel::kFisheye, 210, 211, 322, 238, 0, {-0.04, 0.02}, 640, 480};
  EXPECT_NEAR(fit_lens(pictures(fisheye, poses(20, 0.6, 0.13)), fisheye.model).lens.fx, 210, 0.5);
  EXPECT_NEAR(fit_lens(pictures(kBarrel, poses(20)), LensModel::kRational).lens.fx, 600, 3);
}

TEST_F(LensFitting, NamesEachPictureThatItLeavesOut) {
  std::vector<BoardPicture> all = pictures(kBarrel, poses(14));
  all[2].width = 1280;
  all[4].points = all[3].points;
  std::swap(all[7].points[0].pixel, all[7].points[20].pixel);
  const LensFit fit = fit_lens(all, kBarrel.model);
  EXPECT_EQ(fit.pictures_used, 11);
  EXPECT_THAT(fit.pictures[2].left_out, HasSubstr("most are 640 × 480"));
  EXPECT_THAT(fit.pictures[4].left_out, HasSubstr("repeats the view of view3"));
  EXPECT_THAT(fit.pictures[7].left_out, HasSubstr("px off"));
  EXPECT_NEAR(fit.lens.fx, 600, 4);
}

TEST_F(LensFitting, BoardsThatAllFaceTheCameraAreRejectedWithAdvice) {
  const LensFit fit = fit_lens(pictures(kBarrel, poses(12, 0, 0.9)), kBarrel.model);
  EXPECT_THAT(fit.rejection, HasSubstr("do not determine the focal length"));
  EXPECT_THAT(fit.advice, Contains(HasSubstr("tilted")));
  EXPECT_THAT(fit.advice, Contains(HasSubstr("top left")));
  EXPECT_ERROR(JobError, fit_lens(pictures(kBarrel, poses(2)), kBarrel.model), "at least 3");
}

TEST_F(LensFitting, AStereoPairSurvivesBoardsReadUpsideDown) {
  const Isometry3d X_RL = rigid(rotation_by({0, 0.1, 0}), {-0.1, 0, 0});
  const auto shown = poses(12);
  std::vector<BoardPicture> right = pictures(kBarrel, shown, X_RL);
  for (const int i : {0, 5, 6}) {
    for (PointMatch& point : right[i].points) point.p_O = -point.p_O;
  }
  const LensFit left = fit_lens(pictures(kBarrel, shown), kBarrel.model);
  const StereoFit fit = fit_stereo(left, fit_lens(right, kBarrel.model), board);
  EXPECT_EQ(fit.pairs_used, 12);
  EXPECT_THAT(fit.notes,
              testing::ElementsAre(HasSubstr("view0"), HasSubstr("view5"), HasSubstr("view6")));
  EXPECT_NEAR(fit.X_RL.translation().norm(), 0.1, 0.5 * kMm);

  std::rotate(right.begin(), right.begin() + 1, right.end());
  EXPECT_ERROR(JobError, fit_stereo(left, fit_lens(right, kBarrel.model), board),
               "pair up in order");
}

}  // namespace
}  // namespace parvis
