#include "parvis/cell/robot_description.hpp"

#include "cell/config/robot_config.hpp"

namespace parvis {

RobotDescription read_robot_description(const std::string& cell,
                                        const std::vector<std::string>& overrides) {
  const Section table = Settings::load(cell, overrides).root().section("robot");
  const RobotConfig robot = read_robot_config(table);
  table.reject_unknown();
  return {robot.geometry, robot.masses};
}

}  // namespace parvis
