#include "cell/io/open_cell_io.hpp"

#include <fmt/format.h>

#include "cell/model/cell.hpp"
#include "devices/drives/drive_options.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

void require_joint_limits(const Cell& cell) {
  for (const CellRobot& robot : cell.robots) {
    if (cell.simulated_drive() || robot.config.joint_limits) continue;
    table_of(cell.settings.root(), "robot", robot.name)
        .fail("joint_limits_deg", "is needed with a real drive");
  }
}

void require_consent(const Cell& cell, const CellIoOptions& options) {
  require_joint_limits(cell);
  std::vector<std::string> ports;
  for (const CellRobot& robot : cell.robots) {
    if (robot.drive) ports.push_back(robot.drive->port);
  }
  if (ports.empty() || options.consented) return;
  const std::string what = fmt::format("will move the real robot on {}", fmt::join(ports, ", "));
  if (!options.ask ||
      !options.ask("This " + what + ". Is its reach clear, and the emergency stop at hand?")) {
    throw InputError("this " + what + "; clear its reach, and confirm with --yes");
  }
}

std::unique_ptr<CellIo> open_cell_io(const Cell& cell, const CellIoOptions& options,
                                     JobMonitor& monitor) {
  if (options.open) return options.open(options.selection);
  if (!cell.real_time()) return open_simulated_io(cell, options, monitor);
  if (std::ranges::any_of(cell.cameras, &CameraConfig::simulated)) {
    cell.settings.root().fail("cameras",
                              "a simulated camera cannot work beside a live one or a real drive");
  }
  std::size_t custom = 0;
  for (const CellRobot& robot : cell.robots) {
    if (!robot.custom() || ++custom <= options.custom_drives.size()) continue;
    table_of(cell.settings.root(), "drive", robot.name)
        .fail("type", "a custom drive is for your own program, which hands it to parvis::run");
  }
  require_consent(cell, options);
  return open_real_time_io(cell, options, monitor);
}

}  // namespace parvis
