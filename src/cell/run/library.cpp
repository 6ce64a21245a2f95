// The public Loop and run(), on top of what the program uses.

#include "cell/run/library.hpp"

#include <fmt/core.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/model/task_setup.hpp"
#include "cell/run/callers_detections.hpp"
#include "cell/run/wiring.hpp"
#include "parvis/cell/loop.hpp"
#include "parvis/cell/run.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

class CallersStop final : public JobMonitor {
 public:
  explicit CallersStop(std::function<bool()> stop) : stop_(std::move(stop)) {}
  [[nodiscard]] bool interrupted() const override { return stop_ && stop_(); }

 private:
  std::function<bool()> stop_;
};

class CallersDetector final : public RunHook {
 public:
  explicit CallersDetector(const RunRequest& request) : request_(request) {}

  void prepare(DetectorSelection& selection) override {
    selection.target_detector = [this](int camera, const DetectorContext& /*context*/) {
      auto detector = request_.detector(camera);
      if (!detector) throw InputError(fmt::format("no detector was made for camera {}", camera));
      return detector;
    };
  }

 private:
  const RunRequest& request_;
};

}  // namespace

struct Loop::Parts {
  Controller controller;
  Duration period;
  std::vector<CameraPipeline> cameras{};
  Outputs outputs{};
};

Loop::Loop(const std::string& cell, const std::vector<std::string>& overrides) {
  const Cell read = read_cell(Settings::load(cell, overrides));
  if (read.simulated_drive()) {
    // Or real motors would go without joint limits, a slow start, and their own cameras' views.
    table_of(read.settings.root(), "drive", read.robots.front().name)
        .fail("type", "a Loop drives your own motors, so it needs \"custom\"");
  }
  require_joint_limits(read);
  JobMonitor silent;
  const StoredViews views =
      views_in(read, read.task->needs_views() ? obtain_views(read, silent) : "");
  parts_ = std::make_unique<Parts>(
      Parts{make_controller(read, views), from_seconds(read.model().period)});
  const DetectorSelection selection = detectors_for(read, views);
  for (int i = 0; i < std::ssize(read.cameras); ++i) {
    parts_->cameras.emplace_back(read, i, selection, silent);
  }
}

Loop::Loop(Loop&&) noexcept = default;
Loop& Loop::operator=(Loop&&) noexcept = default;
Loop::~Loop() = default;

Duration Loop::period() const noexcept { return parts_->period; }

const Sightings& Loop::look(int camera, const Frame& frame) {
  if (camera < 0 || camera >= std::ssize(parts_->cameras)) {
    throw InputError(fmt::format("there is no camera {}: the cell has {}, counted from 0", camera,
                                 parts_->cameras.size()));
  }
  return parts_->cameras[camera].process(frame);
}

const Outputs& Loop::tick(const Inputs& inputs) noexcept {
  parts_->controller.tick(inputs, parts_->outputs);
  return parts_->outputs;
}

RunOutcome run(const RunRequest& request) {
  return run_request(read_cell(Settings::load(request.cell, request.overrides)), request);
}

RunOutcome run_request(const Cell& cell, const RunRequest& request, std::shared_ptr<RunHook> hook) {
  if (request.detector && request.detect) throw InputError("give `detector` or `detect`, not both");
  const auto custom = std::ranges::count_if(cell.robots, &CellRobot::custom);
  if (custom != std::ssize(request.drives) || std::ranges::count(request.drives, nullptr) > 0) {
    throw InputError(fmt::format("{}: has {} drives of type \"custom\", but {} were given",
                                 request.cell, custom,
                                 std::ranges::count_if(request.drives, std::identity())));
  }
  RunOptions options{request.folder};
  options.io.consented = true;
  options.io.custom_drives = request.drives;
  if (request.detector) options.hooks.push_back(std::make_shared<CallersDetector>(request));
  if (request.detect) options.hooks.push_back(make_callers_detections(cell, request.detect));
  if (hook) options.hooks.push_back(std::move(hook));

  CallersStop monitor(request.stop);
  const RunResult result = run_cell(cell, options, monitor);
  RunOutcome outcome{result.end, result.message, result.folder, std::nullopt,
                     result.summary.at("warnings").get<std::vector<std::string>>()};
  if (const auto error = result.summary.find("rms_error_mm");
      error != result.summary.end() && error->is_number()) {
    outcome.rms_error = error->get<double>() * kMm;
  }
  return outcome;
}

}  // namespace parvis
