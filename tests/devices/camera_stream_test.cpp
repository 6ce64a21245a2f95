#include <gmock/gmock.h>

#include <random>

#include "devices/cameras/gstreamer_pipeline.hpp"
#include "devices/cameras/nal_assembler.hpp"

namespace parvis {
namespace {

using testing::HasSubstr;

TEST(GStreamerPipeline, GetsALiveSinkButKeepsTheUsersOwnSettings) {
  EXPECT_EQ(with_live_sink("a ! appsink"), "a ! appsink sync=false drop=true max-buffers=1");
  EXPECT_EQ(with_live_sink("a ! appsink async=0 drop=0"),
            "a ! appsink async=0 drop=0 sync=false max-buffers=1");
  EXPECT_EQ(with_live_sink("a ! fakesink"), "a ! fakesink");
}

TEST(GStreamerPipeline, WarnsOfWhatHoldsFramesBackAndKeepsPasswordsOut) {
  const Findings found =
      buffering_in("rtspsrc location=rtsp://me:secret@127.0.0.1/ ! queue ! appsink");
  ASSERT_EQ(found.size(), 2U);
  EXPECT_EQ(found[0].text, "its rtspsrc may hold frames for 2000 ms; give it latency=0");
  EXPECT_THAT(found[1].text, HasSubstr("leaky=downstream"));
  EXPECT_TRUE(buffering_in("rtspsrc latency=0 ! queue leaky=downstream ! appsink").empty());
}

// Sends 300 units of random sizes, each cut into pieces of `piece_size(unit's size)`.
struct NalTrial {
  int whole = 0;
  int at_once = 0;

  explicit NalTrial(const std::function<std::size_t(std::size_t)>& piece_size) {
    std::mt19937 random(1);
    NalAssembler assembler;
    NalAssembler::Unit previous;
    for (int i = 0; i < 300; ++i) {
      NalAssembler::Unit unit{0, 0, 0, 1};
      unit.resize(i == 0 ? 9000 : 50 + random() % 9000, 2 + i % 200);
      const std::size_t size = piece_size(unit.size());
      for (std::size_t at = 0; at < unit.size(); at += size) {
        for (const auto& got :
             assembler.add(std::span(unit).subspan(at, std::min(size, unit.size() - at)))) {
          whole += got == unit || got == previous ? 1 : 0;
          at_once += got == unit ? 1 : 0;
        }
      }
      previous = unit;
    }
  }
};

TEST(NalAssembler, GivesAUnitWithItsLastFragment) {
  const NalTrial trial([](std::size_t) { return 1400; });
  EXPECT_GE(trial.whole, 299);
  EXPECT_GT(trial.at_once, 285);
}

TEST(NalAssembler, LosesOneUnitToASenderThatEvensItsFragmentsOut) {
  const NalTrial trial([](std::size_t size) { return size / (size / 1400 + 1) + 1; });
  EXPECT_GE(trial.whole, 298);
}

}  // namespace
}  // namespace parvis
