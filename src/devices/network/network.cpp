#include "devices/network/network.hpp"

#include <algorithm>

#include "devices/network/node_topics.hpp"
#include "devices/network/ros_topics.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

std::string printable(std::string text) {
  constexpr std::size_t kMaxLength = 600;
  if (text.size() > kMaxLength) text = text.substr(0, kMaxLength) + "...";
  std::ranges::replace_if(text, [](unsigned char c) { return c < ' ' || c == 0x7F; }, ' ');
  return text;
}

#if PARVIS_WITH_DDS

std::string missing_network_support() { return {}; }

#else

std::string missing_network_support() {
  return "needs DDS, which this Parvis was built without; install cyclonedds-dev and "
         "cyclonedds-tools, and build with -DPARVIS_WITH_DDS=ON";
}

std::unique_ptr<ControllerTopics> open_controller_topics(const NetworkOptions&,
                                                         const MessageHandler<NodeAnswer>&,
                                                         const MessageHandler<NodeReport>&) {
  throw InputError("a remote camera " + missing_network_support());
}

std::unique_ptr<NodeTopics> open_node_topics(const NetworkOptions&,
                                             const std::function<Answerer>&) {
  throw InputError("a node " + missing_network_support());
}

std::unique_ptr<RosTopics> open_ros_topics(const NetworkOptions&, const RosLayout&,
                                           const RosHandlers&) {
  throw InputError("ROS " + missing_network_support());
}

#endif

}  // namespace parvis
