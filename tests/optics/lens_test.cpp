#include "parvis/optics/lens.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <opencv2/calib3d.hpp>
#include <random>

#include "optics/marked_object.hpp"
#include "optics/object_pose.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/units.hpp"
#include "support/allocations.hpp"

namespace parvis {
namespace {

using Eigen::Isometry3d;
using Eigen::Vector2d;
using Eigen::Vector3d;

const std::array kLenses{
    Lens{LensModel::kRadialTangential, 810, 800, 330, 235, 0, {-0.3, 0.11, 1e-3, -5e-4, 0.02}},
    Lens{LensModel::kRational,
         1500,
         1520,
         1400,
         950,
         0,
         {-0.09, -0.12, -2e-4, -1e-4, 0.007, 0.31, -0.25, 0.01, 1e-3, -2e-3, 3e-3, 1e-3, 0.02,
          -0.01}},
    Lens{LensModel::kFisheye, 300, 320, 497, 331, 0, {-0.04, 0.02, -0.026, 0.008}}};

Vector3d any_point() {
  const auto across = [] { return *rc::gen::resize(100, rc::gen::inRange(-600, 601)) / 1000.0; };
  return Vector3d(across(), across(), 1) * (1 + across());
}

RC_GTEST_PROP(Lens, ProjectsAsOpenCvDoesAndBack, ()) {
  const Vector3d p_C = any_point();
  for (const Lens& lens : kLenses) {
    const cv::Matx33d K(lens.fx, 0, lens.cx, 0, lens.fy, lens.cy, 0, 0, 1);
    const std::vector<double> D(lens.coefficients().begin(), lens.coefficients().end());
    const std::vector<cv::Point3d> points{{p_C.x(), p_C.y(), p_C.z()}};
    std::vector<cv::Point2d> theirs;
    if (lens.model == LensModel::kFisheye) {
      cv::fisheye::projectPoints(points, theirs, cv::Vec3d(), cv::Vec3d(), K, D);
    } else {
      cv::projectPoints(points, cv::Vec3d(), cv::Vec3d(), K, D, theirs);
    }
    const Vector2d pixel = lens.project(p_C).value();
    RC_ASSERT((pixel - Vector2d(theirs[0].x, theirs[0].y)).norm() < 1e-8);
    RC_ASSERT((lens.unproject(pixel).value() - p_C.normalized()).norm() < 1e-9);
    RC_ASSERT((lens.distort(lens.undistort(pixel).value()).value() - pixel).norm() < 1e-7);
  }
}

TEST(Lens, GivesNothingBehindItOrBeyondAFold) {
  const Lens barrel{LensModel::kRadialTangential, 500, 500, 0, 0, 0, {-0.3}};
  EXPECT_FALSE(barrel.project({0.1, 0, -1}));
  // r (1 - 0.3 r²) peaks at 0.7027.
  EXPECT_TRUE(barrel.unproject({0.70 * 500, 0}));
  EXPECT_FALSE(barrel.unproject({0.71 * 500, 0}));
  EXPECT_FALSE(barrel.unproject({NAN, 0}));
}

TEST(Lens, AFisheyeSeesBeyondARightAngle) {
  const Lens lens{LensModel::kFisheye, 300, 300, 500, 500};
  const Vector3d ray = Vector3d(1, 0, -0.1).normalized();
  EXPECT_LT((lens.unproject(lens.project(ray).value()).value() - ray).norm(), 1e-9);
}

class Locating : public testing::Test {
 protected:
  // The corners of those markers that face each camera.
  std::vector<PointMatch> observe(const MarkedObject& object, const Isometry3d& X_WO,
                                  double noise_px) {
    std::vector<PointMatch> matches;
    for (int camera = 0; camera < std::ssize(cameras); ++camera) {
      const Isometry3d X_CO = cameras[camera].X_CW * X_WO;
      for (const auto& [id, face, corners] : object.markers) {
        const Vector3d normal =
            (corners[3] - corners[0]).cross(corners[1] - corners[0]).normalized();
        if ((X_CO.linear() * normal).dot((X_CO * corners[0]).normalized()) > -0.3) continue;
        for (const Vector3d& p_O : corners) {
          const Vector2d noise(gauss(random), gauss(random));
          matches.push_back({p_O,
                             cameras[camera].lens.project(X_CO * p_O).value() + noise_px * noise,
                             camera, face});
        }
      }
    }
    return matches;
  }

