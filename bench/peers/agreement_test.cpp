// Each pair of benchmarks does the same job: their answers agree.

#include <gtest/gtest.h>

#include "jobs.hpp"
#include "support/vision_peers.hpp"
#include "vision/color/color_detector.hpp"
#include "visp.hpp"

namespace parvis::bench {
namespace {

TEST(Peers, ColorFindsTheBallWhereOpenCvDoes) {
  for (const auto& [width, height] : {std::pair(640, 480), std::pair(1920, 1080)}) {
    const auto [frame, ball] = ball_picture(width, height);
    ColorDetector detector({named_color("red")});
    const auto ours = test::look(detector, frame);
    EXPECT_LT(test::miss(ours, test::OpenCvColor(named_color("red")).find(frame)), 0.15);
    EXPECT_LT(test::miss(ours, ball), 0.05);
  }
}

TEST(Peers, RefitGivesEigensView) {
  const std::vector<ViewSample> samples = refit_samples();
  const ViewFit ours(samples, ViewModel::kProjective);
  EigenRefit theirs(samples);
  for (const Eigen::Vector3d& point : {samples[7].point, Eigen::Vector3d(0.1, -0.05, -0.35)}) {
    const Eigen::Vector2d pixel = ours.near(point).project(point);
    EXPECT_LT((pixel - theirs.near(point).project(point)).norm(), 1e-6);
    EXPECT_GT((pixel - ours.overall().project(point)).norm(), 1e-3);  // the weights do matter
  }
}

#ifdef PARVIS_HAS_VISP

TEST(Peers, WindowFollowsTheBallAsVispDoes) {
  const auto& [first, start] = ball_lap().front();
  VispDot dot(first.pixels.get(), first.width, first.height, start.u, start.v);
  ColorDetector detector({named_color("red")});
  for (const auto& [frame, ball] : ball_lap()) {
    dot.convert(frame.pixels.get(), 0);
    const auto [u, v] = dot.track(0);
    const auto ours = test::look(detector, frame);
    EXPECT_LT(test::miss(ours, {u, v}), 0.4);
    EXPECT_LT(test::miss(ours, ball), 0.05);
  }
}

TEST(Peers, LawGivesVispsJointVelocities) {
  for (const double x : {-0.08, 0.0, 0.06}) {
    LawJob job({x, 0.02, -0.38}, {0.03, -0.05, -0.44});
    VispServo servo(job.pixels_by_position, job.position_by_joints, LawJob::kGain);
    const Joints ours = job.step();
    const Eigen::Vector3d theirs(servo.step(job.error).data());
    ASSERT_EQ(ours.size(), 3);
    EXPECT_GT(theirs.norm(), 0.1);
    EXPECT_LT((ours - theirs).norm(), 1e-4 * theirs.norm());
  }
}

#endif

}  // namespace
}  // namespace parvis::bench
