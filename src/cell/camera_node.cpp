#include "cell/camera_node.hpp"

#include <fmt/core.h>

#include "cell/camera_source.hpp"
#include "cell/mark_pair.hpp"
#include "cell/network_config.hpp"
#include "cell/pre_plan.hpp"
#include "cell/robot_survey.hpp"
#include "cell/task_setup.hpp"
#include "core/text.hpp"
#include "devices/network/node_link.hpp"

namespace parvis {
namespace {

int remote_camera_index(const Cell& cell, const std::string& name) {
  const auto camera = std::ranges::find(cell.cameras, name, &CameraConfig::name);
  const Section cameras = cell.settings.root().section("cameras");
  if (cell.cameras.empty()) cameras.fail("", "a node needs a camera; add [cameras.NAME]");
  if (camera == cell.cameras.end()) {
    throw InputError(fmt::format("--camera {}: {} has no such camera; {}", name,
                                 cell.settings.name(), suggest(name, cameras.section_names())));
  }
  if (!camera->remote) cameras.section(name).fail("", "needs remote = true to run as a node");
  return static_cast<int>(camera - cell.cameras.begin());
}

// The detectors that the controller would have made, by the name that it gave them.
Lookout lookout_of_job(const Cell& cell, const NodeJob& job) {
  Lookout lookout;
  cell.task->adjust(cell, lookout);
  if (job.name.empty()) {
    lookout = {};
  } else if (job.name == "boards") {
    lookout = platform_lookout(cell);
  } else if (job.name == "pair") {
    lookout = mark_pair_lookout(cell);
  } else if (job.name.starts_with("mark-")) {
    const auto robot =
        std::ranges::find(cell.robots, job.name.substr(job.name.find('-') + 1), &CellRobot::name);
    if (robot != cell.robots.end())
      lookout = mark_lookout(cell, static_cast<int>(robot - cell.robots.begin()));
  }
  if (job.name != lookout.job) {
    throw InputError(fmt::format("it does not know the job '{}'", printable(job.name)));
  }
  lookout.target = job.target;
  lookout.tool = job.tool;
  return lookout;
}

class CameraNode {
 public:
  CameraNode(const Cell& cell, int index, Observer& observer)
      : cell_(cell), index_(index), observer_(observer), source_(cell.cameras[index]) {
    source_.test(CameraPipeline(cell, index, {}, observer), observer);
  }

  // What goes wrong with one controller's job is told to it, and leaves the node ready for the
  // next.
  void step(NodeLink& link) {
    const auto order = link.order();
    observer_.progress(
        order ? "Serving a controller (Ctrl-C ends)" : "Waiting for a controller (Ctrl-C ends)", 0);
    try {
      if (order && order != order_) begin(*order);
      if (order && pipeline_) {
        look(link);
      } else {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
      }
    } catch (const Error& error) {
      failure_ = error.what();
      observer_.warn(failure_);
      pipeline_.reset();
    }
    link.set_condition(order_ ? order_->controller : 0,
                       failure_.empty() ? source_.status().trouble : failure_, source_.ended());
  }

  [[nodiscard]] const NodeTally& tally() const { return tally_; }

 private:
  void begin(const NodeLink::Order& order) {
    order_ = order;
    ++tally_.controllers;
    failure_.clear();
    pipeline_.emplace(cell_, index_, lookout_of_job(cell_, order.job), observer_);
    if (!cell_.cameras[index_].live) source_ = CameraSource(cell_.cameras[index_]);
    origin_ = real_now();
  }

  void look(NodeLink& link) {
    const std::optional<Frame> frame = source_.newest(origin_);
    if (!frame) return;
    const Time received = real_now();
    NodeReport report{.controller = order_->controller,
                      .width = frame->width,
                      .height = frame->height,
                      .sightings = pipeline_->process(*frame)};
    report.time = report.sightings[0].time + origin_.time_since_epoch();
    report.work = real_now() - received;
    link.publish(report);
    ++tally_.frames;
  }

  const Cell& cell_;
  int index_;
  Observer& observer_;
  CameraSource source_;
  std::optional<NodeLink::Order> order_;
  std::optional<CameraPipeline> pipeline_;
  Time origin_{};
  std::string failure_;
  NodeTally tally_;
};

}  // namespace

NodeTally run_camera_node(const Cell& cell, const std::string& camera, Observer& observer) {
  const int index = remote_camera_index(cell, camera);
  CameraNode node(cell, index, observer);
  NodeLink link(read_network(cell.settings.root()).options, camera,
                vision_settings(cell, cell.cameras[index]));
  while (!observer.interrupted()) node.step(link);
  return node.tally();
}

}  // namespace parvis
