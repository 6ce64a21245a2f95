// `parvis run` with [ros], against Fast DDS.

#include <arpa/inet.h>

#include <cmath>
#include <sstream>

#include "parvis/core/units.hpp"
#include "realtime/emulated.hpp"
#include "realtime/lan.hpp"
#include "support/robots.hpp"

namespace parvis::test {
namespace {

using testing::ElementsAre;

class Ros : public Emulated {
 protected:
  void start(const std::string& cell, const Words& overrides) {
    robot.emplace(Words{"run", cell, "--yes", "--json", "--out", "run"} +
                      set({"ros.rate_hz=50", fmt::format("network.domain={}", Lan::domain())}) +
                      set(overrides),
                  folder.path());
  }

  void start_peer(const std::string& reach = "loopback") {
    const std::string command = fmt::format(
        "exec '{}' {} {} >'{}'", (binary_dir() / "tests/realtime/fastdds-peer").string(),
        Lan::domain(), reach, folder.write("heard", "").string());
    peer.reset(popen(command.c_str(), "w"));
  }

  void await_peer() {
    ASSERT_TRUE(
        soon([&] { return !last("matched").empty() && !last("rt/parvis/tool").empty(); }, 15s))
        << robot->err_so_far();
    std::this_thread::sleep_for(300ms);  // for the match to be mutual
  }

  void say(const std::string& line) {
    std::fputs((line + "\n").c_str(), peer.get());
    std::fflush(peer.get());
  }

  // The words of the last whole line that starts with `topic`.
  Words last(const std::string& topic) const {
    std::string heard = "\n" + slurp(folder / "heard");
    heard.erase(heard.rfind('\n'));
    const std::size_t at = heard.rfind("\n" + topic);
    if (at == std::string::npos) return {};
    std::istringstream line(heard.substr(at + 1, heard.find('\n', at + 1) - at));
    return {std::istream_iterator<std::string>(line), {}};
  }
  static Eigen::Vector3d three(const Words& words, std::size_t first) {
    return {std::stod(words.at(first)), std::stod(words.at(first + 1)),
            std::stod(words.at(first + 2))};
  }
  Eigen::Vector3d tool() const { return three(last("rt/parvis/tool"), 3); }

  bool reaches(const Eigen::Vector3d& goal) {
    return soon([&] { return (tool() - goal).norm() < 0.5 * kMm; }, 10s);
  }
  bool reports(const Words& status) {
    return soon(
        [&] {
          const Words heard = last("rt/parvis/status");
          return heard.size() > status.size() &&
                 std::equal(status.begin(), status.end(), heard.begin() + 1);
        },
        10s);
  }

  nlohmann::json finish() {
    robot->signal(SIGINT);
    const Finished finished = robot->wait();
    EXPECT_EQ(finished.status, 3) << finished.err;
    return finished.json();
  }

