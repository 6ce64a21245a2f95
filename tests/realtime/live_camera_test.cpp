#include "devices/cameras/live_camera.hpp"

#include <gmock/gmock.h>

#include "devices/cameras/picture_file.hpp"
#include "devices/emulator/endpoints.hpp"
#include "support/errors.hpp"
#include "support/waiting.hpp"

namespace parvis {
namespace {

using namespace std::chrono_literals;
using test::soon;
using testing::HasSubstr;

Frame grey_frame(int level, Time time = {}, int width = 64) {
  const auto pixels = std::make_shared<std::vector<std::uint8_t>>(3 * width * 48, level);
  return {time, width, 48, 3 * static_cast<std::size_t>(width), {pixels, pixels->data()}};
}

// As a V4L2 driver does, it fills four buffers and then loses frames until one is taken.
class QueuedCapture final : public Capture {
 public:
  explicit QueuedCapture(Duration period) : period_(period) {}

  std::optional<Frame> grab() override {
    if (queue_.empty()) std::this_thread::sleep_until(next_);
    for (; next_ <= real_now(); next_ += period_) {
      if (queue_.size() < 4) queue_.push_back(next_);
    }
    const Time time = queue_.front();
    queue_.erase(queue_.begin());
    return grey_frame(0, time);
  }

 private:
  Duration period_;
  Time next_ = real_now();
  std::vector<Time> queue_;
};

CaptureOpener queued(Duration period) {
  return [=](const auto&, const auto&) { return std::make_unique<QueuedCapture>(period); };
}

TEST(LiveCamera, TheFrameAfterAPauseIsFresh) {
  QueuedCapture bare(33ms);
  LiveCamera camera({"queue"}, queued(33ms));
  ASSERT_TRUE(camera.next(Time::max()) && bare.grab());
  std::this_thread::sleep_for(2s);
  EXPECT_GT(real_now() - bare.grab()->time, 1.9s);
  EXPECT_LT(real_now() - camera.next(Time::max())->time, 0.5s);
}

TEST(LiveCamera, ReportsTheRateAndSizeThatReallyCome) {
  LiveCamera camera({.source = "slow", .width = 640, .height = 480, .frames_per_s = 30},
                    queued(100ms));
  const Findings findings = camera.inspect();
  EXPECT_NEAR(camera.status().frames_per_s, 10, 2);
  EXPECT_THAT(problems_in(findings), HasSubstr("640 × 480 was asked and 64 × 48 comes"));
  EXPECT_THAT(findings.back().text, HasSubstr("30 frames/s were asked"));
}

// A network camera whose pictures are all of one grey.
class Streamer {
 public:
  std::atomic<int> level = 40;
  std::atomic<int> width = 64;
  std::atomic<bool> plugged = true;
  std::atomic<bool> repeating = true;

  std::string url() const { return url_; }

 private:
  MjpegServer server_;
  std::string url_ = server_.url();
  std::jthread thread_{[this](const std::stop_token& stop) {
    for (int sent = 0; !stop.stop_requested(); std::this_thread::sleep_for(5ms)) {
      const int now = level;
      if (std::exchange(sent, now) != now || repeating) {
        server_.publish(encode_jpeg(grey_frame(now, {}, width)));
      }
      server_.serve(plugged);
    }
  }};
};

bool shows(LiveCamera& camera, int level) {
  return soon([&] {
    const auto frame = camera.next(real_now());
    return frame && std::abs(*frame->pixels - level) <= 3;
  });
}

TEST(LiveCamera, AStreamHoldsNoFrameBack) {
  Streamer streamer;
  const auto camera = open_live_camera({streamer.url()});
  EXPECT_NEAR(to_seconds(real_now() - camera->next(Time::max())->time), 1, 1);
  streamer.repeating = false;
  for (const int level : {90, 140, 190}) {
    streamer.level = level;
    EXPECT_TRUE(shows(*camera, level));
  }
}

TEST(LiveCamera, NamesItsTroubleAndConnectsAgain) {
  Streamer streamer;
  const auto camera = open_live_camera({.source = streamer.url(), .drop_repeats = true});
  const auto says = [&](const std::string& text) {
    return soon([&] { return camera->status().trouble.find(text) != std::string::npos; });
  };
  EXPECT_TRUE(shows(*camera, 40));
  EXPECT_TRUE(says("the same picture"));
  EXPECT_FALSE(camera->next(real_now() + 30ms));

  streamer.plugged = false;
  EXPECT_TRUE(says("unplugged"));
  streamer.level = 200;
  streamer.plugged = true;
  EXPECT_TRUE(shows(*camera, 200));
  EXPECT_EQ(camera->status().reconnections, 1);

  streamer.width = 32;
  EXPECT_TRUE(says("changed from 64 × 48 to 32 × 48"));
}

void expect_red(LiveCamera& camera) {
  EXPECT_EQ(problems_in(camera.inspect()), "");
  const Frame frame = camera.next(Time::max()).value();
  EXPECT_EQ(frame.width, 160);
  EXPECT_LT(frame.pixels.get()[0], 20);
  EXPECT_GT(frame.pixels.get()[2], 230);
}

TEST(LiveCamera, ReadsAGStreamerPipeline) {
  if (std::system("ls /usr/lib/*/gstreamer-1.0/libgstapp.so >/dev/null 2>&1") != 0) {
    GTEST_SKIP() << "gstreamer1.0-plugins-base is not installed";
  }
  expect_red(
      *open_live_camera({"videotestsrc is-live=true pattern=red ! video/x-raw,width=160,"
                         "height=120,framerate=30/1,format=BGR ! appsink"}));
}

TEST(LiveCamera, ReadsWhatFfmpegServes) {
  if (std::system("ffmpeg -version >/dev/null 2>&1") != 0) GTEST_SKIP() << "there is no ffmpeg";
  for (const char* format : {"-f mpjpeg", "-c:v libx264 -tune zerolatency -g 10 -f mpegts"}) {
    const std::string url = MjpegServer().url();  // A loopback port that is free again.
    const std::string command =
        std::string("timeout 20 ffmpeg -v quiet -nostdin -re -f lavfi -i color=red:160x120:30 ") +
        format + " -listen 1 " + url;
    const std::unique_ptr<FILE, int (*)(FILE*)> server(popen(command.c_str(), "r"), pclose);
    std::unique_ptr<LiveCamera> camera;
    ASSERT_TRUE(soon([&] {
      try {
        return (camera = open_live_camera({url})) != nullptr;
      } catch (const DeviceError&) {
        return false;
      }
    }));
    expect_red(*camera);
  }
}

TEST(LiveCamera, SaysWhyASourceDoesNotOpenAndKeepsPasswordsOut) {
  EXPECT_ERROR(DeviceError, open_live_camera({"/dev/video987"}), "no such camera");
  EXPECT_ERROR(DeviceError, open_live_camera({"nosuchsrc ! appsink"}), "gst-launch");
  Streamer streamer;
  streamer.plugged = false;
  EXPECT_ERROR(DeviceError, open_live_camera({streamer.url().insert(7, "me:secret@")}),
               "cannot read " + streamer.url());
}

}  // namespace
}  // namespace parvis
