#pragma once

#include <Eigen/Core>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "optics/marked_object.hpp"
#include "parvis/robot/drive.hpp"
#include "parvis/robot/dynamics.hpp"
#include "robot/placement.hpp"
#include "robot/workspace.hpp"
#include "sim/rng.hpp"
#include "tracking/track.hpp"

// What the simulator builds, in metres, radians and seconds, in the cell's frame.
// cell/config/sim_config.cpp fills it in from a cell file, and holds the defaults.

namespace parvis {

class Actor;

/// The colour of a fully lit surface; each channel runs from 0 to 255.
struct Paint {
  float blue = 0;
  float green = 0;
  float red = 0;
  float gloss = 0;  ///< How white a ball's highlight is, from 0 to 1.

  /// On OpenCV's scale: the hue runs from 0 to 180, the others to 255.
  [[nodiscard]] static Paint from_hsv(double hue, double saturation = 215, double value = 225);
};

enum class SimMotorKind {
  kLag,         ///< A first-order lag, with an encoder.
  kServo,       ///< A second-order response, with an encoder.
  kStepper,     ///< Reports its command, and loses steps beyond its torque.
  kHobbyServo,  ///< A first-order lag that reports its command.
};

struct SimMotor {
  DriveMode mode = DriveMode::kVelocity;
  double lag = 0;  ///< The first-order lag; of a servo, the equivalent one, dead time + 2ζ/ω.
  double max_speed = 0;
  double max_torque = 0;
  double encoder_step = 0;  ///< One count or microstep; 0 for a perfect encoder.

  SimMotorKind kind = SimMotorKind::kLag;
  double command_period = 0;  ///< It takes the latest command this often; 0 for at once.
  double dead_time = 0;
  double dead_band = 0;          ///< It does not work against an error smaller than this.
  double natural_frequency = 0;  ///< Of a servo, in rad/s.
  double damping = 0;
  double full_step = 0;  ///< Of a stepper.
};

/// What lies between a motor and its crank, unseen by any encoder. 0 stands for rigid.
struct SimFrame {
  double backlash = 0;   ///< The whole gap.
  double stiffness = 0;  ///< N·m/rad, against the robot's weight.
  double resonance = 0;  ///< rad/s
  double damping = 0;

  [[nodiscard]] bool rigid() const noexcept { return backlash + stiffness + resonance == 0; }
};

struct SimRobot {
  RobotGeometry nominal;
  std::optional<JointRange> limits;  ///< The hard stops are a little beyond them.
  SimMotor motor;
  MassModel masses;
  double platform_bore = 0;  ///< The inner radius of a Delta's platform, if it is a ring.

  /// The standard deviations of the true robot from the nominal one, drawn per seed and per arm.
  double length_error = 0;
  double azimuth_error = 0;
  double zero_error = 0;

  Placement X_WB{};
  /// Of the platform's centre, in the base frame. Without it, the rig's box and motion decide.
  std::optional<Eigen::Vector3d> start{};
  SimFrame frame{};
  SimMotor wrist{};  ///< If it has one.
};

/// A turn to and fro about the camera's centre.
struct SimSway {
  double amplitude = 0;
  double frequency = 0;
};

struct SimCameraSpec {
  std::string name;

  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  Eigen::Vector3d look_at = Eigen::Vector3d::Zero();
  double roll = 0;  ///< From upright, clockwise as seen from behind.
  std::vector<SimSway> sway;

  int width = 0;
  int height = 0;
  double focal = 0;  ///< Pixels.
  double k1 = 0;
  double noise = 0;  ///< σ, in levels.

  double period = 0;
  double phase = 0;  ///< Mid-exposures are at phase + k × period.
  double exposure = 0;
  double min_delivery = 0;  ///< After mid-exposure.
  double max_delivery = 0;
  double stamp_error = 0;  ///< Stamps are off by up to this, either way.
  double stamp_delay = 0;  ///< Stamps and deliveries are later by this, which nobody is told.
  double loss = 0;         ///< The share of frames that never arrive.
  bool stamped_on_arrival = false;

