#pragma once

#include <map>

#include "devices/network/clock_fit.hpp"
#include "devices/network/node_topics.hpp"

namespace parvis {

/// A camera that the controller wants a node for.
struct WantedCamera {
  std::string name;
  std::vector<std::string> settings{};  ///< "key = value", sorted.
  int width = 0;                        ///< Of its calibration; 0 to take the first frame's.
  int height = 0;
};

struct NodeCounts {
  std::int64_t frames = 0;  ///< Admitted.
  std::int64_t lost = 0;    ///< Frames that were sent and never came.
  /// Sightings that were dropped, with the rest of their frame.
  std::int64_t invalid = 0;
  std::int64_t future = 0;
  std::int64_t stale = 0;
  int refusals = 0;
  int returns = 0;  ///< How often a node has come back after a silence, or replaced another.
};

struct NodeStatus {
  NodeCounts counts;
  std::string trouble;   ///< Why no frames come; empty while they should.
  bool refused = false;  ///< The last node that offered itself was, and `trouble` says why.
  bool ended = false;
  double offset = 0;  ///< By which the node's clock is ahead.
  double drift = 0;
  double round_trip = 0;
};

/// The controller's judgement of nodes: which one serves each camera, what its clock reads, and
/// which of its frames may be believed. It has neither sockets nor a clock, and trusts no message.
class NodeRoster {
 public:
  NodeRoster(std::uint64_t controller, NodeJob job, std::vector<WantedCamera> cameras);

  [[nodiscard]] NodeCall call(Time now);
  void hear(const NodeAnswer& answer, Time now);

  struct Admitted {
    std::size_t camera;  ///< Its index among those wanted.
    Time time;           ///< On the controller's clock.
  };
  [[nodiscard]] std::optional<Admitted> admit(const NodeReport& report, Time now);

  [[nodiscard]] NodeStatus status(std::size_t camera, Time now) const;
  /// What the user should be told since the last time.
  [[nodiscard]] std::vector<std::string> take_warnings();

 private:
  struct CameraSlot {
    WantedCamera wanted;
    std::optional<std::uint64_t> node{};
    Time heard{};
    ClockFit clock{};
    std::optional<std::uint32_t> last_number{};
    std::uint64_t rival = 0;  // another node that offers this camera
    Time rival_since{};
    std::string trouble{};
    bool refused = false;
    bool ended = false;
    NodeCounts counts{};
  };
  struct Refused {
    std::string reason;
    Time heard{};
  };

  void refuse(CameraSlot& slot, std::uint64_t node, const std::string& reason, Time now);
  [[nodiscard]] bool assign_node(CameraSlot& slot, std::uint64_t node, Time now);
  [[nodiscard]] bool has_wanted_size(CameraSlot& slot, const NodeReport& report, Time now);
  void drop(const CameraSlot& slot, const NodeReport& report, std::int64_t& count,
            std::string_view why);
  void warn(std::string text);

  std::uint64_t controller_;
  NodeJob job_;
  std::vector<CameraSlot> slots_;
  std::map<std::uint64_t, Refused> refused_;
  std::vector<std::string> warnings_;
};

/// A number for a node or a controller that no other has.
[[nodiscard]] std::uint64_t random_identity();

}  // namespace parvis
