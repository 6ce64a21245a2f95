#include "sim/scene.hpp"

#include <Eigen/Geometry>
#include <algorithm>

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr const char* kWorld = "world";
constexpr double kLayer = 0.05 * kMm;  // between flat things, so that one is on top
constexpr Paint kHeadPaint{62, 60, 60};
constexpr Paint kCoverPaint{196, 206, 212};
constexpr Paint kPaperPaint{245, 245, 245};
constexpr double kGreen = 60;
constexpr double kBlue = 112;

SimShape ball(const SimMarker& marker) {
  return SimShape::ball(marker.offset, marker.diameter, marker.paint);
}

void add_balls(const Rig& rig, const std::string& platform, Rng rng, Scene& scene) {
  const SimScene& spec = rig.scene;
  scene.target = ball(spec.target);
  if (spec.pair_spacing > 0) {
    for (const double side : {-0.5, 0.5}) {
      SimMarker marker = spec.pair;
      marker.offset.x() += side * spec.pair_spacing;
      scene.props.emplace_back(ball(marker), platform);
    }
  }
  scene.props.emplace_back(ball(spec.tool), platform);

  // Just outside the space in which the target moves, where every camera sees it.
  if (spec.speck_diameter > 0) {
    const double heading = rng.angle();
    const Vector3d side(std::cos(heading), std::sin(heading), 0);
    Vector3d share = 0.6 * side / side.cwiseAbs().maxCoeff();
    share.z() = rng.uniform(-0.4, 0.4);
    const Vector3d place = rig.box.centre + spec.target.offset + share.cwiseProduct(rig.box.size);
    scene.props.emplace_back(SimShape::ball(place, spec.speck_diameter, spec.target.paint), kWorld);
  }
}

SimShape disc(const Vector3d& top, double diameter, Paint paint) {
  return SimShape::tube(top, diameter, 0.01 * kMm, paint);
}

// The smallest level box, along the chord, that holds the goal from `from` to `until`.
SimShape box_around(const GoalMotion& motion, double from, double until) {
  const Vector3d chord = motion.at(until) - motion.at(from);
  const Eigen::Matrix3d axes =
      Eigen::AngleAxisd(std::atan2(chord.y(), chord.x()), Vector3d::UnitZ()).toRotationMatrix();
  Eigen::AlignedBox3d extent;
  for (int i = 0; i <= 100; ++i) {
    extent.extend(Vector3d(axes.transpose() * motion.at(std::lerp(from, until, i / 100.0))));
  }
  // A little wider, so that the disc's rim stays hidden from a camera that looks at a slant.
  SimShape box =
      SimShape::box(axes * extent.center(), extent.sizes() + Vector3d(0, 2, 2) * kMm, {});
  box.axes = axes;
  return box;
}

void add_cover(const Rig& rig, const GoalMotion& motion, Rng rng, Scene& scene) {
  const SimScene& spec = rig.scene;
  if (spec.covered_time == 0 || spec.covered_time > motion.lap_time() / 4) return;
  const double from = rng.uniform(0.5, 0.7) * motion.lap_time();
  const SimShape goals = box_around(motion, from, from + spec.covered_time);
  scene.covered_goals = goals;

  Vector3d size = 2 * goals.half_size + Vector3d::Constant(spec.target.diameter);
  size.z() = 0.4 * kMm;
  SimShape cover = SimShape::box(goals.centre + spec.target.offset + Vector3d(0, 0, 0.3 * kMm),
                                 size, kCoverPaint);
  cover.axes = goals.axes;
  scene.props.emplace_back(cover, kWorld);
}

void add_disc(const Rig& rig, const std::string& platform, Scene& scene) {
  const SimScene& spec = rig.scene;
  scene.target = disc(spec.target.offset, spec.target.diameter, spec.target.paint);
  const auto add_mark = [&](const Eigen::Vector2d& at, Paint paint) {
    const Vector3d top(at.x(), at.y(), rig.box.centre.z() + spec.target.offset.z() - kLayer);
    scene.props.emplace_back(disc(top, spec.landmark_diameter, paint), kWorld);
  };
  for (const Eigen::Vector2d& at : spec.landmarks) add_mark(at, Paint::from_hsv(kGreen));
  add_mark(spec.origin_mark, Paint::from_hsv(kBlue));

  const Vector3d head_top = spec.tool.offset - Vector3d(0, 0, kLayer);
  scene.props.emplace_back(SimShape::tube(head_top, 24 * kMm, 10 * kMm, kHeadPaint), platform);
  scene.props.emplace_back(disc(spec.tool.offset, spec.tool.diameter, spec.tool.paint), platform);
}

