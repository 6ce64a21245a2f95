#pragma once

#include "cell/model/cell.hpp"

namespace parvis {

/// For moves that only the joint limits and the singularities are to bound.
[[nodiscard]] inline Cell without_work_box(Cell cell) {
  for (CellRobot& robot : cell.robots) robot.model.work_box.size.setConstant(1e4);
  return cell;
}

}  // namespace parvis
