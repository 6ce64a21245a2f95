#include <fmt/core.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/model/task_setup.hpp"
#include "cell/record/run_log.hpp"
#include "cell/run/run.hpp"
#include "cell/run/wiring.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

// A missing command counts as zeros.
double difference(const Joints& computed, const Joints& logged, double unit) {
  double max = 0;
  for (int i = 0; i < std::max(computed.size(), logged.size()); ++i) {
    const double now = i < computed.size() ? computed[i] / unit : 0;
    max = std::max(max, std::abs(now - (i < logged.size() ? logged[i] : 0)));
  }
  return max;
}

double difference(const JointCommand& computed, const JointCommand& logged) {
  return std::max({difference(computed.position, logged.position, kDeg),
                   difference(computed.velocity, logged.velocity, kDeg),
                   difference(computed.torque, logged.torque, 1),
                   computed.tool == logged.tool ? 0.0 : 1.0});
}

}  // namespace

ReplayResult replay_run(const std::filesystem::path& folder,
                        const std::vector<std::string>& overrides) {
  if (std::error_code error; !std::filesystem::exists(folder / "cell.toml", error)) {
    throw InputError(fmt::format("{}: is not a run folder: it has no cell.toml", folder.string()));
  }
  Cell cell = read_cell(Settings::load(folder / "cell.toml", overrides), CellUse::kReplay);
  cell.scripted = SignalReader(folder, 0).begins_with_order();
  RunLogReader log(cell, folder);
  Inputs inputs;
  std::vector<JointCommand> recorded;
  ReplayResult result;
  if (!log.next(inputs, recorded)) return result;

  StoredViews views;
  if (cell.task->needs_views()) {
    const std::filesystem::path file = cell.views_file.value_or(folder / "views.json");
    views = views_in(cell, read_views_text(file));
  }
  Controller controller = make_controller(cell, views);
  Outputs outputs;
  do {
    // The log has no reading of the tool, but the first command repeats it.
    for (std::size_t i = 0; i < recorded.size(); ++i) inputs.joints[i].tool = recorded[i].tool;
    controller.tick(inputs, outputs);
    double off = 0;
    for (std::size_t i = 0; i < recorded.size(); ++i) {
      off = std::max(off, difference(outputs.robots[i].command, recorded[i]));
    }
    if (off > 0 && !result.first_difference_time)
      result.first_difference_time = to_seconds(inputs.time);
    result.max_difference = std::max(result.max_difference, off);
    ++result.ticks;
  } while (log.next(inputs, recorded));
  return result;
}

}  // namespace parvis
