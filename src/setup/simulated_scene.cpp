#include "setup/simulated_scene.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <fstream>

#include "devices/drives/drive_options.hpp"
#include "devices/io/port.hpp"
#include "jobs/found_devices.hpp"
#include "parvis/core/error.hpp"
#include "sim/conveyor.hpp"
#include "sim/simulator.hpp"

namespace parvis {

void stage_for_setup(Simulator& simulator, const Cell& cell) {
  if (cell.rig->motion) simulator.start_motion(simulator.now());
  if (Conveyor* conveyor = conveyor_of(simulator.actor())) conveyor->set_running(false);
}

nlohmann::json emulated_scene(const CellRobot& robot) {
  if (!robot.drive || !robot.drive->port.starts_with("/dev/pts/")) return {};
  std::ifstream file(std::filesystem::path(kEmulatorFolder) / "scene.json");
  const nlohmann::json scene = nlohmann::json::parse(file, nullptr, false);
  return scene.is_object() ? scene : nlohmann::json();
}

void order_emulator(const std::string& order) {
  const std::filesystem::path path = std::filesystem::path(kEmulatorFolder) / "user";
  const Descriptor fifo(is_fifo(path) ? open(path.c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC) : -1);
  const std::string line = order + '\n';
  if (write(fifo.get(), line.data(), line.size()) != std::ssize(line)) {
    throw InputError("no emulator takes orders here; start it with --uncalibrated");
  }
}

}  // namespace parvis
