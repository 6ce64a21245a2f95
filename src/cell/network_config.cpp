#include "cell/network_config.hpp"

#include <fmt/core.h>

#include <set>

#include "cell/pre_plan.hpp"
#include "cell/task_setup.hpp"
#include "core/text.hpp"

namespace parvis {
namespace {

bool is_made_of(std::string_view text, std::string_view besides_alphanumerics) {
  return !text.empty() && text.size() <= 200 && std::ranges::all_of(text, [&](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           besides_alphanumerics.find(c) != std::string_view::npos;
  });
}

std::string read_ros_prefix(const Section& ros) {
  const std::string given = ros.text("namespace", "parvis");
  std::string prefix = "/";
  for (const std::string_view part : split(given, '/')) {
    if (part.empty()) continue;
    if (!is_made_of(part, "_") || std::isdigit(static_cast<unsigned char>(part[0])) != 0 ||
        given.size() > 200) {
      ros.fail("namespace", fmt::format("'{}' is no ROS name; write it as lab/delta_1", given));
    }
    prefix += std::string(part) + "/";
  }
  return prefix;
}

// A task with detectors of its own may have their keys in any table but these.
bool is_controllers_own(const std::string& table) {
  static const std::set<std::string> kTables{"robot",   "robots",  "drive",      "drives",
                                             "cameras", "control", "guard",      "sim",
                                             "network", "ros",     "calibration"};
  return kTables.contains(table);
}

}  // namespace

NetworkConfig read_network(const Section& root) {
  const Section network = root.section("network");
  NetworkConfig config;
  NetworkOptions& options = config.options;
  options.domain = network.integer("domain", {0, 232}, 0);
  if (network.has("interface")) {
    options.interface = network.text("interface");
    if (!is_made_of(options.interface, "._-")) {
      network.fail("interface", "needs an interface's name, such as \"eth0\"");
    }
  }
  constexpr std::size_t kMostPeers = 32;
  options.peers = network.texts("peers");
  if (options.peers.size() > kMostPeers) {
    network.fail("peers", fmt::format("may name at most {} machines", kMostPeers));
  }
  for (const std::string& peer : options.peers) {
    if (is_made_of(peer, "._-")) continue;
    network.fail("peers", fmt::format("'{}' is no IPv4 address or host name; write a list such as "
                                      "[\"192.168.1.10\", \"vision-1\"], without ports",
                                      peer));
  }
  config.wait = network.number("wait_s", {0.1, 3600}, 10);
  return config;
}

std::optional<RosConfig> read_ros(const Section& root) {
  if (!root.has("ros")) return std::nullopt;
  const Section ros = root.section("ros");
  RosConfig config{read_ros_prefix(ros), ros.text("frame_id", "parvis"),
                   1 / ros.number("rate_hz", {0.1, 1000}, 100)};
  if (!is_made_of(config.frame, "_-/."))
    ros.fail("frame_id", "needs a name, such as \"base_link\"");
  return config;
}

void check_network(const Cell& cell, CellUse use) {
  const Section& root = cell.settings.root();
  const bool ros = read_ros(root).has_value();
  const auto remote = std::ranges::find_if(cell.cameras, &CameraConfig::remote);
  if (ros || remote != cell.cameras.end() || root.has("network")) std::ignore = read_network(root);

  const std::string missing = missing_network_support();
  if (missing.empty() || use == CellUse::kReplay) return;
  if (ros) root.fail("ros", missing);
  if (remote != cell.cameras.end()) {
    root.section("cameras").section(remote->name).fail("remote", missing);
  }
}

std::vector<std::string> vision_settings(const Cell& cell, const CameraConfig& camera) {
  const Section& root = cell.settings.root();
  std::set<std::string> tables{"target", "tool", "landmarks", "boards"};
  Lookout lookout;
  cell.task->adjust(cell, lookout);
  if (lookout.target_detector || lookout.tool_detector || lookout.landmarks) {
    tables.insert("task");
    for (const std::string& table : root.section_names()) {
      if (!is_controllers_own(table)) tables.insert(table);
    }
  }
  // Steadying by markers takes the tool's height from the task's offset.
  if (camera.stabilize.kind == StabilizeSpec::Kind::kMarkers) tables.insert("task");

  std::vector<std::string> settings = root.section("cameras").section(camera.name).resolved();
  for (const std::string& table : tables) {
    std::ranges::move(root.section(table).resolved(), std::back_inserter(settings));
  }
  for (const CellRobot& robot : cell.robots) {
    if (robot.name.empty()) continue;
    std::ignore =
        mark_of(cell, static_cast<int>(&robot - cell.robots.data()));  // fills in defaults
    const Section mark = table_of(root, "robot", robot.name).section("mark");
    std::ranges::move(mark.resolved(), std::back_inserter(settings));
  }
  std::erase_if(settings, [&](const std::string& line) {
    return line.starts_with(fmt::format("cameras.{}.source =", camera.name)) ||
           line.starts_with("task.duration_s =");
  });
  std::ranges::sort(settings);
  return settings;
}

}  // namespace parvis
