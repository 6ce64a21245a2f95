#include "sim/simulator.hpp"

#include <algorithm>
#include <deque>

#include "core/ensure.hpp"
#include "sim/sim_camera.hpp"
#include "sim/sim_drive.hpp"

namespace parvis {
namespace {

enum Purpose : std::uint64_t {
  kRobots,
  kMotion,
  kToolStart,
  kScene,
  kCameras,
  kChance,
  kActor,
  kSlip
};

constexpr int kSettlingSteps = 1500;

std::optional<GoalMotion> plan_motion(const Rig& rig, const Rng& rng) {
  if (!rig.motion) return std::nullopt;
  return GoalMotion(*rig.motion, rng.fork(kMotion));
}

std::vector<SimBody> build_robots(const Rig& rig, const std::optional<GoalMotion>& motion,
                                  const Actor* actor, const Rng& rng) {
  const Eigen::Vector3d start =
      motion ? motion->tool_start(rig.box, rng.fork(kToolStart)) : rig.box.centre;
  std::vector<SimBody> models;
  models.reserve(rig.robots.size());
  for (std::size_t i = 0; i < rig.robots.size(); ++i) {
    models.push_back(
        build_robot(rig.robots[i], "robot" + std::to_string(i + 1) + ".",
                    rig.robots[i].start.value_or(start), rng.fork(kRobots).fork(i),
                    actor != nullptr ? actor->platform_geoms(static_cast<int>(i)) : ""));
  }
  return models;
}

double max_memory(const Rig& rig) {
  double memory = 0;
  for (const SimCameraSpec& spec : rig.cameras) memory = std::max(memory, SimCamera::memory(spec));
  return memory;
}

}  // namespace

struct Simulator::World {
  World(const Rig& rig, const Rng& rng, const std::optional<GoalMotion>& motion)
      : actor(rig.actor ? rig.actor(rng.fork(kActor)) : nullptr),
        robots(build_robots(rig, motion, actor.get(), rng)),
        physics(robots, actor ? actor->bodies() : ""),
        history(physics, build_scene(rig, robots, motion, rng.fork(kScene)), motion,
                max_memory(rig)),
        platforms(robots.size()),
        slip(rig.disturbances.slip),
        slip_rng(rng.fork(kSlip)) {
    for (const SimBody& robot : robots) {
      Tool& tool = tools.emplace_back(Tool{physics.body(robot.platform), {}});
      for (const std::string& joint : robot.pose_joints) {
        tool.joints.push_back(physics.position_index(joint));
      }
    }
  }

  void step(double seconds) {
    if (history.past(slip, to_seconds(clock))) {
      const auto joint = static_cast<int>(slip_rng.bits() % kMaxLegs);
      drives.front().lose_step(joint, slip_rng.uniform(-1, 1));
      slip.reset();
    }
    for (SimDrive& drive : drives) drive.control(seconds);
    physics.step(seconds);
  }

  // Follows a step that took `seconds`.
  void observe(double seconds) {
    const mjData& data = physics.data();
    for (std::size_t i = 0; i < platforms.size(); ++i) {
      TruePlatform& platform = platforms[i];
      const Eigen::Vector3d position(data.xpos + 3 * tools[i].body);
      if (seconds > 0) platform.velocity = (position - platform.position) / seconds;
      platform.position = position;
      platform.tool = drives[i].tool();
      if (tools[i].joints.size() > kMaxLegs) platform.wrist = data.qpos[tools[i].joints.back()];
      platform.rotation = Eigen::Matrix3d(data.xmat + 9 * tools[i].body).transpose();
    }
    if (actor) actor->step(to_seconds(clock), seconds, platforms, physics);
    history.record(to_seconds(clock), actor.get());
  }

  SimCamera& camera(std::string_view name) {
    const auto found = std::ranges::find(cameras, name, &SimCamera::name);
    ensure(found != cameras.end());
    return *found;
  }

