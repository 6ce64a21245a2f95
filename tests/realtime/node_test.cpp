// A controller, its camera nodes and the emulator, each a program of its own.

#include <cmath>
#include <map>

#include "cell/cameras/node_settings.hpp"
#include "cell/config/network_config.hpp"
#include "cell/load/read_cell.hpp"
#include "devices/network/node_link.hpp"
#include "realtime/emulated.hpp"
#include "realtime/lan.hpp"

namespace parvis::test {
namespace {

using testing::AllOf;

// Programs that `start` starts have this clock, and lose 5% of the packets that they send.
void far_away(double offset, double drift_ppm, const std::function<void()>& start) {
  setenv("LD_PRELOAD", (binary_dir() / "tests/realtime/libfar-machine.so").c_str(), 1);
  setenv("FAR_MACHINE", fmt::format("{} {} 0.05", offset, drift_ppm).c_str(), 1);
  start();
  unsetenv("LD_PRELOAD");
}

class Nodes : public Emulated {
 protected:
  Nodes() { lan.share_loopback(); }

  void emulate_remote(const Words& names, const Words& options = {}) {
    Words keys{"network.peers=" + lan.address(0), fmt::format("network.domain={}", Lan::domain())};
    for (const std::string& name : names) keys.push_back("cameras." + name + ".remote=true");
    cameras = names;
    emulate(set(keys) + options);
  }

  int machine_of(const std::string& camera) const {
    return 1 + static_cast<int>(std::ranges::find(cameras, camera) - cameras.begin());
  }

  void start_node(const std::string& camera, double offset = 5, const Words& options = {}) {
    nodes.erase(camera);
    lan.on(machine_of(camera), [&] {
      far_away(offset, std::copysign(100, offset), [&] {
        nodes.try_emplace(camera, Words{"node", kCell, "--camera", camera} + options,
                          folder.path());
      });
    });
  }

  void start_run(const std::string& seconds) {
    std::filesystem::remove_all(folder / "run");
    far_away(0, 0, [&] { controller.emplace(run_words(seconds), folder.path()); });
  }

  void set_cut(const std::string& camera, bool cut) {
    if (lan.real()) return Lan::set_cable(machine_of(camera), !cut);
    nodes.at(camera).signal(cut ? SIGUSR1 : SIGUSR2);
  }