// Of the four corners of the target's region, the one that it comes least near to.
Vector3d quietest_corner(const WorkBox& region, const GoalMotion& motion, Rng rng) {
  Vector3d best = region.centre;
  double max_clearance = -1;
  for (int i = 0; i < 4; ++i) {
    const double share = rng.uniform(0.8, 0.9);
    const Vector3d corner = region.at(share * Vector3d(i % 2 == 0 ? 1 : -1, i < 2 ? 1 : -1, 0));
    double clearance = std::numeric_limits<double>::infinity();
    for (int k = 0; k <= 200; ++k) {
      clearance = std::min(clearance, (motion.at(motion.lap_time() * k / 200) - corner).norm());
    }
    if (clearance <= max_clearance) continue;
    max_clearance = clearance;
    best = corner;
  }
  return best;
}

void add_table(const Rig& rig, const std::string& platform, const GoalMotion& motion, Rng rng,
               Scene& scene) {
  const SimScene& spec = rig.scene;
  const WorkBox& region = rig.motion->region;
  const double table = region.centre.z() + spec.target.offset.z() - spec.target.diameter / 2;
  scene.target = ball(spec.target);
  scene.target_stays = spec.removal_time.value_or(scene.target_stays);
  const Vector3d mark = spec.tool.offset + Vector3d(0, 0, kLayer);
  scene.props.emplace_back(disc(mark, spec.tool.diameter, spec.tool.paint), platform);

  const Vector3d corner = quietest_corner(region, motion, rng.fork(0));
  if (spec.second_diameter > 0) {
    Vector3d centre = corner + spec.target.offset;
    centre.z() = table + spec.second_diameter / 2;
    scene.second_target = SimShape::ball(centre, spec.second_diameter, spec.target.paint);
    scene.second_goal = centre - spec.target.offset;
  }

  const Vector3d size = Vector3d(60, 40, 30) * kMm;
  Vector3d place = region.at({corner.x() > region.centre.x() ? -1.5 : 1.5, rng.uniform(-1, 1), 0});
  place.z() = table + size.z() / 2;
  SimShape box = SimShape::box(place, size, Paint::from_hsv(kBlue));
  box.axes = Eigen::AngleAxisd(rng.angle(), Vector3d::UnitZ()).toRotationMatrix();
  scene.props.emplace_back(box, kWorld);
}

// Puts `shapes`, given along (its way, up, towards the camera), `gap` in front of the target.
Passer passer(const Rig& rig, const GoalMotion& motion, const SimCameraSpec& camera, double share,
              double gap, double speed, std::vector<SimShape> shapes) {
  constexpr double kHalfWay = 0.25;
  const double time = share * motion.duration();
  const Vector3d target = motion.at(time) + rig.scene.target.offset;
  const Vector3d towards = (camera.position - target).normalized();
  const Eigen::Matrix3d axes =
      upright_view(-towards) * Vector3d(speed < 0 ? -1 : 1, -1, -1).asDiagonal();
  for (SimShape& shape : shapes) {
    shape.centre = target + gap * towards + axes * shape.centre;
    shape.end = target + gap * towards + axes * shape.end;
  }
  return {std::move(shapes), time, std::abs(speed) * axes.col(0), kHalfWay / std::abs(speed)};
}

// A palm with four fingers upward, a thumb and a wrist.
std::vector<SimShape> hand_shapes() {
  const Paint skin = Paint::from_hsv(8, 115, 215);
  const auto limb = [&](double x0, double y0, double x1, double y1, double diameter) {
    return SimShape::rod(Vector3d(x0, y0, 0) * kMm, Vector3d(x1, y1, 0) * kMm, diameter * kMm,
                         skin);
  };
  std::vector<SimShape> shapes{limb(-18, -35, -18, 0, 44), limb(18, -35, 18, 0, 44),
                               limb(30, -30, 62, 10, 20), limb(0, -50, 0, -130, 54)};
  for (const double x : {-30, -10, 10, 30}) {
    shapes.push_back(limb(x, 15, 1.25 * x, 95 - std::abs(x) / 2, 17));
  }
  return shapes;
}

