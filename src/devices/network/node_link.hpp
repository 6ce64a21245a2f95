#pragma once

#include <mutex>

#include "devices/network/node_topics.hpp"

namespace parvis {

/// A node's side of the network. It answers calls on a thread of its own, and serves one
/// controller at a time: the first that calls for its camera, until that one falls silent.
class NodeLink {
 public:
  /// `settings` are "key = value", sorted. Throws DeviceError.
  NodeLink(const NetworkOptions& options, std::string camera, std::vector<std::string> settings);

  struct Order {
    std::uint64_t controller = 0;
    NodeJob job;
    bool operator==(const Order&) const = default;
  };
  /// What to look for, or nothing while no controller calls. Throws InputError once refused.
  [[nodiscard]] std::optional<Order> order() const;

  /// Fills in the report's `node` and `number`.
  void publish(NodeReport report);
  /// Tells `controller` why no frames come, if none do. It says nothing to the next one.
  void set_condition(std::uint64_t controller, std::string trouble, bool ended);

 private:
  [[nodiscard]] std::optional<NodeAnswer> answer(const NodeCall& call);

  std::uint64_t identity_;
  std::uint32_t frames_ = 0;
  mutable std::mutex mutex_;  // Guards the next four.
  NodeAnswer answer_;
  std::optional<Order> order_;
  Time called_{};
  std::optional<std::string> refusal_;
  std::unique_ptr<NodeTopics> topics_;  // Last, so that it ends first.
};

}  // namespace parvis