  Lan lan{3};
  Words cameras;
  std::map<std::string, Program> nodes;
  std::optional<Program> controller;
};

TEST_F(Nodes, FollowTheBeltAsWellAsOneProcessDoes) {
  const Words belt = set({"sim.motion=belt", "drive.mode=velocity"});
  const auto error_of = [&](bool remote) {
    remote ? emulate_remote({"left", "right"}, belt) : emulate(belt);
    if (remote) start_node("left", 5);
    start_run("4");
    if (remote) start_node("right", -5);
    const Finished finished = controller->wait();
    EXPECT_EQ(finished.status, 0) << finished.err;
    return std::pair(verdict()["rms_error_mm"].get<double>(), finished.json());
  };
  const double alone = error_of(false).first;
  const auto [apart, summary] = error_of(true);
  std::cout << fmt::format("{:.2f} mm in one process, {:.2f} mm with nodes: {}\n", alone, apart,
                           summary["timing"]["cameras"].dump());
  EXPECT_LT(apart, std::min(1.5 * alone, 3.0));
  for (const int sign : {1, -1}) {
    const nlohmann::json& node = summary["timing"]["cameras"][sign > 0 ? 0 : 1]["node"];
    EXPECT_NEAR(node["clock_offset_s"].get<double>(), 5 * sign, 0.005);
    EXPECT_NEAR(node["clock_drift_ppm"].get<double>(), 100 * sign, 60);
  }
  nodes.at("left").signal(SIGINT);
  const Finished left = nodes.at("left").wait();
  EXPECT_EQ(left.status, 0) << left.err;
  EXPECT_THAT(left.err, testing::ContainsRegex("far machine: lost [1-9]"));
  expect_readable_run();
}

TEST_F(Nodes, TwoOfThreeCarryOnAndOneAloneWaitsThenLatches) {
  emulate_remote({"left", "right", "top"}, set({"cameras.top.source=sim", "sim.laps=5",
                                                "guard.camera_timeout_s=2.5", "guard.resume_s=2"}));
  for (const std::string& camera : cameras) start_node(camera);
  start_run("40");
  ASSERT_TRUE(soon([&] { return std::filesystem::exists(folder / "run/log.csv"); }));
  std::this_thread::sleep_for(2s);
  nodes.erase("top");
  std::this_thread::sleep_for(1s);
  set_cut("left", true);
  std::this_thread::sleep_for(1s);
  set_cut("left", false);
  start_node("top", 1000);
  std::this_thread::sleep_for(3s);
  nodes.erase("top");
  set_cut("right", true);
  const Finished finished = controller->wait();
  expect_stop(finished, "camera right: its node has stopped or is cut off");
  verdict();

  // The longest spell without the cameras, but for the last, is the cut.
  struct Spell {
    double from = 0;
    double until = 0;
    double last_speed = 0;
    double moved = 0;  // when it first did afterwards
    double speed_after = 0;
  };
  std::vector<Spell> spells{{}};
  TableReader log(folder / "run/log.csv",
                  {{"t_s"},
                   {"reason", Quantity::kText},
                   {"command_speed1_deg_s"},
                   {"command_speed2_deg_s"},
                   {"command_speed3_deg_s"}},
                  TableKind::kLog);
  while (log.next()) {
    const double t = log.number(0);
    const double speed =
        std::max({std::abs(log.number(2)), std::abs(log.number(3)), std::abs(log.number(4))});
    if (log.text(1) == "camera_late" && t > 1) {
      if (t - spells.back().until > 0.1) spells.push_back({t});
      spells.back().until = t;
      spells.back().last_speed = speed;
    } else if (spells.back().speed_after == 0 || t < spells.back().moved + 0.2) {
      if (spells.back().speed_after == 0) spells.back().moved = t;
      spells.back().speed_after = std::max(spells.back().speed_after, speed);
    }
  }
  EXPECT_NEAR(spells.back().until - spells.back().from, 2.5, 0.1);
  spells.pop_back();
  const Spell cut = std::ranges::max(spells, {}, [](const Spell& s) { return s.until - s.from; });
  std::cout << fmt::format("it waited from {:.2f} to {:.2f} s, then went at {:.0f}°/s at most\n",
                           cut.from, cut.until, cut.speed_after);
  EXPECT_NEAR(cut.from, 3.2, 0.4) << "the loss of one camera, at 2 s, should not have stopped it";
  EXPECT_NEAR(cut.until - cut.from, 1.2, 0.6);
  EXPECT_EQ(cut.last_speed, 0);
  EXPECT_LT(cut.moved - cut.until, 0.6);
  EXPECT_THAT(cut.speed_after, AllOf(testing::Gt(1), testing::Lt(60))) << "its limit is 344°/s";
  const nlohmann::json top = finished.json()["timing"]["cameras"][2];
  EXPECT_EQ(top["reconnections"], 1);
  EXPECT_NEAR(top["node"]["clock_offset_s"].get<double>(), 1000, 0.01);
}

TEST_F(Nodes, ServeCheckAndCalibrationUnlessTheirSettingsDiffer) {
  emulate_remote({"left"}, set({"guard.slow_speed_deg_s=300", "calibration.settle_ms=0",
                                "calibration.grid_mm=[250,125,112.5]"}));
  const Finished absent = run_parvis(run_words("1") + set({"network.wait_s=0.2"}), folder);
  EXPECT_EQ(absent.status, 3);
  EXPECT_THAT(absent.err, HasSubstr("run 'parvis node CELL --camera left'"));

  start_node("left", 5, set({"target.color=green"}));
  const auto names_the_key = HasSubstr(
      R"(the node has target.color = "green" where the controller has target.color = "red")");
  for (const Finished& side : {run(), nodes.at("left").wait()}) {
    EXPECT_EQ(side.status, 2);
    EXPECT_THAT(side.err, names_the_key);
  }

  start_node("left");
  const Finished checked = order("check");
  EXPECT_EQ(checked.status, 0) << checked.out;
  EXPECT_THAT(checked.out, AllOf(HasSubstr("640 × 480 at"), HasSubstr("its clock is 5.00"),
                                 testing::Not(HasSubstr("does not now see the tool"))));
  const Finished views =
      run_parvis({"calibrate", "views", kCell, "--yes", "--json", "-o", "views.json"}, folder);
  ASSERT_EQ(views.status, 0) << views.err;
  EXPECT_LT(views.json()["cameras"][0]["rms_px"].get<double>(), 2) << views.out;
  verdict();
}

// Nodes of the test's own, for a simulated robot.
class FaultyNode : public testing::Test {
 protected:
  Lan lan{0};
  TempDir folder;
  Words keys{"cameras.top.source=/dev/video0", "cameras.top.remote=true",
             fmt::format("network.domain={}", Lan::domain())};
  Cell cell = read_cell(Settings::load("delta-video", keys));
  NetworkOptions network = read_network(cell.settings.root()).options;
  std::vector<std::string> settings = vision_settings(cell, cell.cameras[0]);
};

TEST_F(FaultyNode, OfAnotherFormatIsRefused) {
  const auto topics = open_node_topics(network, [&](const NodeCall& call) {
    return NodeAnswer{kNodeFormat + 1, call.controller, 1, call.sent, {}, {}, "top", settings};
  });
  const Finished checked = run_parvis(Words{"check", "delta-video"} + set(keys));
  EXPECT_EQ(checked.status, 3);
  EXPECT_THAT(checked.out, HasSubstr("refused: the node speaks format 2"));
}

TEST_F(FaultyNode, HasItsNonFiniteAndFutureSightingsDroppedAndCounted) {
  NodeLink link(network, "top", settings);
  const std::jthread camera([&](const std::stop_token& stop) {
    for (int i = 0; !stop.stop_requested(); ++i, std::this_thread::sleep_for(15ms)) {
      const auto order = link.order();
      if (!order) continue;
      const Time time = real_now() + (i % 10 == 3 ? 1h : -20ms);
      NodeReport report{order->controller, 0, 0, time, {}, 640, 480};
      const Pixel pixel{i % 10 == 7 ? NAN : 400.0, 200};
      report.sightings.push_back(
          {{}, 0, Role::kTarget, 0, 1, {pixel}, 8, 0.1, 2, 0.75, 30, 12, 0, true});
      link.publish(report);
    }
  });
  const Finished finished = run_parvis(
      Words{"run", "delta-video", "--json", "--out", "run", "--duration", "1.5"} + set(keys),
      folder);
  ASSERT_EQ(finished.status, 0) << finished.err;
  EXPECT_THAT(finished.err, AllOf(HasSubstr("not finite"), HasSubstr("in the future")));
  const nlohmann::json summary = finished.json();
  const nlohmann::json& node = summary["timing"]["cameras"][0]["node"];
  const double tenth = node["frames"].get<double>() / 8;
  EXPECT_NEAR(node["dropped_invalid"].get<double>(), tenth, 2);
  EXPECT_NEAR(node["dropped_future"].get<double>(), tenth, 2);
  EXPECT_LT(summary["final_error_mm"].get<double>(), 5);
  EXPECT_THAT(slurp(folder / "run/sightings.csv"),
              AllOf(testing::Not(HasSubstr("nan")), HasSubstr(",2,0.75,30,12,0,1")));
}

}  // namespace
}  // namespace parvis::test
