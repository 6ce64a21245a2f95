// The drawn frames: when they come, and what is in them.

#include <gtest/gtest.h>

#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>

#include "sim/painter.hpp"
#include "sim/rigs.hpp"
#include "vision/picture.hpp"

namespace parvis::test {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

enum Channel { kBlue, kGreen, kRed };

struct Centroid {
  double area = 0;
  Vector2d centre = Vector2d::Zero();
  Vector2d variance = Vector2d::Zero();
};

template <typename Weight>
Centroid image_point_of(const cv::Mat& picture, Weight weight) {
  Centroid image_point;
  for (int v = 0; v < picture.rows; ++v) {
    for (int u = 0; u < picture.cols; ++u) {
      const double share = weight(picture.at<cv::Vec3b>(v, u), Vector2d(u, v));
      image_point.area += share;
      image_point.centre += share * Vector2d(u, v);
      image_point.variance += share * Vector2d(u * u, v * v);
    }
  }
  image_point.centre /= image_point.area;
  image_point.variance = image_point.variance / image_point.area - image_point.centre.cwiseAbs2();
  return image_point;
}

/// The pixels within `reach` of `near` in which one channel stands well above the others.
Centroid coloured(const Frame& frame, Channel channel, const Vector2d& near, double reach = 25) {
  return image_point_of(as_mat(frame), [&](const cv::Vec3b& pixel, const Vector2d& at) {
    const int others = std::max(pixel[(channel + 1) % 3], pixel[(channel + 2) % 3]);
    return pixel[channel] - others > 45 && (at - near).norm() < reach ? 1.0 : 0.0;
  });
}

Vector3d corner(const WorkBox& box, int index) {
  const auto side = [&](int bit) { return (index & bit) != 0 ? 1.0 : -1.0; };
  return box.at({side(1), side(2), side(4)});
}

class Painting : public testing::Test {
 protected:
  cv::Mat paint(const std::vector<SimShape>& opening, const std::vector<SimShape>& closing) {
    cv::Mat picture(lens_.height, lens_.width, CV_8UC3, cv::Scalar::all(255));
    painter_.paint(opening, closing, -Vector3d::UnitZ(), {picture.data, 3 * picture.total()});
    return picture;
  }
  /// Of a black shape on white.
  Centroid silhouette(const SimShape& opening, const SimShape& closing) {
    return image_point_of(paint({opening}, {closing}), [](const cv::Vec3b& pixel, const Vector2d&) {
      return 1 - pixel[0] / 255.0;
    });
  }
  static Vector2d by_opencv(const Vector3d& point) {
    std::vector<cv::Point2d> pixels;
    cv::projectPoints(std::vector{cv::Point3d(point.x(), point.y(), point.z())}, cv::Vec3d(),
                      cv::Vec3d(), cv::Matx33d(1200, 0, 320.5, 0, 1200, 240, 0, 0, 1),
                      cv::Vec4d(-0.2, 0, 0, 0), pixels);
    return {pixels[0].x, pixels[0].y};
  }

