#include "sim/cube_drops.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "optics/rotation.hpp"
#include "parvis/core/units.hpp"
#include "sim/physics.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr double kStalkDiameter = 6 * kMm;
constexpr Paint kStalkPaint{52, 50, 50};
constexpr Paint kCubePaint{245, 245, 245};

constexpr double kReadyWithin = 10 * kMm;  // more than an uncalibrated robot is off
constexpr double kGoneBelow = 0.35;        // the waiting fingertips
constexpr double kMaxLoose = 1.5;          // s, after which a cube that lies somewhere is removed

}  // namespace

CubeDrops::CubeDrops(CubeDropSpec spec, Rng rng)
    : spec_(std::move(spec)),
      rng_(rng),
      cells_a_side_(static_cast<int>(std::lround(std::sqrt(spec_.markers.front().size())))),
      print_([this](int axis, const Vector3d& point) { return is_inked(axis, point); }) {
  for (std::size_t i = 0; i < faces_.size(); ++i) {
    const auto& corners = spec_.cube.markers[i].corners;
    const double scale = cells_a_side_ / (corners[1] - corners[0]).squaredNorm();
    faces_[i] = {corners[0], scale * (corners[1] - corners[0]), scale * (corners[3] - corners[0])};
  }
  draw_next();
}

// Rubber on plastic: a contact gives way over 5 ms, and does not bounce.
std::string CubeDrops::bodies() const {
  return fmt::format(R"(<body name="cube" pos="100 0 0"><freejoint name="cube"/>
    <geom type="box" size="{0} {0} {0}" mass="{1}" friction="{2}" solref="0.005 1" priority="1"/>
    </body>)",
                     spec_.edge / 2, spec_.mass, spec_.friction);
}

std::string CubeDrops::platform_geoms(int robot) const {
  const SimFinger& finger = spec_.fingers.at(robot);
  return fmt::format(R"(<geom type="sphere" pos="{0} {1} {2}" size="{3}"/>
    <geom type="capsule" fromto="0 0 0 {0} {1} {2}" size="{4}"/>)",
                     finger.tip.x(), finger.tip.y(), finger.tip.z(), finger.radius,
                     kStalkDiameter / 2);
}

bool CubeDrops::is_inked(int axis, const Vector3d& point) const {
  const int back = point[axis] < 0 ? 1 : 0;
  const int face = axis == 2 ? 4 + back : axis + 2 * back;
  const auto& [corner, right, down] = faces_[face];
  const double column = right.dot(point - corner);
  const double row = down.dot(point - corner);
  return std::min(column, row) >= 0 && std::max(column, row) < cells_a_side_ &&
         !spec_.markers[face][static_cast<int>(row) * cells_a_side_ + static_cast<int>(column)];
}

void CubeDrops::draw_next() {
  Rng rng = rng_.fork(drops_.size());
  const auto level = [&rng](double length) -> Vector3d {
    const double heading = rng.angle();
    return length * Vector3d(std::cos(heading), std::sin(heading), 0);
  };
  pause_ = rng.uniform(0.1, 0.3);
  X_WO_.position = spec_.release + level(spec_.spread * std::sqrt(rng.uniform()));
  X_WO_.rotation = rotation_by(level(rng.uniform(0, spec_.max_tilt)));
  X_WO_.rotation *= rotation_by(Vector3d(0, 0, rng.angle()));
  const double up = rng.uniform(-1, 1);
  spin_ = level(std::sqrt(1 - up * up)) + Vector3d(0, 0, up);
  spin_ *= rng.uniform(0, spec_.max_spin);
  phase_ = Phase::kAway;
}

bool CubeDrops::fingers_ready() const {
  for (std::size_t i = 0; i < platforms_.size(); ++i) {
    const Vector3d tip = platforms_[i].position + platforms_[i].rotation * spec_.fingers[i].tip;
    if ((tip - spec_.fingers[i].waiting).norm() > kReadyWithin) return false;
  }
  return true;
}

