// What a sighting costs the control thread when few nodes publish, and when many do. The nodes
// send through real sockets, and the time is that of taking their frames over and of the tick.

#include <benchmark/benchmark.h>
#include <fmt/core.h>

#include <deque>

#include "cell/cameras/camera_feeds.hpp"
#include "cell/cameras/node_settings.hpp"
#include "cell/config/network_config.hpp"
#include "cell/load/read_cell.hpp"
#include "devices/network/node_link.hpp"
#include "support/toy_cell.hpp"

namespace parvis {
namespace {

using namespace std::chrono_literals;

Cell cell_of_nodes(int count) {
  std::vector<std::string> keys{"network.domain=91"};
  for (int i = 0; i < count; ++i) {
    const std::string name = i == 0 ? "left" : (i == 1 ? "right" : fmt::format("more{:02}", i));
    keys.push_back(fmt::format("cameras.{}.source=/dev/video0", name));
    keys.push_back(fmt::format("cameras.{}.remote=true", name));
  }
  return read_cell(Settings::load("delta-lab", keys));
}

// Each node in turn sees the target circle, a frame every 48 ms.
void publish_circle(std::deque<NodeLink>& nodes, const std::stop_token& stop) {
  Time due = real_now();
  for (int i = 0; !stop.stop_requested(); i = (i + 1) % static_cast<int>(nodes.size())) {
    std::this_thread::sleep_until(due += Duration(48ms) / std::ssize(nodes));
    const auto order = nodes[i].order();
    if (!order) continue;
    NodeReport report{order->controller, 0, 0, real_now() - 50ms, {}, 640, 480};
    const double t = to_seconds(report.time);
    const Eigen::Vector2d pixel =
        test::toy_pixel(test::ToyCell::azimuth(i), {0.08 * std::cos(t), 0.08 * std::sin(t), -0.46});
    report.sightings.push_back(
        {{}, 0, Role::kTarget, 0, 1, {Pixel{pixel.x(), pixel.y()}}, 8, 0.05});
    nodes[i].publish(report);
  }
}

void nodes(benchmark::State& state) {
  if (const std::string missing = missing_network_support(); !missing.empty()) {
    return state.SkipWithError(missing.c_str());
  }
  const int count = static_cast<int>(state.range(0));
  const Cell cell = cell_of_nodes(count);
  std::deque<NodeLink> links;
  for (const CameraConfig& camera : cell.cameras) {
    links.emplace_back(read_network(cell.settings.root()).options, camera.name,
                       vision_settings(cell, camera));
  }
  const std::jthread publisher([&](const std::stop_token& stop) { publish_circle(links, stop); });
  JobMonitor silent;
  CameraFeeds feeds(cell, {}, silent);
  test::ToyCell loop(test::ToyCell::follow_options(), count);
  loop.dead.fill(true);  // its own cameras

  const Time origin = real_now();
  feeds.start(origin);
  CameraFeeds::Arrivals arrivals;
  std::vector<double> costs;
  double following = 0;
  while (state.KeepRunning()) {
    double took = 0;
    do {
      loop.act();
      std::this_thread::sleep_until(origin + from_seconds(loop.t()));
      loop.sense();
      const Time start = real_now();
      std::ignore = feeds.collect(loop.inputs, arrivals, {});
      loop.think();
      took = to_seconds(real_now() - start);
    } while (arrivals.empty());
    costs.push_back(took / static_cast<double>(loop.inputs.sightings.size()));
    state.SetIterationTime(costs.back());
    following += loop.outputs.target == TargetState::kSeen ? 1 : 0;
  }
  std::ranges::sort(costs);
  state.counters["median_us"] = costs[costs.size() / 2] * 1e6;
  state.counters["share_following"] = following / static_cast<double>(costs.size());
}

// Four seconds each.
BENCHMARK(nodes)->Name("tick-per-sighting/parvis")->Arg(2)->Iterations(166)->UseManualTime();
BENCHMARK(nodes)->Name("tick-per-sighting/parvis")->Arg(16)->Iterations(1333)->UseManualTime();

}  // namespace
}  // namespace parvis
