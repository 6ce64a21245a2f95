#include "cell/config/network_config.hpp"

#include <fmt/core.h>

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
  constexpr std::size_t kMaxPeers = 32;
  options.peers = network.texts("peers");
  if (options.peers.size() > kMaxPeers) {
    network.fail("peers", fmt::format("may name at most {} machines", kMaxPeers));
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

}  // namespace parvis
