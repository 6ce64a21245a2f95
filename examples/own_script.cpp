// Your own job, on a cell that sees, moves and grips: hover over the ball, then lift.

#include <iostream>
#include <parvis/cell/connection.hpp>
#include <parvis/core/error.hpp>
#include <parvis/core/units.hpp>

int main() try {
  using namespace std::chrono_literals;
  parvis::Connection cell(
      {.cell = "delta-lab", .overrides = {"calibration.grid_mm=[125,125,112.5]"}});
  cell.move_to(Eigen::Vector3d(0, 0, -0.3));
  if (!cell.wait_for_object(2s)) throw parvis::JobError("there is no ball");

  cell.follow();
  while (cell.state().error.value_or(1) > 1 * parvis::kMm) cell.wait(20ms);
  cell.grip(true);
  cell.wait(100ms);
  cell.move_to(Eigen::Vector3d(0, 0, -0.3), 0.5);
  std::cout << "lifted to " << cell.state().position.z() / parvis::kMm << " mm\n";
  return cell.close().end == parvis::RunEnd::kDone ? 0 : 1;
} catch (const parvis::Error& error) {  // The connection has braked the robot by now.
  std::cerr << error.what() << '\n';
  return 1;
}
