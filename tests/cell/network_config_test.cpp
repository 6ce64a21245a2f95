#include "cell/config/network_config.hpp"

#include <gmock/gmock.h>

#include "cell/cameras/node_settings.hpp"
#include "cell/load/read_cell.hpp"
#include "parvis/core/error.hpp"
#include "support/paths.hpp"

namespace parvis {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

// As a replay reads it, which a build without DDS does too.
Cell networked(std::vector<std::string> keys) {
  keys.insert(keys.begin(), {"cameras.top.source=/dev/video0", "cameras.top.remote=true"});
  return read_cell(Settings::load("delta-video", keys), CellUse::kReplay);
}

std::vector<std::string> node_settings(const std::vector<std::string>& keys) {
  const Cell cell = networked(keys);
  return vision_settings(cell, cell.cameras[0]);
}

TEST(NetworkConfig, ReadsPeersAndNames) {
  const Cell cell =
      networked({R"(network.peers=["10.0.0.1", "vision-1"])", "ros.namespace=/lab/delta_1/"});
  EXPECT_THAT(read_network(cell.settings.root()).options.peers,
              ElementsAre("10.0.0.1", "vision-1"));
  EXPECT_EQ(read_ros(cell.settings.root())->prefix, "/lab/delta_1/");
  EXPECT_FALSE(read_ros(networked({}).settings.root()));
}

TEST(NetworkConfig, RefusesWhatIsNoName) {
  for (const std::string key :
       {R"(network.peers=a"/><b)", "network.peers=10.0.0.1:7400", "network.peers=[1]",
        "network.interface=${HOME}", "network.domain=233", "ros.namespace=my-robot",
        "ros.namespace=3rrr", "ros.frame_id=a b"}) {
    EXPECT_THAT([&] { networked({key}); },
                testing::ThrowsMessage<InputError>(HasSubstr(key.substr(0, key.find('=')))));
  }
  EXPECT_THAT([] { networked({"cameras.top.source=sim"}); },
              testing::ThrowsMessage<InputError>(HasSubstr("parvis emulate")));
}

TEST(NetworkConfig, ABuildWithoutDdsSaysSo) {
  const auto read = [] { std::ignore = read_cell(Settings::load("delta-lab", {"ros.rate_hz=1"})); };
  if (missing_network_support().empty()) return read();
  EXPECT_THAT(read, testing::ThrowsMessage<InputError>(HasSubstr("-DPARVIS_WITH_DDS=ON")));
}

TEST(NetworkConfig, ANodeMustAgreeOnWhatItSeesAndOnNothingElse) {
  const auto usual = node_settings({});
  EXPECT_THAT(usual, Contains(R"(target.color = "red")"));
  for (const std::string key :
       {"cameras.top.delay_ms=3", "tool.color=green", "target.min_radius_px=9"}) {
    EXPECT_NE(node_settings({key}), usual) << key;
  }
  EXPECT_EQ(node_settings({"cameras.top.source=rtsp://me:secret@camera/", "control.gain=2",
                           "task.duration_s=1"}),
            usual);

  const test::TempDir folder;
  const auto with_lens = [&](const char* name, const char* content) {
    return node_settings({"cameras.top.calibration=" + folder.write(name, content).string()});
  };
  EXPECT_EQ(with_lens("here.yaml", "fx: 600"), with_lens("there.yaml", "fx: 600"));
  EXPECT_NE(with_lens("here.yaml", "fx: 600"), with_lens("there.yaml", "fx: 601"));
}

}  // namespace
}  // namespace parvis