  struct Tool {
    int body;
    std::vector<int> joints;
  };

  Time clock{};
  std::unique_ptr<Actor> actor;
  std::vector<SimBody> robots;
  Physics physics;
  PoseHistory history;
  std::deque<SimDrive> drives;
  std::deque<SimCamera> cameras;
  std::vector<Tool> tools;
  std::vector<TruePlatform> platforms;
  std::optional<double> slip;  // while it is still to come
  Rng slip_rng;
};

Simulator::Simulator(const Rig& rig, std::uint64_t seed, std::uint64_t stream) {
  ensure(!rig.robots.empty());
  const Rng rng(seed);
  world_ = std::make_unique<World>(rig, rng, plan_motion(rig, rng));
  World& world = *world_;
  for (std::size_t i = 0; i < rig.robots.size(); ++i) {
    world.drives.emplace_back(rig.robots[i], world.robots[i], world.physics, world.clock);
  }
  for (std::size_t i = 0; i < rig.cameras.size(); ++i) {
    world.cameras.emplace_back(rig.cameras[i], rig.disturbances, world.history, world.clock,
                               rng.fork(kCameras).fork(i), rng.fork(kChance).fork(stream).fork(i));
  }
  if (rig.overview) {
    world.cameras.emplace_back(*rig.overview, rig.disturbances, world.history, world.clock,
                               rng.fork(kCameras), rng.fork(kChance));
  }
  for (SimCamera& camera : world.cameras) {
    if (world.actor) camera.set_scenery(world.actor->scenery());
  }
  // The motors take up the robot's weight before the clock starts.
  for (int i = 0; i < kSettlingSteps; ++i) world.step(Physics::kMaxStep);
  world.observe(0);
}

Simulator::~Simulator() = default;

Time Simulator::now() const noexcept { return world_->clock; }

void Simulator::advance_to(Time time) {
  constexpr Duration kMaxStep = from_seconds(Physics::kMaxStep);
  while (world_->clock < time) {
    // Equal steps that end exactly at `time`.
    const Duration left = time - world_->clock;
    const Duration step = left / ((left + kMaxStep - Duration(1)) / kMaxStep);
    world_->step(to_seconds(step));
    world_->clock += step;
    world_->observe(to_seconds(step));
  }
}

Drive& Simulator::drive(int robot) { return world_->drives.at(robot); }

Camera& Simulator::camera(std::string_view name) { return world_->camera(name); }

void Simulator::skip_frames_before(Time time) {
  for (SimCamera& each : world_->cameras) each.skip_before(to_seconds(time));
}

void Simulator::start_motion(Time time) {
  world_->history.start_motion(to_seconds(time));
  if (world_->actor) world_->actor->start(to_seconds(time));
}

void Simulator::place_goal(const Eigen::Vector3d& goal) noexcept {
  world_->history.place_goal(goal);
}

Duration Simulator::motion_duration() const noexcept {
  return from_seconds(world_->history.motion_duration());
}

Actor* Simulator::actor() noexcept { return world_->actor.get(); }

Truth Simulator::truth(int robot) const {
  const std::vector<int>& joints = world_->tools.at(robot).joints;
  const mjData& data = world_->physics.data();
  const double time = to_seconds(now());
  Truth truth{Pose(std::ssize(joints)), world_->platforms[robot].position,
              world_->history.goal(time), world_->history.target_covered(time)};
  for (int i = 0; i < truth.tool_pose.size(); ++i) {
    truth.tool_pose[i] = data.qpos[joints[i]];
  }
  return truth;
}

const RobotGeometry& Simulator::true_geometry(int robot) const {
  return world_->robots.at(robot).geometry;
}

Eigen::Vector2d Simulator::true_pixel(std::string_view camera, const Eigen::Vector3d& p_BO) const {
  return world_->camera(camera).pixel_of(p_BO, to_seconds(now()));
}

}  // namespace parvis