void add_passers(const Rig& rig, const GoalMotion& motion, Rng rng, Scene& scene) {
  const SimDisturbances& spec = rig.disturbances;
  const auto either_way = [&](double speed) { return std::copysign(speed, rng.uniform(-1, 1)); };
  const std::size_t first = rng.bits() % rig.cameras.size();
  if (spec.distractor) {
    scene.passers.push_back(passer(
        rig, motion, rig.cameras[first], *spec.distractor, 60 * kMm, either_way(0.2),
        {SimShape::ball(Vector3d::Zero(), spec.distractor_diameter, rig.scene.target.paint)}));
  }
  if (spec.hand) {
    scene.passers.push_back(passer(rig, motion, rig.cameras[(first + 1) % rig.cameras.size()],
                                   *spec.hand, 150 * kMm, either_way(0.4), hand_shapes()));
  }
}

bool is_inked(const SimBoard& board, int cells_a_side, double x, double y) {
  const MarkerGrid& grid = board.grid;
  const double pitch = grid.marker + grid.gap;
  // From the first marker's top left corner.
  const double across = (grid.columns * pitch - grid.gap) / 2 + x;
  const double down = (grid.rows * pitch - grid.gap) / 2 - y;
  if (across < 0 || down < 0) return false;
  const int column = static_cast<int>(across / pitch);
  const int row = static_cast<int>(down / pitch);
  const int cell_x = static_cast<int>((across - column * pitch) / grid.marker * cells_a_side);
  const int cell_y = static_cast<int>((down - row * pitch) / grid.marker * cells_a_side);
  return column < grid.columns && row < grid.rows && std::max(cell_x, cell_y) < cells_a_side &&
         !board.markers[row * grid.columns + column][cell_y * cells_a_side + cell_x];
}

void add_board(const SimBoard& board, const std::string& platform, Rng rng, Scene& scene) {
  Eigen::Matrix3d axes = upright_view(-board.facing) * Vector3d(1, -1, -1).asDiagonal();
  Vector3d middle = board.position;
  for (int i = 0; i < 3; ++i) {
    middle[i] += rng.normal(board.position_error);
    axes *= Eigen::AngleAxisd(rng.normal(board.angle_error), Vector3d::Unit(i)).toRotationMatrix();
  }
  const MarkerGrid& grid = board.grid;
  const double pitch = grid.marker + grid.gap;
  const Vector3d size(grid.columns * pitch + grid.gap, grid.rows * pitch + grid.gap, 2 * kMm);
  SimShape plate = SimShape::box(middle - axes.col(2) * size.z() / 2, size, kPaperPaint);
  plate.axes = axes;
  const auto side = static_cast<int>(std::lround(std::sqrt(board.markers.front().size())));
  scene.prints.push_back(std::make_unique<Print>([board, side](int axis, const Vector3d& point) {
    return axis == 2 && point.z() > 0 && is_inked(board, side, point.x(), point.y());
  }));
  plate.print = scene.prints.back().get();
  scene.props.emplace_back(plate, board.on_platform ? platform : kWorld);
}

}  // namespace

Eigen::Matrix3d upright_view(const Vector3d& ahead) {
  const Vector3d up = ahead.head<2>().norm() > 0.5 ? Vector3d::UnitZ() : Vector3d::UnitY();
  const Vector3d right = ahead.cross(up).normalized();
  return (Eigen::Matrix3d() << right, ahead.cross(right), ahead).finished();
}

Paint Paint::from_hsv(double hue, double saturation, double value) {
  const auto channel = [&](double sixths) {
    const double k = std::fmod(sixths + hue / 30, 6);
    return static_cast<float>(value *
                              (1 - saturation / 255 * std::clamp(std::min(k, 4 - k), 0.0, 1.0)));
  };
  return {channel(1), channel(3), channel(5)};
}

Scene build_scene(const Rig& rig, std::span<const SimBody> robots,
                  const std::optional<GoalMotion>& motion, Rng rng) {
  Scene scene;
  for (const SimBody& robot : robots) {
    scene.props.insert(scene.props.end(), robot.props.begin(), robot.props.end());
  }
  const std::string& platform = robots.front().platform;
  for (std::size_t i = 0; i < rig.scene.boards.size(); ++i) {
    add_board(rig.scene.boards[i], platform, rng.fork(1 + i), scene);
  }
  if (!motion) return scene;

  if (!rig.cameras.empty()) add_passers(rig, *motion, rng.fork(0).fork(0), scene);
  if (rig.scene.kind == SceneKind::kBalls) {
    add_balls(rig, platform, rng, scene);
  } else if (rig.scene.kind == SceneKind::kDisc) {
    add_disc(rig, platform, scene);
    add_cover(rig, *motion, rng, scene);
  } else if (rig.scene.kind == SceneKind::kTable) {
    add_table(rig, platform, *motion, rng, scene);
  }
  return scene;
}

}  // namespace parvis