  double k2 = 0;
  /// Of the principal point, from the picture's centre.
  Eigen::Vector2d centre_offset = Eigen::Vector2d::Zero();
  double readout = 0;     ///< From the top row's exposure to the bottom row's.
  double gain_drift = 0;  ///< The share by which it swings either way; likewise the next.
  double white_balance_drift = 0;
  int jpeg_quality = 0;  ///< 0 for no compression.
  bool colorful_backdrop = false;
  double bump = 0;  ///< The angle by which the disturbance of that name turns it.
};

enum class MotionKind {
  kStatic,
  kBelt,
  kCircle,
  kSquare,
  kEight,
  kLemniscate,
  kZigzag,
  kSpiral,
  kTrack
};

/// How the goal of the platform's centre moves. What is left empty is drawn per seed.
struct SimMotion {
  MotionKind kind = MotionKind::kStatic;
  WorkBox region;  ///< Without height for a target on a table.
  double speed = 0;
  std::optional<double> size;  ///< A belt's length, or a shape's width.
  double ramp = 0;             ///< The time taken to reach the speed.
  int laps = 1;                ///< Of a closed shape.
  double max_tilt = 0;         ///< Of a shape's plane.
  Track track;
  double rest = 0;  ///< How long a static target's "motion" lasts.
};

enum class SceneKind {
  kBalls,   ///< A ball under the platform, a ball as the target, and a speck.
  kDisc,    ///< A disc on a table among known markers, under a planar robot.
  kTable,   ///< Two balls and a box on a table, seen through a ring platform.
  kBoards,  ///< Nothing but the printed boards.
  kActor,   ///< What the rig's actor brings.
};

/// A round thing for the cameras to find.
struct SimMarker {
  Paint paint;
  double diameter = 0;
  /// The tool's marker: from the platform's centre. The target: from the goal.
  Eigen::Vector3d offset = Eigen::Vector3d::Zero();
};

/// A printed grid of markers, with a white margin as wide as its gaps.
struct SimBoard {
  MarkerGrid grid;
  std::vector<std::vector<bool>> markers;  ///< Each one's cells in reading order, true for white.
  bool on_platform = false;
  Eigen::Vector3d position;  ///< Of its middle, from the centre of the platform or base.
  Eigen::Vector3d facing;  ///< A unit vector. The print stands upright, as a camera's picture does.
  /// The standard deviations of its mounting along and about each axis, drawn per seed.
  double position_error = 0;
  double angle_error = 0;
};

struct SimScene {
  SceneKind kind = SceneKind::kBalls;
  std::vector<SimBoard> boards;
  /// With an actor: where a camera stands and looks unless the cell says, if the actor knows.
  std::optional<std::pair<Eigen::Vector3d, Eigen::Vector3d>> viewpoint;
  SimMarker tool;
  SimMarker target;

  // With balls.
  double speck_diameter = 0;
  SimMarker pair;           ///< Two more balls on the tool, side by side along x about this offset.
  double pair_spacing = 0;  ///< 0 for none.

  // With a disc.
  std::vector<Eigen::Vector2d> landmarks;
  Eigen::Vector2d origin_mark = Eigen::Vector2d::Zero();
  double landmark_diameter = 0;
  double covered_time = 0;  ///< For how long, in each lap, a cover hides the whole disc.

  // With a table.
  double second_diameter = 0;
  std::optional<double> removal_time;  ///< Of the target, from the start of its motion.
};

/// What goes wrong in a run. Each time is a share of the motion's duration, and empty for never.
struct SimDisturbances {
  std::optional<double> dim;         ///< The light falls to `dim_light` of what it was.
  std::optional<double> distractor;  ///< A ball of the target's colour passes in front of it.
  std::optional<double> hand;        ///< So does a hand.
  std::optional<double> bump;        ///< Each camera turns by its SimCameraSpec::bump.
  std::optional<double> slip;        ///< One of the first robot's steppers loses a whole step.
  double dim_light = 1;
  double distractor_diameter = 0;
};

struct Rig {
  std::vector<SimRobot> robots;  ///< The first carries the tool.
  WorkBox box;
  SimScene scene;
  std::optional<SimMotion> motion;  ///< Without one there is no target.
  std::vector<SimCameraSpec> cameras;
  std::function<std::unique_ptr<Actor>(Rng)> actor{};  ///< May be empty.
  SimDisturbances disturbances{};
  std::optional<SimCameraSpec> overview{};  ///< Films the whole cell, for people alone.
  bool measure_latency = false;             ///< Before each run, as a user would have.
};

}  // namespace parvis
