#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "sim/pose_history.hpp"
#include "vision/camera.hpp"

namespace parvis {

/// A simulated camera, with its timing, lens and sensor.
class SimCamera final : public Camera {
 public:
  /// `build` draws what belongs to the rig, and `chance` what differs from run to run. Keeps
  /// references to `history` and `clock`.
  SimCamera(SimCameraSpec spec, const SimDisturbances& disturbances, const PoseHistory& history,
            const Time& clock, Rng build, Rng chance);
  ~SimCamera() override;

  /// How far back a stage must remember for this camera.
  [[nodiscard]] static double memory(const SimCameraSpec& spec) noexcept;

  [[nodiscard]] std::optional<Frame> next(Time deadline) override;
  void skip_before(double time) noexcept;
  /// See Actor::scenery. Call it before the first frame.
  void set_scenery(std::vector<SimShape> shapes) { scenery_ = std::move(shapes); }

  [[nodiscard]] const std::string& name() const noexcept { return spec_.name; }
  [[nodiscard]] Eigen::Vector2d pixel_of(const Eigen::Vector3d& p_BO, double time) const;

 private:
  struct Scratch;
  struct Wobble {
    SimSway sway;
    Eigen::Vector3d axis;
    double phase;
  };

  /// M is the mount: the camera as it would stand without its sway.
  [[nodiscard]] Eigen::Matrix3d R_MC(double time) const;
  [[nodiscard]] std::vector<SimShape> in_view(std::vector<SimShape> shapes, double time) const;
  [[nodiscard]] std::vector<SimShape> shapes_in_view(double middle, double time) const {
    return in_view(history_.shapes(middle, time), time);
  }
  [[nodiscard]] std::vector<std::uint8_t> background(double time, const Eigen::Vector3d& sun);
  [[nodiscard]] std::vector<SimShape> shapes_as_read_out(double middle, double time) const;
  [[nodiscard]] Frame draw(double middle, Rng rng);

  SimCameraSpec spec_;
  SimDisturbances disturbances_;
  const PoseHistory& history_;
  const Time& clock_;
  Rng build_;
  Rng chance_;
  Eigen::Matrix3d R_BM_;
  std::vector<Wobble> wobbles_;
  std::vector<SimShape> scenery_;
  Eigen::Vector3d bump_axis_;
  std::int64_t next_frame_ = 0;
  std::unique_ptr<Scratch> scratch_;  // made for the first frame that is taken
};

}  // namespace parvis