  static Isometry3d facing(double tilt, double distance) {
    return rigid(rotation_by({180 * kDeg + tilt, 0, 0}), {0.02, 0.01, distance});
  }

  std::vector<PlacedCamera> cameras{{Lens{LensModel::kRadialTangential, 800, 800, 320, 240}}};
  std::mt19937 random{1};
  std::normal_distribution<> gauss;
};

TEST_F(Locating, FindsABoardExactlyThroughEveryLensWithoutAllocating) {
  const Isometry3d X_WO = facing(35 * kDeg, 0.3);
  for (const Lens& lens : kLenses) {
    cameras[0].lens = lens;
    const auto matches = observe(MarkerGrid{4, 4, 0.04, 0.01}.object(), X_WO, 0);
    const std::size_t before = test::allocation_count();
    const ObjectPose pose = locate(matches, cameras).value();
    EXPECT_EQ(test::allocation_count(), before);
    EXPECT_TRUE(pose.X_WO.isApprox(X_WO, 1e-7));
    EXPECT_FALSE(pose.ambiguous);
  }
}

TEST_F(Locating, ASmallMarkerKeepsItsPositionAndNeverFlipsUnflagged) {
  const MarkedObject marker = MarkerGrid{1, 1, 0.02}.object();
  for (int trial = 0; trial < 550; ++trial) {
    const Isometry3d X_WO = facing(trial % 11 * kDeg, 0.4);
    const ObjectPose pose = locate(observe(marker, X_WO, 0.3), cameras).value();
    EXPECT_LT((pose.X_WO.translation() - X_WO.translation()).norm(), 12 * kMm);
    EXPECT_TRUE(pose.ambiguous || angle_between(pose.X_WO.linear(), X_WO.linear()) < 5 * kDeg);
  }
  EXPECT_FALSE(
      locate(observe(MarkerGrid{1, 1, 0.08}.object(), facing(40 * kDeg, 0.4), 0.3), cameras)
          ->ambiguous);
}

TEST_F(Locating, AnExpectedRotationSettlesATie) {
  const Isometry3d X_WO = facing(30 * kDeg, 1);
  int flips = 0;
  for (int trial = 0; trial < 100; ++trial) {
    const auto matches = observe(MarkerGrid{1, 1, 0.03}.object(), X_WO, 0.3);
    const auto error = [&](const PoseOptions& options) {
      return angle_between(locate(matches, cameras, options)->X_WO.linear(), X_WO.linear());
    };
    flips += error({}) > 30 * kDeg ? 1 : 0;
    EXPECT_LT(error({0.3, X_WO.linear()}), 15 * kDeg);
  }
  EXPECT_GT(flips, 5);
}

TEST_F(Locating, ASecondCameraResolvesACubeAtAnyTurn) {
  const Isometry3d X_WC = rigid(rotation_by({0, -40 * kDeg, 0}), {0.4, 0, 0.1});
  cameras.push_back({cameras[0].lens, X_WC.inverse()});
  for (int trial = 0; trial < 200; ++trial) {
    const Isometry3d X_WO =
        rigid(rotation_by(2 * Vector3d(gauss(random), gauss(random), gauss(random))), {0, 0, 0.6});
    const ObjectPose pose = locate(observe(marked_cube(0.05, 0.04), X_WO, 0.3), cameras).value();
    EXPECT_FALSE(pose.ambiguous);
    EXPECT_LT(angle_between(pose.X_WO.linear(), X_WO.linear()), 1.5 * kDeg);
    EXPECT_LT((pose.X_WO.translation() - X_WO.translation()).norm(), 4 * pose.position_sigma);
  }
}

TEST_F(Locating, NeedsFourPointsThatSpanAPlane) {
  auto matches = observe(MarkerGrid{1, 1, 0.03}.object(), facing(0, 0.4), 0);
  for (PointMatch& match : matches) match.p_O.y() = 0;
  EXPECT_FALSE(locate(matches, cameras));
  EXPECT_FALSE(locate({}, cameras));
}

}  // namespace
}  // namespace parvis
