#include "parvis/cell/simulation.hpp"

#include <fmt/core.h>

#include "cell/load/read_cell.hpp"
#include "cell/model/task_setup.hpp"
#include "parvis/core/error.hpp"
#include "sim/simulator.hpp"

namespace parvis {

struct Simulation::Parts {
  explicit Parts(Cell read) : cell(std::move(read)), simulator(*cell.rig, cell.seed) {}

  [[nodiscard]] int robot(int index) const {
    if (index >= 0 && index < std::ssize(cell.robots)) return index;
    throw InputError(fmt::format("there is no robot {}: the cell has {}, counted from 0", index,
                                 cell.robots.size()));
  }
  [[nodiscard]] const std::string& camera(int index) const {
    if (index >= 0 && index < std::ssize(cell.cameras) && cell.cameras[index].simulated()) {
      return cell.cameras[index].name;
    }
    throw InputError(
        fmt::format("there is no simulated camera {}: the cell has {} cameras, counted from 0",
                    index, cell.cameras.size()));
  }

  Cell cell;
  Simulator simulator;
};

Simulation::Simulation(const std::string& cell, const std::vector<std::string>& overrides) {
  Cell read = read_cell(Settings::load(cell, overrides));
  if (!read.simulated_drive()) {
    table_of(read.settings.root(), "drive", read.robots.front().name)
        .fail("type", "a Simulation needs \"sim\"");
  }
  parts_ = std::make_unique<Parts>(std::move(read));
  if (parts_->cell.task->type.looks) parts_->simulator.start_motion({});
  for (int i = 0; i < std::ssize(parts_->cell.robots); ++i) drive(i).enable();
}

Simulation::Simulation(Simulation&&) noexcept = default;
Simulation& Simulation::operator=(Simulation&&) noexcept = default;
Simulation::~Simulation() = default;

Time Simulation::now() const noexcept { return parts_->simulator.now(); }
void Simulation::step(Duration duration) { parts_->simulator.advance_to(now() + duration); }

Drive& Simulation::drive(int robot) { return parts_->simulator.drive(parts_->robot(robot)); }

std::optional<Frame> Simulation::next_frame(int camera) {
  return parts_->simulator.camera(parts_->camera(camera)).next(now());
}

Pose Simulation::true_pose(int robot) const {
  return parts_->simulator.truth(parts_->robot(robot)).tool_pose;
}

std::optional<Eigen::Vector3d> Simulation::true_goal() const {
  return parts_->simulator.truth().goal;
}

Pixel Simulation::true_pixel(const Eigen::Vector3d& point, int camera) const {
  const Eigen::Vector2d pixel = parts_->simulator.true_pixel(parts_->camera(camera), point);
  return {pixel.x(), pixel.y()};
}

}  // namespace parvis