  // Not a whole number of tiles.
  SimCameraSpec lens_{
      .name = "", .sway = {}, .width = 642, .height = 481, .focal = 1200, .k1 = -0.2};
  RayGrid rays_{lens_};
  Painter painter_{rays_};
};

TEST_F(Painting, ShapesLandWhereOpenCvProjectsThem) {
  for (int i = 0; i < 12; ++i) {
    const Vector3d at(0.0617 * (i - 5.5), 0.27 * std::sin(i), 1.5);
    for (const SimShape& shape : {SimShape::ball(at, 0.02, {}), SimShape::tube(at, 0.02, 1e-5, {}),
                                  SimShape::box(at, {0.02, 0.015, 1e-5}, {})}) {
      EXPECT_LT((silhouette(shape, shape).centre - by_opencv(at)).norm(), 0.04) << i;
    }
    EXPECT_LT((RayGrid::project(lens_, at) - by_opencv(at)).norm(), 1e-9);
  }
}

TEST_F(Painting, AreasAreThoseOfPerspective) {
  const auto area = [&](const SimShape& shape) { return silhouette(shape, shape).area; };
  constexpr double kPi = std::numbers::pi;
  EXPECT_NEAR(area(SimShape::ball({0, 0, 1.2}, 0.02, {})), kPi * 100, 1);
  EXPECT_NEAR(area(SimShape::rod({-0.02, 0, 1.2}, {0.02, 0, 1.2}, 0.008, {})), 320 + kPi * 16, 2);
  SimShape ring = SimShape::tube({0, 0, 1.2}, 0.04, 1e-5, {});
  ring.bore = 0.01;
  EXPECT_NEAR(area(ring), kPi * 300, 3);
  SimShape drum = SimShape::tube({0, 0, 1.204}, 0.04, 0.008, {});
  drum.axes << 1, 0, 0, 0, 0, -1, 0, 1, 0;
  EXPECT_NEAR(area(drum), 40 * 8, 7);
}

TEST_F(Painting, MotionSmearsAShapeEvenlyAlongItsPath) {
  const auto ball = [](double x) { return SimShape::ball({x, 0, 1.2}, 0.02, {}); };
  const Centroid still = silhouette(ball(0), ball(0));
  const Centroid moving = silhouette(ball(-0.003), ball(0.003));
  EXPECT_LT((moving.centre - still.centre).norm(), 0.01);
  EXPECT_NEAR(moving.area, still.area, 0.5);
  EXPECT_NEAR(moving.variance.x() - still.variance.x(), 6.0 * 6 / 12, 0.1);
  EXPECT_NEAR(moving.variance.y(), still.variance.y(), 0.1);
}

TEST_F(Painting, TheNearerShapeHidesTheFartherPixelByPixel) {
  // The rod passes in front of the left ball and behind the right one.
  const std::vector shapes{SimShape::ball({-0.05, 0, 1.2}, 0.02, {0, 0, 255}),
                           SimShape::rod({-0.1, 0, 1}, {0.1, 0, 1.4}, 0.008, {}),
                           SimShape::ball({0.05, 0, 1.2}, 0.02, {0, 0, 255})};
  const cv::Mat picture = paint(shapes, shapes);
  EXPECT_EQ(picture.at<cv::Vec3b>(240, 270)[kRed], 0);
  EXPECT_GT(picture.at<cv::Vec3b>(240, 370)[kRed], 250);
}

TEST_F(Painting, WhatIsBehindTheCameraOrOutOfViewLeavesNoTrace) {
  for (const SimShape& shape :
       {SimShape::ball({0, 0, -1}, 0.1, {}), SimShape::tube({0, 0, -1}, 0.1, 0.1, {}),
        SimShape::box({0, 0, -1}, {1, 1, 1}, {}), SimShape::ball({2, 0, 1}, 0.1, {})}) {
    EXPECT_EQ(silhouette(shape, shape).area, 0);
  }
}

TEST(SimCamera, FramesComeWithTheirPhaseDelayStampErrorAndLosses) {
  Simulator simulator(lab_rig({"camera.size_px=[16, 16]", "cameras.right.hidden_delay_ms=30"}), 1);
  int count = 0;
  double max_stamp_error = 0;
  while (simulator.now() < time_at(48)) {
    advance(simulator, 1 * kMs);
    for (const auto& [name, phase, hidden] : {std::tuple{"left", 0, 0}, {"right", 11, 30}}) {
      const auto frame = simulator.camera(name).next(Time::max());
      if (!frame) continue;
      ++count;
      const double stamp = to_seconds(frame->time) / kMs;
      const double error = std::remainder(stamp - phase - hidden, 48);
      max_stamp_error = std::max(max_stamp_error, std::abs(error));
      ASSERT_NEAR(to_seconds(simulator.now()) / kMs - (stamp - error), 50.5, 2.5);
    }
  }
  EXPECT_NEAR(max_stamp_error, 0.99, 0.01);
  EXPECT_NEAR(count, 0.99 * 1997, 12);
}

TEST(SimCamera, AFrameShowsItsExposureHoweverLateItIsTakenAndWhateverWasSkipped) {
  const auto frame = [](int stream, bool skip, double wait) {
    Simulator simulator(lab_rig({"camera.lost_percent=0"}), 7, stream);
    simulator.start_motion(Time{});
    simulator.drive().enable();
    simulator.drive().write({{}, Vector3d(0.5, 0, -0.3)});
    advance(simulator, wait);
    if (skip) simulator.skip_frames_before(time_at(0.1));
    Camera& camera = simulator.camera("left");
    EXPECT_FALSE(camera.next(time_at(0.09)));
    for (int i = 0; !skip && i < 2; ++i) EXPECT_TRUE(camera.next(simulator.now()));
    return as_mat(camera.next(simulator.now()).value()).clone();
  };
  EXPECT_EQ(cv::norm(frame(0, false, 0.2), frame(0, true, 0.9)), 0);

  cv::Mat difference;
  cv::subtract(frame(0, true, 0.2), frame(1, true, 0.2), difference, cv::noArray(), CV_32F);
  cv::Scalar mean;
  cv::Scalar sigma;
  cv::meanStdDev(difference, mean, sigma);
  EXPECT_NEAR(sigma[0] / std::sqrt(2), 3, 0.05) << "streams differ by their noise alone";
}

TEST(SimScene, TheLabShowsTheToolAndTheSpeckAndThenTheTarget) {
  Simulator simulator(lab_rig({"motion=static"}), 1);
  const Frame before = fresh_frame(simulator, "left");
  EXPECT_NEAR(coloured(before, kRed, {0, 0}, 1000).area, 20, 12);

  simulator.start_motion(simulator.now());
  const Vector3d goal = simulator.truth().goal.value();
  move_to(simulator, goal);
  for (const char* camera : {"left", "right"}) {
    const Frame frame = fresh_frame(simulator, camera);
    for (const auto& [channel, below] : {std::pair{kBlue, 0.04}, {kRed, 0.08}}) {
      const Vector2d pixel = simulator.true_pixel(camera, goal - Vector3d(0, 0, below));
      const Centroid ball = coloured(frame, channel, pixel, 12);
      EXPECT_NEAR(ball.area, 205, 50);
      EXPECT_LT((ball.centre - pixel).norm(), 0.4);
    }
  }
}

TEST(SimScene, TheCoverHidesTheWholeDiscForItsTimeInEachLap) {
  Simulator simulator(planar_rig({"camera.delivery_ms=0", "camera.lost_percent=0"}), 2);
  simulator.start_motion(Time{});
  double covered = 0;
  while (simulator.now().time_since_epoch() < simulator.motion_duration()) {
    advance(simulator, 5 * kMs);
    if (!simulator.truth().target_covered) continue;
    covered += 5 * kMs;
    if (covered < 0.05 || covered > 0.65) continue;
    simulator.skip_frames_before(simulator.now() - from_seconds(15 * kMs));
    if (const auto frame = simulator.camera("top").next(simulator.now())) {
      EXPECT_EQ(coloured(*frame, kRed, {0, 0}, 1000).area, 0) << covered;
    }
  }
  EXPECT_NEAR(covered, 2 * 0.7, 0.02);
}

TEST(SimScene, TheHeadCoversPartOfTheDiscAndTheCameraSways) {
  Simulator simulator(planar_rig({"motion=static"}), 1);
  simulator.start_motion(Time{});
  const Vector3d goal = simulator.truth().goal.value();
  move_to(simulator, goal);
  const Frame frame = fresh_frame(simulator, "top");
  const Vector2d pixel = simulator.true_pixel("top", goal);
  EXPECT_NEAR(coloured(frame, kRed, pixel, 40).area / (std::numbers::pi * 17 * 17), 0.6, 0.1);
  EXPECT_NEAR(coloured(frame, kBlue, pixel, 40).area, 90, 20);
  EXPECT_NEAR(coloured(frame, kGreen, pixel, 1000).area / 140, 17, 2.5);

  double farthest = 0;
  Vector2d mean = Vector2d::Zero();
  std::vector<Vector2d> seen;
  for (int i = 0; i < 200; ++i) {
    advance(simulator, 5 * kMs);
    mean += seen.emplace_back(simulator.true_pixel("top", Vector3d::Zero())) / 200;
  }
  for (const Vector2d& each : seen) farthest = std::max(farthest, (each - mean).norm());
  EXPECT_NEAR(farthest, 600 * 0.6 * kDeg, 600 * 0.11 * kDeg);
}

TEST(SimScene, TheBackdropSwaysWithWhatLiesOnTheTable) {
  Simulator simulator(
      planar_rig({"camera.delivery_ms=0", "camera.exposure_ms=0", "camera.frames_per_s=50"}), 1);
  const Vector3d point(-0.28, 0.2, 0);
  const Vector2d first = simulator.true_pixel("top", point);
  // The patch around the point, which is the same in every frame if the backdrop follows it.
  const auto patch = [&](const Vector2d& pixel, const Frame& frame) {
    cv::Mat cut;
    cv::getRectSubPix(as_mat(frame), {48, 48}, cv::Point2d(pixel.x(), pixel.y()), cut, CV_32F);
    cv::blur(cut, cut, {3, 3});
    return cut;
  };
  const cv::Mat before = patch(first, simulator.camera("top").next(simulator.now()).value());
  for (int i = 0; i < 4; ++i) {
    advance(simulator, 0.1);
    simulator.skip_frames_before(simulator.now() - from_seconds(kMs));
    const Frame frame = simulator.camera("top").next(simulator.now()).value();
    const Vector2d pixel = simulator.true_pixel("top", point);
    for (const Vector2d& off : {Vector2d(0.5, 0), {-0.5, 0}, {0, 0.5}, {0, -0.5}}) {
      EXPECT_LT(cv::norm(before, patch(pixel, frame)), cv::norm(before, patch(pixel + off, frame)));
    }
  }
}

TEST(SimScene, TheDefaultCamerasSeeTheWholeFittedBoxOfOtherDeltas) {
  for (const char* lengths :
       {"base_radius_mm=75\nplatform_radius_mm=35\nupper_arm_mm=130\nforearm_mm=315",
        "base_radius_mm=164\nplatform_radius_mm=44\nupper_arm_mm=524\nforearm_mm=1244"}) {
    const std::string robot = std::string("[robot]\ntype='delta'\njoint_torque_nm=60\n") + lengths;
    const Rig rig = read_rig(robot.c_str(), {}, {"a", "b"}, marker(112, 0, -40), {});
    Simulator simulator(rig, 1);
    for (int i = 0; i < 8; ++i) {
      move_to(simulator, corner(rig.box, i));
      const Vector3d ball = corner(rig.box, i) + rig.scene.tool.offset;
      const char* camera = i % 3 == 0 ? "a" : "b";
      const Vector2d pixel = simulator.true_pixel(camera, ball);
      const Centroid seen = coloured(fresh_frame(simulator, camera), kBlue, pixel);
      EXPECT_GT(seen.area, 60) << lengths << i;
      EXPECT_LT((seen.centre - pixel).norm(), 1) << lengths << i;
    }
  }
}

TEST(SimScene, TheBallIsSeenThroughTheRingUntilItIsRemoved) {
  Simulator simulator(overhead_rig({"motion=static", "remove_target_s=2"}), 4);
  simulator.start_motion(Time{});
  const auto radius_on_target = [&] {
    const Vector3d goal = simulator.truth().goal.value();
    move_to(simulator, goal);
    const Vector2d pixel = simulator.true_pixel("top", goal - Vector3d(0, 0, 0.08));
    const Frame frame = fresh_frame(simulator, "top");
    EXPECT_GT(coloured(frame, kGreen, pixel, 120).area, 150);
    return std::sqrt(coloured(frame, kRed, pixel, 35).area / std::numbers::pi);
  };
  EXPECT_NEAR(simulator.truth().goal->z(), -0.42, 1e-9);
  EXPECT_NEAR(radius_on_target(), 600 * 20.0 / 500, 1);
  simulator.advance_to(time_at(2));
  EXPECT_NEAR(simulator.truth().goal->z(), -0.427, 1e-9);
  EXPECT_NEAR(radius_on_target(), 600 * 13.0 / 507, 1);
}

TEST(SimScene, BothBoardsAreReadFromEveryCornerOfTheBoxWithTheirCornersInPlace) {
  const Rig rig = board_rig({"boards.base.position_error_mm=0", "boards.base.angle_error_deg=0",
                             "boards.base.facing=[-1, 0, 0]"});
  const SimBoard& base = rig.scene.boards[1];
  const MarkedObject printed = base.grid.object();
  Simulator simulator(rig, 1);
  for (int i = 0; i < 8; ++i) {
    move_to(simulator, corner(rig.box, i));
    cv::Mat grey;
    cv::extractChannel(as_mat(fresh_frame(simulator, "side")), grey, kGreen);
    std::array<int, 2> count{};
    for (const MarkerSighting& found : MarkerDictionary("4x4_50").find(grey)) {
      ++count.at(found.id / 16);
      const Marker* known = printed.find(found.id);
      if (known == nullptr) continue;
      const Vector3d& top_right = known->corners[1];
      const Vector2d pixel =
          simulator.true_pixel("side", base.position + Vector3d(0, -top_right.x(), top_right.y()));
      EXPECT_LT(std::hypot(found.corners[1].u - pixel.x(), found.corners[1].v - pixel.y()), 0.5);
    }
    EXPECT_GE(count[0], 12) << i;
    EXPECT_GE(count[1], 12) << i;
  }
}

}  // namespace
}  // namespace parvis::test
