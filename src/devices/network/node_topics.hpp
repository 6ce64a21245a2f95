#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "devices/network/network.hpp"
#include "parvis/tracking/sighting.hpp"

namespace parvis {

/// Of what nodes and controllers say to each other. Calls and answers keep their layout in every
/// format, so that two of different formats can still tell each other so.
inline constexpr std::uint32_t kNodeFormat = 1;

/// What a node is to look for. Both sides make the detectors from the cell file.
struct NodeJob {
  std::string name;
  bool target = true;
  bool tool = true;
  bool operator==(const NodeJob&) const = default;
};

struct NodeRefusal {
  std::uint64_t node = 0;
  std::string reason;
};

/// From the controller to all, several times a second. Each process picks its number at random.
struct NodeCall {
  std::uint32_t format = kNodeFormat;
  std::uint64_t controller = 0;
  Time sent{};
  std::vector<std::string> cameras{};
  NodeJob job{};
  std::vector<NodeRefusal> refusals{};
};

/// From a node, at once, to each call that names its camera.
struct NodeAnswer {
  std::uint32_t format = kNodeFormat;
  std::uint64_t controller = 0;
  std::uint64_t node = 0;
  Time called{};    ///< The call's `sent`.
  Time received{};  ///< On the node's clock; likewise the next.
  Time sent{};
  std::string camera{};
  std::vector<std::string> settings{};  ///< "key = value", sorted.
  bool busy = false;                    ///< It serves another controller.
  bool ended = false;                   ///< Its camera is a recording, which is over.
  std::string trouble{};                ///< Why no frames come.
};

/// What one frame showed.
struct NodeReport {
  std::uint64_t controller = 0;
  std::uint64_t node = 0;
  std::uint32_t number = 0;  ///< Counts the node's frames.
  Time time{};               ///< The middle of the exposure, on the node's clock.
  Duration work{};           ///< From the frame's arrival until it was sent.
  int width = 0;
  int height = 0;
  Sightings sightings{};  ///< Their `time` and `camera` are not sent.
};

/// The controller's end. No message is repeated for being lost: it would come too late.
class ControllerTopics {
 public:
  virtual ~ControllerTopics() = default;
  virtual void send(const NodeCall& call) = 0;
};

class NodeTopics {
 public:
  virtual ~NodeTopics() = default;
  virtual void send(const NodeReport& report) = 0;
};

using Answerer = std::optional<NodeAnswer>(const NodeCall& call);

/// Both throw DeviceError if the network cannot be opened.
[[nodiscard]] std::unique_ptr<ControllerTopics> open_controller_topics(
    const NetworkOptions& options, const MessageHandler<NodeAnswer>& on_answer,
    const MessageHandler<NodeReport>& on_report);
[[nodiscard]] std::unique_ptr<NodeTopics> open_node_topics(const NetworkOptions& options,
                                                           const std::function<Answerer>& answer);

}  // namespace parvis
