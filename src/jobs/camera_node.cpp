#include "jobs/camera_node.hpp"

#include <fmt/core.h>

#include "cell/calibrate/mark_pair.hpp"
#include "cell/calibrate/robot_survey.hpp"
#include "cell/calibrate/view_grid.hpp"
#include "cell/cameras/camera_source.hpp"
#include "cell/cameras/node_settings.hpp"
#include "cell/config/network_config.hpp"
#include "cell/model/task_setup.hpp"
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

struct DetectorJob {
  std::string name;
  std::function<DetectorSelection()> select;
};

// Every job that a controller of this cell can ask for, but its task's own.
std::vector<DetectorJob> detector_jobs(const Cell& cell) {
  std::vector<DetectorJob> jobs{
      {"", [&cell] { return DetectorSelection{.candidates = cell.task->type.follows}; }},
      {kPlatformJob, [&cell] { return platform_detectors(cell); }},
      {kMarkPairJob, [&cell] { return mark_pair_detectors(cell); }}};
  for (int i = 0; i < std::ssize(cell.robots); ++i) {
    jobs.push_back({mark_job(cell.robots[i]), [&cell, i] { return mark_detectors(cell, i); }});
  }
  return jobs;
}

// The detectors that the controller would have made, by the name that it gave them.
DetectorSelection detectors_of_job(const Cell& cell, const NodeJob& job) {
  DetectorSelection selection;
  cell.task->adjust(cell, selection);
  for (const DetectorJob& known : detector_jobs(cell)) {
    if (known.name == job.name) selection = known.select();
  }
  if (job.name != selection.job) {
    throw InputError(fmt::format("it does not know the job '{}'", printable(job.name)));
  }
  selection.target = job.target;
  selection.tool = job.tool;
  return selection;
}

class CameraNode {
 public:
  CameraNode(const Cell& cell, int index, JobMonitor& monitor)
      : cell_(cell), index_(index), monitor_(monitor), source_(cell.cameras[index]) {
    source_.test(CameraPipeline(cell, index, {}, monitor), monitor);
  }

  // What goes wrong with one controller's job is told to it, and leaves the node ready for the
  // next.
  void step(NodeLink& link) {
    const auto order = link.order();
    monitor_.progress(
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
      monitor_.warn(failure_);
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
    pipeline_.emplace(cell_, index_, detectors_of_job(cell_, order.job), monitor_);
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
  JobMonitor& monitor_;
  CameraSource source_;
  std::optional<NodeLink::Order> order_;
  std::optional<CameraPipeline> pipeline_;
  Time origin_{};
  std::string failure_;
  NodeTally tally_;
};

}  // namespace

NodeTally run_camera_node(const Cell& cell, const std::string& camera, JobMonitor& monitor) {
  const int index = remote_camera_index(cell, camera);
  CameraNode node(cell, index, monitor);
  NodeLink link(read_network(cell.settings.root()).options, camera,
                vision_settings(cell, cell.cameras[index]));
  while (!monitor.interrupted()) node.step(link);
  return node.tally();
}

}  // namespace parvis