void CubeDrops::put(Physics& physics, const Placement& X_WO, const Vector3d& spin) const {
  const Eigen::Quaterniond turn(X_WO.rotation);
  Eigen::Map<Eigen::Vector<double, 7>>(physics.data().qpos + physics.position_index("cube"))
      << X_WO.position,
      turn.w(), turn.vec();
  Eigen::Map<Eigen::Vector<double, 6>>(physics.data().qvel + physics.velocity_index("cube"))
      << Vector3d::Zero(),
      X_WO.rotation.transpose() * spin;
}

void CubeDrops::watch(double time, const Physics& physics) {
  const mjModel& model = physics.model();
  const mjData& data = physics.data();
  const int body = physics.body("cube");
  X_WO_ = {Eigen::Matrix3d(data.xmat + 9 * body).transpose(), Vector3d(data.xpos + 3 * body)};

  int on_sides = 0;
  int others = 0;
  for (const mjContact& contact : std::span(data.contact, data.ncon)) {
    const bool first = model.geom_bodyid[contact.geom1] == body;
    if (!first && model.geom_bodyid[contact.geom2] != body) continue;
    const bool by_tip = model.geom_type[first ? contact.geom2 : contact.geom1] == mjGEOM_SPHERE;
    // On an edge, the normal is that of neither face.
    const Vector3d normal = X_WO_.rotation.transpose() * Vector3d(contact.frame);
    ++(by_tip && normal.head<2>().cwiseAbs().maxCoeff() > 0.999 ? on_sides : others);
  }
  if (on_sides + others > 0 && !drop_.touched) {
    drop_.touched = time;
    drop_.place = X_WO_.position;
  }
  (on_sides >= 2 && others == 0 ? last_held_ : last_loose_) = time;
  drop_.held = std::max(drop_.held, time - last_loose_);

  const bool fallen = X_WO_.position.z() < spec_.fingers.front().waiting.z() - kGoneBelow;
  const bool lying = time - last_held_ > kMaxLoose && fingers_ready();
  if (fallen || lying) {
    drops_.push_back(drop_);
    draw_next();
  }
}

void CubeDrops::step(double time, double seconds, std::span<const TruePlatform> platforms,
                     Physics& physics) {
  platforms_.assign(platforms.begin(), platforms.end());
  if (phase_ == Phase::kFree) {
    watch(time, physics);
    return;
  }
  if (started_ && !finished() && fingers_ready()) pause_ -= seconds;
  if (pause_ <= 0) phase_ = Phase::kShown;
  if (pause_ > -spec_.shown) {
    put(physics, {.position = {100, 0, 0}}, Vector3d::Zero());
    return;
  }
  phase_ = Phase::kFree;
  drop_ = {.released = time, .place = X_WO_.position};
  last_loose_ = last_held_ = time;
  put(physics, X_WO_, spin_);
  physics.refresh();
}

std::optional<Placement> CubeDrops::cube() const noexcept {
  return phase_ == Phase::kAway ? std::nullopt : std::optional(X_WO_);
}

void CubeDrops::show(std::vector<Figure>& figures) const {
  int id = 0;
  for (std::size_t i = 0; i < platforms_.size(); ++i) {
    const SimFinger& finger = spec_.fingers[i];
    const Vector3d tip = platforms_[i].position + platforms_[i].rotation * finger.tip;
    figures.push_back(
        {id++, SimShape::rod(platforms_[i].position, tip, kStalkDiameter, kStalkPaint)});
    figures.push_back({id++, SimShape::ball(tip, 2 * finger.radius, finger.paint)});
  }
  if (phase_ == Phase::kAway) return;
  SimShape box = SimShape::box(X_WO_.position, Vector3d::Constant(spec_.edge), kCubePaint);
  box.axes = X_WO_.rotation;
  box.print = &print_;
  figures.push_back({id + static_cast<int>(drops_.size()), box});
}

}  // namespace parvis
