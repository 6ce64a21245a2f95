// Cameras that others wrote: gst-rtsp-server, and Aravis's fake GigE camera.

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "devices/cameras/live_camera.hpp"
#include "lan.hpp"
#include "support/paths.hpp"
#include "support/waiting.hpp"

namespace parvis::test {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

// Sends 30 pictures a second until it is told "show LEVEL"; from then on one picture for each such
// line, and none for "lose". A picture is grey above and noise below, so it takes many packets.
constexpr const char* kRtspServer = R"(
import gi, random, sys
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtsp, GstRtspServer
Gst.init(None)
state = dict(source=None, level=40, repeating=True, losing=False)

def push():
    pixels = bytes([state["level"]]) * (160 * 60) + random.randbytes(160 * random.randrange(30, 60))
    state["source"].emit("push-buffer", Gst.Buffer.new_wrapped(pixels.ljust(160 * 120, b"x")))

def repeat():
    if state["source"] and state["repeating"]:
        push()
    return True

def obey(*_):
    words = sys.stdin.buffer.raw.readline().split()
    if not words:
        return loop.quit()
    state.update(repeating=False, losing=words[0] == b"lose", level=int(words[1]))
    push()
    return True

def configure(_, media):
    state["source"] = media.get_element().get_by_name("source")
    media.get_element().get_by_name("pay0").get_static_pad("src").add_probe(
        Gst.PadProbeType.BUFFER | Gst.PadProbeType.BUFFER_LIST,
        lambda *_: Gst.PadProbeReturn.DROP if state["losing"] else Gst.PadProbeReturn.OK)

def report(_, context):
    print("transport", context.request.get_header(GstRtsp.RTSPHeaderField.TRANSPORT, 0)[1], flush=True)

factory = GstRtspServer.RTSPMediaFactory()
factory.set_launch(
    "appsrc name=source is-live=true do-timestamp=true format=time "
    "caps=video/x-raw,format=GRAY8,width=160,height=120,framerate=30/1 ! videoconvert ! "
    "video/x-raw,format=I420 ! x264enc tune=zerolatency speed-preset=ultrafast key-int-max=1 "
    "pass=quant quantizer=20 ! rtph264pay name=pay0")
if sys.argv[1] == "udp":
    factory.set_protocols(GstRtsp.RTSPLowerTrans.UDP)
factory.connect("media-configure", configure)
server = GstRtspServer.RTSPServer(address="127.0.0.1", service="8554")
server.connect("client-connected", lambda _, client: client.connect("setup-request", report))
server.get_mount_points().add_factory("/camera", factory)
server.attach()
GLib.timeout_add(33, repeat)
GLib.io_add_watch(0, GLib.IO_IN | GLib.IO_HUP, obey)
print("ready", flush=True)
loop = GLib.MainLoop()
loop.run()
)";

constexpr const char* kGigeCamera = R"(
import gi, sys
gi.require_version("Aravis", "0.8")
from gi.repository import Aravis
camera = Aravis.GvFakeCamera.new("127.0.0.1", "GV01")
print("ready" if camera.is_running() else "failed", flush=True)
sys.stdin.read()
)";

// GigE's discovery is by broadcast, so these keep to a network of their own.
class CameraPeer : public testing::Test {
 protected:
  void SetUp() override {
    if (!lan.real()) GTEST_SKIP() << "needs network namespaces";
  }

  void start(const char* script, const std::string& argument = "") {
    const std::string command = fmt::format("exec /usr/bin/python3 '{}' {} >'{}' 2>&1",
                                            folder.write("peer.py", script).string(), argument,
                                            folder.write("said", "").string());
    peer.reset(popen(command.c_str(), "w"));
    ASSERT_TRUE(soon([&] { return said().find("ready") != std::string::npos; })) << said();
  }
  [[nodiscard]] std::string said() const { return slurp(folder / "said"); }
  void tell(const std::string& line) {
    std::fputs((line + "\n").c_str(), peer.get());
    std::fflush(peer.get());
  }

  // Whether the picture comes in time, with none sent after it.
  bool shows(LiveCamera& camera, int level, Duration patience) {
    tell(fmt::format("show {}", level));
    for (const Time deadline = real_now() + patience; const auto frame = camera.next(deadline);) {
      if (std::abs(*frame->pixels - level) <= 20) return true;
    }
    return false;
  }

  static constexpr const char* kUrl = "rtsp://127.0.0.1:8554/camera";
  Lan lan{0};
  TempDir folder;
  std::unique_ptr<FILE, int (*)(FILE*)> peer{nullptr, pclose};
};

TEST_F(CameraPeer, RtspComesOverTcpAndHoldsNoPictureBack) {
  start(kRtspServer, "any");
  const auto camera = open_live_camera({kUrl});
  EXPECT_EQ(problems_in(camera->inspect()), "");
  EXPECT_THAT(said(), HasSubstr("transport RTP/AVP/TCP"));
  // One picture in forty ends with a full packet, and does wait.
  int shown = 0;
  for (int i = 0; i < 10; ++i) shown += shows(*camera, i % 2 == 0 ? 120 : 200, 300ms) ? 1 : 0;
  EXPECT_GE(shown, 8);
}

TEST_F(CameraPeer, RtspOverUdpDoesNotWaitForLostPackets) {
  start(kRtspServer, "udp");
  const auto camera = open_live_camera({kUrl});
  EXPECT_EQ(problems_in(camera->inspect()), "");
  int shown = 0;
  for (int i = 0; i < 10; ++i) {
    tell("lose 40");
    std::this_thread::sleep_for(100ms);
    shown += shows(*camera, i % 2 == 0 ? 120 : 200, 80ms) ? 1 : 0;
  }
  EXPECT_GE(shown, 8);
}

TEST_F(CameraPeer, AnRtspsrcPipelineIsFreshAndItsBufferIsWarnedOf) {
  start(kRtspServer, "any");
  const auto camera =
      open_live_camera({fmt::format("rtspsrc location={} ! rtph264depay ! avdec_h264 max-threads=1 "
                                    "! videoconvert ! video/x-raw,format=BGR ! appsink",
                                    kUrl)});
  const Findings findings = camera->inspect();
  EXPECT_EQ(problems_in(findings), "");
  EXPECT_THAT(findings.front().text, HasSubstr("latency=0"));
  std::this_thread::sleep_for(2s);  // its buffer starts full
  EXPECT_TRUE(shows(*camera, 200, 500ms));
}

TEST_F(CameraPeer, AGigeCameraComesThroughAravis) {
  if (testing::UnitTest::GetInstance()->test_to_run_count() > 1) {
    GTEST_SKIP()
        << "run it alone, as ctest does: GStreamer's threads stay in earlier tests' networks";
  }
  start(kGigeCamera);
  const auto camera = open_live_camera(
      {"aravissrc camera-name=127.0.0.1 ! videoconvert ! video/x-raw,format=BGR ! appsink"});
  EXPECT_EQ(problems_in(camera->inspect()), "");
  EXPECT_NEAR(camera->status().frames_per_s, 25, 5);
  // It draws a ramp of one level a pixel, which moves from frame to frame.
  const Frame frame = camera->next(Time::max()).value();
  ASSERT_EQ(frame.width, 512);
  const std::uint8_t* row = frame.pixels.get();
  int rising = 0;
  for (int u = 0; u + 4 < frame.width; ++u) rising += row[3 * (u + 4)] > row[3 * u] ? 1 : 0;
  EXPECT_GT(rising, 450);
}

}  // namespace
}  // namespace parvis::test
