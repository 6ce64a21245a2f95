#include "vision/color/color_mask.hpp"

#include <hwy/targets.h>

#include "support/errors.hpp"
#include "support/vision_peers.hpp"
#include "vision/color/blobs.hpp"

namespace parvis {
namespace {

cv::Mat random_picture(int width, int height, int brightest = 256) {
  cv::Mat picture(height, width, CV_8UC3);
  cv::RNG(brightest).fill(picture, cv::RNG::UNIFORM, 0, brightest);
  return picture;
}

ColorRange random_range(cv::RNG& random) {
  const auto low = [&] { return std::max(random.uniform(-80, 200), 0); };
  const auto high = [&](int min) { return std::min(random.uniform(min, 400), 255); };
  const Hsv min{random.uniform(0, kHues), low(), low()};
  return {min, {random.uniform(0, kHues), high(min.saturation), high(min.value)}};
}

cv::Mat1b painted(const std::vector<Run>& runs, cv::Size size) {
  cv::Mat1b mask(size, 0);
  for (const Run& run : runs) mask.row(run.v).colRange(run.begin, run.end) = 255;
  return mask;
}

TEST(ColorMask, EveryInstructionSetGivesThePlainAnswer) {
  // The dark picture is full of greys and of hues that fall on a boundary.
  const std::array frames{as_frame(random_picture(203, 40)), as_frame(random_picture(192, 40, 13))};
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    std::printf("Trying %s\n", hwy::TargetName(target));  // scripts/try-arm64 looks for NEON
    hwy::SetSupportedTargetsForTest(target);
    cv::RNG random(7);
    std::size_t total = 0;
    for (int trial = 0; trial < 600; ++trial) {
      const Frame& frame = frames[trial % 2];
      const ColorRange range = trial < 2 ? ColorRange() : random_range(random);
      const Window window{random.uniform(0, 70), 1, std::min(random.uniform(70, 260), frame.width),
                          40};
      std::vector<parvis::Run> fast;
      std::vector<parvis::Run> plain;
      find_runs(frame, window, range, fast);
      find_runs_plainly(frame, window, range, plain);
      EXPECT_TRUE(fast == plain) << hwy::TargetName(target) << " " << to_string(range);
      total += plain.size();
    }
    EXPECT_GT(total, 100'000);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(ColorMask, AgreesWithOpenCvButForItsRounding) {
  const Frame frame = as_frame(random_picture(640, 200));
  for (const std::string& name : color_names()) {
    const cv::Mat theirs = test::OpenCvColor(named_color(name)).mask(frame);
    std::vector<parvis::Run> runs;
    find_runs(frame, Window::whole(frame), named_color(name), runs);
    EXPECT_LT(cv::countNonZero(painted(runs, theirs.size()) != theirs),
              0.005 * cv::countNonZero(theirs))
        << name;
  }
}

TEST(Blobs, AreOpenCvsConnectedComponents) {
  const Frame frame = as_frame(random_picture(150, 100));
  for (const int last_hue : {20, 55, 75, 140}) {
    const ColorRange range{{0, 0, 0}, {last_hue, 255, 255}};
    std::vector<parvis::Run> runs;
    find_runs(frame, Window::whole(frame), range, runs);
    cv::Mat1i labels;
    cv::Mat1i stats;
    cv::Mat1d centres;
    const int count =
        cv::connectedComponentsWithStats(painted(runs, {150, 100}), labels, stats, centres);

    BlobFinder finder;
    ASSERT_EQ(std::ssize(finder.find(frame, Window::whole(frame), range, 1)), count - 1);
    for (const Blob& blob : finder.blobs()) {
      const parvis::Run last = finder.runs_of(blob).back();
      const int label = labels(last.v, last.begin);
      EXPECT_EQ(blob.area, stats(label, cv::CC_STAT_AREA));
      EXPECT_EQ(blob.box.width(), stats(label, cv::CC_STAT_WIDTH));
      EXPECT_LT(distance(blob.centre, {centres(label, 0), centres(label, 1)}), 1e-9);
    }
  }
}

TEST(ColorRange, ReadsWhatItWritesAndExplainsTheRest) {
  EXPECT_EQ(to_string(parse_hsv(" 170 - 10, 100-255 ,50-255")), "170-10,100-255,50-255");
  EXPECT_EQ(parse_hsv("0-180,0-255,0-255").hue_count(), kHues);
  EXPECT_EQ(to_string(named_color("RED")), to_string(named_color("red")));
  EXPECT_ERROR(InputError, named_color("gren"), "did you mean green?");
  EXPECT_ERROR(InputError, parse_hsv("10-20,100-255"), "H-H,S-S,V-V");
  EXPECT_ERROR(InputError, parse_hsv("200-260,0-255,0-255"), "0 to 179");
  EXPECT_ERROR(InputError, parse_hsv("10-20,0.4-1,0-255"), "saturation");
  EXPECT_ERROR(InputError, parse_hsv("10-20,0-255,200-100"), "only hue wraps");
}

}  // namespace
}  // namespace parvis