  Lan lan{1};
  std::optional<Program> robot;
  std::unique_ptr<FILE, int (*)(FILE*)> peer{nullptr, pclose};
};

TEST_F(Ros, GoalsStopsAndClearsPassTheGuard) {
  start_peer();
  start("delta-lab", {"task.type=goal", "guard.slow_speed_deg_s=120"});
  ASSERT_NO_FATAL_FAILURE(await_peer());
  say("goal parvis 0.05 -0.03 -0.4 0 0 0 1");
  ASSERT_TRUE(reaches({0.05, -0.03, -0.4}));

  const Words joints = last("rt/parvis/joint_states");
  ASSERT_GE(joints.size(), 16);
  const auto wall = std::chrono::system_clock::now().time_since_epoch();
  EXPECT_NEAR(std::stod(joints[1]), to_seconds(wall), 0.5);
  EXPECT_THAT(Words(&joints[2], &joints[8]), ElementsAre("parvis", "3", "q1", "q2", "q3", "3"));
  EXPECT_LT((Delta(lab_delta()).forward(three(joints, 8)).value() - tool()).norm(), 1 * kMm);

  // Each leg has three joints, and the platform's three come last.
  const Words all = last("rt/parvis/all_joint_states");
  ASSERT_GE(all.size(), 29);
  EXPECT_THAT(Words(&all[3], &all[7]), ElementsAre("12", "q1", "elbow1", "swing1"));
  EXPECT_LT((three(all, 26) - tool()).norm(), 1 * kMm);

  // Within the arms' reach, but outside the work box.
  say("goal parvis 0.2 0 -0.4 0 0 0 1");
  EXPECT_TRUE(reports({"limiting", "workspace_limit:"}));
  std::this_thread::sleep_for(500ms);
  EXPECT_THAT(tool().x(), testing::AllOf(testing::Gt(0.12), testing::Lt(0.145)));

  say("goal parvis -0.12 0 -0.4 0 0 0 1");
  ASSERT_TRUE(soon([&] { return tool().x() < 0.11; }));
  say("stop");
  EXPECT_TRUE(reports({"stopped", "operator_stop:"}));
  say("goal parvis 0 0.1 -0.4 0 0 0 1");
  std::this_thread::sleep_for(400ms);
  const Eigen::Vector3d stopped = tool();
  EXPECT_GT(stopped.x(), -0.1);
  say("clear");
  EXPECT_TRUE(reports({"waiting"}));
  say("goal map 0 0 -0.4 0 0 0 1");
  say("goal parvis nan 0 -0.4 0 0 0 1");
  std::this_thread::sleep_for(300ms);
  EXPECT_LT((tool() - stopped).norm(), 0.5 * kMm) << "neither a clear nor a bad goal moves it";
  say("goal parvis 0 0 -0.35 0 0 0 1");
  EXPECT_TRUE(reaches({0, 0, -0.35}));

  EXPECT_THAT(robot->err_so_far(), HasSubstr("its frame_id is 'map', not 'parvis'"));
  EXPECT_EQ(finish()["ros"], (nlohmann::json{{"goals", 5}, {"goals_ignored", 2}}));
  EXPECT_TRUE(reports({"ended"}));
  EXPECT_EQ(run_parvis({"replay", "run", "--json"}, folder).json()["max_command_difference"], 0);
}

TEST_F(Ros, AClearReachesADriveThatHasLatchedAnAlarm) {
  emulate(set({"drive.type=dynamixel"}) + Words{"--fault", "alarm=2@0.5-0.6"});
  start_peer();
  start(kCell, {"task.type=goal"});
  ASSERT_NO_FATAL_FAILURE(await_peer());
  ASSERT_TRUE(reports({"stopped", "drive_fault:"}));
  std::this_thread::sleep_for(200ms);
  say("clear");
  ASSERT_TRUE(reports({"waiting"}));
  say("goal parvis 0.03 0.02 -0.39 0 0 0 1");
  EXPECT_TRUE(
      soon([&] { return (tool() - Eigen::Vector3d(0.03, 0.02, -0.39)).norm() < 2 * kMm; }, 10s));
  finish();
  verdict();
}

// Fast DDS as ROS 2 leaves it uses multicast, so this is only for a network of the test's own.
TEST_F(Ros, APeerWithDefaultSettingsSeesTheTargetFromThisMachine) {
  start("delta-lab", {"sim.motion=static", "calibration.grid_mm=[125,125,112.5]"});
  start_peer(lan.real() ? "anywhere" : "loopback");
  ASSERT_NO_FATAL_FAILURE(await_peer());
  ASSERT_TRUE(soon([&] { return !last("rt/parvis/target").empty(); }));
  const Eigen::Vector3d hover(0, 0, 0.08);
  EXPECT_TRUE(
      soon([&] { return (tool() - hover - three(last("rt/parvis/target"), 3)).norm() < 1 * kMm; }));
  say("goal parvis 0 0 -0.35 0 0 0 1");
  EXPECT_TRUE(
      soon([&] { return robot->err_so_far().find("task.type is not") != std::string::npos; }));
  finish();
}

TEST_F(Ros, AnotherMachineTurnsAPlanarRobotOnceTheCellNamesAnInterface) {
  if (!lan.real()) GTEST_SKIP() << "needs network namespaces";
  start("rrr-lab", {"task.type=goal", "network.interface=eth0"});
  lan.on(1, [&] { start_peer("anywhere"); });
  ASSERT_NO_FATAL_FAILURE(await_peer());
  say(fmt::format("goal parvis 0.02 0.01 0 0 0 {} {}", std::sin(0.05), std::cos(0.05)));
  EXPECT_TRUE(reaches({0.02, 0.01, 0}));
  EXPECT_NEAR(std::stod(last("rt/parvis/tool").at(8)), std::sin(0.05), 0.005);
  finish();
}

std::int64_t packets_received_by_eth0() {
  std::ifstream table("/proc/thread-self/net/dev");
  std::int64_t bytes = 0;
  std::int64_t packets = -1;
  for (std::string word; table >> word;) {
    if (word == "eth0:") table >> bytes >> packets;
  }
  return packets;
}

int udp_sockets() {
  std::ifstream table("/proc/thread-self/net/udp");
  return static_cast<int>(std::count(std::istreambuf_iterator<char>(table), {}, '\n')) - 1;
}

// While Parvis is suspended the publisher matches and sends, so its stop comes before it is known.
TEST_F(Ros, ANewPublishersOnlyStopArrives) {
  start("delta-lab", {"task.type=goal"});
  start_peer();
  await_peer();
  for (int round = 1; round <= 5; ++round) {
    robot->signal(SIGSTOP);
    say("new-stop");
    std::this_thread::sleep_for(100ms);
    robot->signal(SIGCONT);
    ASSERT_TRUE(reports({"stopped"})) << "round " << round;
    std::this_thread::sleep_for(200ms);
    say("clear");
    ASSERT_TRUE(reports({"waiting"})) << "round " << round;
  }
  finish();
}

// A closed port answers a datagram with an error.
bool listens(const std::string& host, int port) {
  const Descriptor probe(socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0));
  const sockaddr_in address{AF_INET, htons(port), {inet_addr(host.c_str())}, {}};
  EXPECT_EQ(connect(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
  char byte = 0;
  send(probe.get(), &byte, 1, 0);
  std::this_thread::sleep_for(50ms);
  return recv(probe.get(), &byte, 1, 0) >= 0 || errno != ECONNREFUSED;
}

TEST_F(Ros, NothingLeavesOrEntersTheMachineUnlessTheCellSaysSo) {
  if (!lan.real()) GTEST_SKIP() << "needs network namespaces";
  const auto running = [&] {
    return soon([&] { return std::filesystem::exists(folder / "run/log.csv"); });
  };
  robot.emplace(Words{"run", "delta-lab", "--out", "run", "--json"} + set({"task.type=goal"}),
                folder.path());
  ASSERT_TRUE(running());
  EXPECT_EQ(udp_sockets(), 0) << "a cell on one machine starts no DDS";
  finish();

  for (const bool open : {false, true}) {
    std::filesystem::remove_all(folder / "run");
    // A machine that sent anything, if only to ask for an address, would be heard on the switch.
    std::int64_t packets = 0;
    lan.on(1, [&] { packets = packets_received_by_eth0(); });
    setenv("CYCLONEDDS_URI", "<General><AllowMulticast>true</AllowMulticast></General>", 1);
    start("delta-lab",
          {"task.type=goal", open ? "network.peers=" + lan.address(1) : "network.wait_s=1"});
    unsetenv("CYCLONEDDS_URI");
    ASSERT_TRUE(running());
    std::this_thread::sleep_for(600ms);
    lan.on(1, [&] {
      EXPECT_EQ(packets_received_by_eth0() > packets, open);
      for (const int port : {7410, 7411}) {
        EXPECT_EQ(listens(lan.address(0), port + 250 * Lan::domain()), open);
      }
    });
    finish();
  }
}

}  // namespace
}  // namespace parvis::test
