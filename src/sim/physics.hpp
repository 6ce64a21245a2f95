#pragma once

#include <mujoco/mujoco.h>

#include <memory>
#include <span>
#include <string>

#include "sim/sim_body.hpp"

namespace parvis {

/// A MuJoCo model and its state. Between steps, body poses and velocities are up to date.
class Physics {
 public:
  static constexpr double kMaxStep = 1e-3;

  /// Puts the robots in one world, each at rest in its start posture, with the MJCF in `bodies`.
  explicit Physics(std::span<const SimBody> robots, const std::string& bodies = {});

  /// Applies the forces in `data().qfrc_applied` for `seconds`, at most kMaxStep.
  void step(double seconds);
  /// Brings poses and contacts up to date after `qpos` or `qvel` has been set.
  void refresh();
  /// True once MuJoCo has met a number that is not finite, or absurdly large.
  [[nodiscard]] bool diverged() const noexcept;

  [[nodiscard]] int body(const std::string& name) const;
  /// Where a hinge or slide is in `qpos`, and where in `qvel` and the force vectors.
  [[nodiscard]] int position_index(const std::string& joint) const;
  [[nodiscard]] int velocity_index(const std::string& joint) const;

  [[nodiscard]] mjModel& model() noexcept { return *model_; }
  [[nodiscard]] const mjModel& model() const noexcept { return *model_; }
  [[nodiscard]] mjData& data() noexcept { return *data_; }
  [[nodiscard]] const mjData& data() const noexcept { return *data_; }

 private:
  [[nodiscard]] int id(mjtObj type, const std::string& name) const;

  std::unique_ptr<mjModel, void (*)(mjModel*)> model_;
  std::unique_ptr<mjData, void (*)(mjData*)> data_;
};

}  // namespace parvis
