#pragma once

#include <array>
#include <optional>

#include "sim/actor.hpp"

namespace parvis {

/// A ball on a stalk, which rides on a robot's platform.
struct SimFinger {
  Eigen::Vector3d tip;  ///< The ball's centre, from the platform's, along the base's axes.
  double radius = 0;
  Paint paint;
  Eigen::Vector3d waiting;  ///< Where the ball stands when the hand is ready, in the cell's frame.
};

struct CubeDropSpec {
  std::vector<SimFinger> fingers;
  double friction = 0;

  double edge = 0;
  double mass = 0;
  MarkedObject cube;                         ///< As marked_cube gives it.
  std::array<std::vector<bool>, 6> markers;  ///< Each one's cells in reading order, true for white.

  int count = 0;
  Eigen::Vector3d release;  ///< Of the cube's centre, before it is set off by up to `spread`.
  double spread = 0;
  double max_tilt = 0;
  double max_spin = 0;
  double shown = 0;  ///< For how long it is held still, in view, before it is let go.
};

/// What really became of one drop.
struct Drop {
  /// To be caught, it must be held this long by its side faces, by the fingertips and nothing else.
  static constexpr double kCatchTime = 1;

  double released = 0;
  std::optional<double> touched{};                  ///< When it first met a robot.
  Eigen::Vector3d place = Eigen::Vector3d::Zero();  ///< Its centre then, or else at its release.
  double held = 0;                                  ///< The longest time without a break.

  [[nodiscard]] bool caught() const noexcept { return held >= kCatchTime; }
};

/// Drops a cube, a random while after each time that the fingers are ready, and takes it away when
/// it has fallen past them. In between only gravity and MuJoCo's contacts act on it.
class CubeDrops final : public Actor {
 public:
  CubeDrops(CubeDropSpec spec, Rng rng);
  CubeDrops(const CubeDrops&) = delete;
  CubeDrops& operator=(const CubeDrops&) = delete;

  /// Until then there is no cube.
  void start(double /*time*/) override { started_ = true; }
  /// Those that are over.
  [[nodiscard]] const std::vector<Drop>& drops() const noexcept { return drops_; }
  [[nodiscard]] bool finished() const noexcept { return std::ssize(drops_) >= spec_.count; }
  /// The cube's pose in the cell, while it is there.
  [[nodiscard]] std::optional<Placement> cube() const noexcept;

  [[nodiscard]] std::string bodies() const override;
  [[nodiscard]] std::string platform_geoms(int robot) const override;
  void step(double time, double seconds, std::span<const TruePlatform> platforms,
            Physics& physics) override;
  void show(std::vector<Figure>& figures) const override;

 private:
  enum class Phase { kAway, kShown, kFree };
  /// A marker's top left corner, and its axes in cells a metre.
  struct Face {
    Eigen::Vector3d corner;
    Eigen::Vector3d right;
    Eigen::Vector3d down;
  };

  [[nodiscard]] bool is_inked(int axis, const Eigen::Vector3d& point) const;
  [[nodiscard]] bool fingers_ready() const;
  void draw_next();
  void put(Physics& physics, const Placement& X_WO, const Eigen::Vector3d& spin) const;
  void watch(double time, const Physics& physics);

  CubeDropSpec spec_;
  Rng rng_;
  int cells_a_side_;
  std::array<Face, 6> faces_;
  Print print_;

  bool started_ = false;
  Phase phase_ = Phase::kAway;
  double pause_ = 0;  // still to pass, with the fingers ready
  Placement X_WO_;
  Eigen::Vector3d spin_;
  Drop drop_;
  double last_loose_ = 0;
  double last_held_ = 0;
  std::vector<Drop> drops_;
  std::vector<TruePlatform> platforms_;
};

}  // namespace parvis
