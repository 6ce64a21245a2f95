#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "parvis/robot/drive.hpp"
#include "parvis/tracking/sighting.hpp"
#include "parvis/vision/frame.hpp"

namespace parvis {

/// A cell's simulated world with no controller and no Guard, for trying your own: MuJoCo's physics
/// behind a Drive, and cameras with noise and delay.
///
/// Time starts at 0, with the motors on and the target setting off, and passes only in `step`. The
/// same cell, `sim.seed` and calls give the same bytes. The true robot differs a little from the
/// cell's [robot], as a built one does; what is named `true_` is for scoring, not for control.
///
/// Robots and cameras are counted in the cell file's order. A wrong number throws InputError.
class Simulation {
 public:
  /// `cell` is a file or a preset whose drives are simulated, and each override is KEY=VALUE.
  /// Throws InputError for a bad cell.
  explicit Simulation(const std::string& cell, const std::vector<std::string>& overrides = {});
  Simulation(Simulation&&) noexcept;
  Simulation& operator=(Simulation&&) noexcept;
  ~Simulation();

  [[nodiscard]] Time now() const noexcept;
  void step(Duration duration);

  /// Its last command stays in force. `drive.mode` says which part of it counts.
  [[nodiscard]] Drive& drive(int robot = 0);
  /// The oldest frame that has been delivered and not yet taken. One that waits a second is lost.
  [[nodiscard]] std::optional<Frame> next_frame(int camera = 0);

  [[nodiscard]] Pose true_pose(int robot = 0) const;
  /// Where the platform's centre should be, if the cell has a target to follow.
  [[nodiscard]] std::optional<Eigen::Vector3d> true_goal() const;
  /// Where a camera now sees a point of the cell.
  [[nodiscard]] Pixel true_pixel(const Eigen::Vector3d& point, int camera = 0) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace parvis
