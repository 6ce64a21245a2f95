#include "devices/network/node_link.hpp"

#include <algorithm>

#include "devices/io/port.hpp"
#include "devices/network/node_roster.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

constexpr Duration kControllerSilence = std::chrono::seconds(1);

}  // namespace

NodeLink::NodeLink(const NetworkOptions& options, std::string camera,
                   std::vector<std::string> settings)
    : identity_(random_identity()),
      answer_{.node = identity_, .camera = std::move(camera), .settings = std::move(settings)},
      topics_(open_node_topics(options, [this](const NodeCall& call) { return answer(call); })) {}

std::optional<NodeAnswer> NodeLink::answer(const NodeCall& call) {
  const Time now = real_now();
  const std::scoped_lock lock(mutex_);
  if (std::ranges::count(call.cameras, answer_.camera) == 0) return std::nullopt;
  NodeAnswer answer = answer_;
  if (std::exchange(answer.controller, call.controller) != call.controller) {
    answer.trouble.clear();
    answer.ended = false;
  }
  answer.called = call.sent;
  answer.received = now;
  answer.busy =
      order_ && order_->controller != call.controller && now - called_ < kControllerSilence;
  if (!answer.busy) {
    if (call.format == kNodeFormat) {
      order_ = {call.controller, call.job};
      called_ = now;
    }
    const auto refusal = std::ranges::find(call.refusals, identity_, &NodeRefusal::node);
    if (refusal != call.refusals.end()) refusal_ = printable(refusal->reason);
  }
  answer.sent = real_now();
  return answer;
}

std::optional<NodeLink::Order> NodeLink::order() const {
  const std::scoped_lock lock(mutex_);
  if (refusal_) throw InputError("the controller has refused this node: " + *refusal_);
  return real_now() - called_ < kControllerSilence ? order_ : std::nullopt;
}

void NodeLink::publish(NodeReport report) {
  report.node = identity_;
  report.number = frames_++;
  // Two frames lost in a row brake the robot, and asking for a lost one would take too long.
  topics_->send(report);
  topics_->send(report);
}

void NodeLink::set_condition(std::uint64_t controller, std::string trouble, bool ended) {
  const std::scoped_lock lock(mutex_);
  answer_.controller = controller;
  answer_.trouble = std::move(trouble);
  answer_.ended = ended;
}

}  // namespace parvis
