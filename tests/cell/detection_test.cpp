// The detectors and the stabiliser, as a cell file sets them up, on the simulator's frames.

#include <fmt/core.h>

#include <map>

#include "cell/config/detector_types.hpp"
#include "cell/config/stabilize_config.hpp"
#include "cell/config/target_config.hpp"
#include "sim/rigs.hpp"
#include "support/canvas.hpp"
#include "support/errors.hpp"
#include "vision/stabilize/stabilizer.hpp"

namespace parvis::test {
namespace {

using Eigen::Vector3d;

TargetSpec spec_of(const std::string& keys, const std::vector<std::string>& overrides = {}) {
  const Settings settings = Settings::parse("[target]\n" + keys, "cell.toml", {}, overrides);
  TargetSpec spec = read_target_spec(settings.root().section("target"), "red");
  settings.root().reject_unknown();
  return spec;
}

struct Score {
  void add(const std::optional<Sighting>& seen, Pixel truth) {
    ++frames;
    if (!seen) return;
    ++sightings;
    const double off = miss(seen, truth);
    squares += off * off;
    worst = std::max(worst, off);
    worst_in_sigmas = std::max(worst_in_sigmas, off / seen->sigma_px);
  }
  double rms() const { return std::sqrt(squares / sightings); }
  void print(const char* name) const {
    fmt::print("{}: seen in {} of {}, {:.3f} px RMS, worst {:.3f} px and {:.1f} sigma\n", name,
               sightings, frames, rms(), worst, worst_in_sigmas);
  }

  int frames = 0;
  int sightings = 0;
  double squares = 0;
  double worst = 0;
  double worst_in_sigmas = 0;
};

struct Picture {
  Frame frame;
  Vector3d tool, target;
  Pixel tool_pixel, target_pixel;
  bool covered = false;
};

// Keeps the tool on the goal, and calls `take` with each frame and the truth at its exposure.
template <typename Take>
void film(const Rig& rig, std::uint64_t seed, double seconds, Take take) {
  Simulator simulator(rig, seed);
  const SimCameraSpec& camera = rig.cameras.front();
  const auto mechanism = make_mechanism(simulator.true_geometry());
  const auto pixel_of = [&](const Vector3d& point) {
    const Eigen::Vector2d pixel = simulator.true_pixel(camera.name, point);
    return Pixel{pixel.x(), pixel.y()};
  };
  simulator.drive().enable();
  simulator.start_motion(simulator.now());
  std::map<long, Picture> truths;
  constexpr int kSteps = 8;
  for (long step = kSteps; step < kSteps * seconds / camera.period; ++step) {
    simulator.advance_to(
        time_at(camera.phase + camera.period * static_cast<double>(step) / kSteps));
    const Truth truth = simulator.truth();
    const Joints goal = mechanism->inverse(mechanism->pose_at(*truth.goal)).value();
    const Joints error = goal - simulator.drive().read().position;
    const Joints change = error * std::min(1.0, 0.08 / error.norm());
    simulator.drive().write({goal - error + change, 12 * change});
    if (step % kSteps == 0) {
      const Vector3d tool = truth.tool + rig.scene.tool.offset;
      const Vector3d target = *truth.goal + rig.scene.target.offset;
      truths[step / kSteps] = {
          {}, tool, target, pixel_of(tool), pixel_of(target), truth.target_covered};
    }
    const auto frame = simulator.camera(camera.name).next(simulator.now());
    if (!frame) continue;
    auto node =
        truths.extract(std::lround((to_seconds(frame->time) - camera.phase) / camera.period));
    if (node.empty()) continue;
    node.mapped().frame = *frame;
    take(node.mapped());
  }
}

TEST(Detection, LabBallsAreFoundToHundredthsOfAPixel) {
  Score tool;
  Score target;
  for (const std::uint64_t seed : {1, 2, 3}) {
    const auto blue = make_detector(spec_of("color = 'blue'"));
    const auto red = make_detector(spec_of("min_radius_px = 4"));
    film(lab_rig({"motion=circle", "speed_mm_s=120"}), seed, 4, [&](const Picture& annotated) {
      tool.add(look(*blue, annotated.frame), annotated.tool_pixel);
      target.add(look(*red, annotated.frame), annotated.target_pixel);
    });
  }
  tool.print("tool");
  target.print("target");
  for (const Score& score : {tool, target}) {
    EXPECT_GT(score.sightings, 0.98 * score.frames);
    EXPECT_LT(score.rms(), 0.05);
    EXPECT_LT(score.worst_in_sigmas, 5);
  }
}

TEST(Detection, ThePlanarRigsDiscAndToolAreSteadyInThePlanView) {
  const Rig rig = planar_rig({"motion=circle", "speed_mm_s=70"});
  const MarkerLayout layout{
      rig.scene.landmarks, named_color("green"), rig.scene.origin_mark, named_color("blue"), {}};
  const PlanView plan(layout, 640, 480);
  Score tool;
  Score target;
  for (const std::uint64_t seed : {1, 2}) {
    const auto stabilizer = make_marker_stabilizer(layout);
    const auto blue = make_detector(spec_of("color = 'blue'"), {stabilizer.get()});
    const auto red = make_detector(spec_of("shape = 'round'"), {stabilizer.get()});
    const auto steady = [&](Detector& detector, const Frame& frame, double height) {
      const auto seen = look(detector, frame);
      return seen ? stabilizer->to_reference(*seen, height) : seen;
    };
    film(rig, seed, 6, [&](const Picture& annotated) {
      ASSERT_TRUE(stabilizer->update(annotated.frame)) << stabilizer->problem();
      tool.add(steady(*blue, annotated.frame, 20 * kMm), plan.pixel_of(annotated.tool.head<2>()));
      const auto disc = steady(*red, annotated.frame, 0);
      EXPECT_FALSE(annotated.covered && disc);
      if (!annotated.covered) target.add(disc, plan.pixel_of(annotated.target.head<2>()));
    });
  }
  tool.print("tool");
  target.print("disc");
  EXPECT_GT(tool.sightings, 0.95 * tool.frames);
  EXPECT_GT(target.sightings, 0.85 * target.frames);
  for (const Score& score : {tool, target}) {
    EXPECT_LT(score.rms(), 0.25);
    EXPECT_LT(score.worst, 1.5);
  }
}

TEST(Detection, StabilisingStillsAFixedPoint) {
  const Rig rig = planar_rig({"motion=static"});
  const auto stabilizer = make_marker_stabilizer(
      {rig.scene.landmarks, named_color("green"), rig.scene.origin_mark, named_color("blue"), {}});
  const auto red = make_detector(spec_of(""));
  std::vector<cv::Vec4d> places;
  film(rig, 1, 2, [&](const Picture& annotated) {
    ASSERT_TRUE(stabilizer->update(annotated.frame));
    const Pixel raw = look(*red, annotated.frame).value().points[0];
    const Pixel steady = stabilizer->to_reference(raw).value();
    places.emplace_back(raw.u, raw.v, steady.u, steady.v);
  });
  cv::Scalar spread;
  cv::meanStdDev(places, cv::noArray(), spread);
  const double before = std::hypot(spread[0], spread[1]);
  const double after = std::hypot(spread[2], spread[3]);
  fmt::print("a fixed point moves {:.3f} px RMS, stabilised {:.3f}\n", before, after);
  EXPECT_GT(before, 10 * after);
}

TEST(Detection, TheOverheadCameraFollowsTheLargeBallAndThenTheSmall) {
  Score tool;
  Score large;
  Score small;
  for (const std::uint64_t seed : {1, 2}) {
    const auto green = make_detector(spec_of("color = 'green'"));
    const auto circle = make_detector(spec_of("circle = true\nmax_radius_px = 40"));
    film(overhead_rig({"motion=circle", "remove_target_s=2"}), seed, 3.2,
         [&](const Picture& annotated) {
           const double seconds = to_seconds(annotated.frame.time);
           const auto seen = look(*circle, annotated.frame);
           tool.add(look(*green, annotated.frame), annotated.tool_pixel);
           if (seconds < 1.98) large.add(seen, annotated.target_pixel);
           if (seconds > 2.6) small.add(seen, annotated.target_pixel);
         });
  }
  tool.print("tool");
  large.print("large ball");
  small.print("small ball");
  for (const Score& score : {large, small}) {
    EXPECT_GT(score.sightings, 0.95 * score.frames);
    EXPECT_LT(score.rms(), 0.2);
  }
  EXPECT_GT(tool.sightings, 0.9 * tool.frames);
}

TEST(TargetConfig, OneKeySaysHowToKnowTheObject) {
  EXPECT_EQ(spec_of("hsv = '170-10,1-255,2-255'").color->min.hue, 170);
  EXPECT_EQ(spec_of("color = 'red'", {"target.pick=12,34@5"}).pick->frame, 5);
  EXPECT_EQ(spec_of("circle = true", {"target.color=blue"}).type->key, "color");
  EXPECT_EQ(spec_of("circle = true", {"target.circle=false"}).type->key, "color");
  EXPECT_EQ(spec_of("aruco = '4x4_50'\nmarker_id = 7").marker->id, 7);
  EXPECT_ERROR(InputError, spec_of("color = 'red'\ncircle = true"), "not both");
  EXPECT_ERROR(InputError, spec_of("color = 'rde'"), "cell.toml:2");
  EXPECT_ERROR(InputError, spec_of("pick = '12'"), "X,Y@FRAME");
  EXPECT_ERROR(InputError, spec_of("aruco = '4x4_50'\nmarker_id = 50"), "0 to 49");
}

TEST(TargetConfig, APickWaitsForItsFrame) {
  const auto detector = make_detector(spec_of("pick = '100,80@1'"));
  const Canvas canvas = Canvas().disc({100, 80}, 10, kGreen);
  EXPECT_FALSE(look(*detector, canvas.frame(0)));
  EXPECT_LT(miss(look(*detector, canvas.frame(0.03)), {100, 80}), 0.1);
}

TEST(StabilizeConfig, LandmarksSwitchItOnAndBadOnesAreNamed) {
  const auto read = [](const std::string& text) {
    const Settings settings = Settings::parse(text, "cell.toml");
    return read_stabilize_spec(settings.root().section("camera"), read_landmarks(settings.root()));
  };
  EXPECT_EQ(read("[camera]").kind, StabilizeSpec::Kind::kNone);
  const auto spec =
      read("[landmarks]\nplaces_mm = [[0, 0], [90, 0], [0, 90]]\norigin_mm = [80, 80]");
  EXPECT_EQ(spec.kind, StabilizeSpec::Kind::kMarkers);
  EXPECT_DOUBLE_EQ(spec.layout.places[1].x(), 0.09);
  EXPECT_ERROR(InputError, read("[landmarks]\nplaces_mm = [[0, 0], [9, 0]]"), "cell.toml:2");
  EXPECT_ERROR(InputError, read("[camera]\nstabilize = 'markers'"), "landmarks.places_mm");
}

}  // namespace
}  // namespace parvis::test
