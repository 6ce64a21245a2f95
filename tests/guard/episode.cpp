#include "guard/episode.hpp"

#include <ranges>
#include <sstream>

namespace trial {
namespace {

Vec bearing(double angle) { return {std::cos(angle), std::sin(angle), 0}; }

// Returns the angle at which the legs of a limp one hang straight.
double draw_delta(Random& random, Robot& robot) {
  const double crank = random.scale(0.08, 0.35);
  const double base = crank * random.between(0.4, 1);
  const double platform = base * random.between(0.2, 0.6);
  const double rod = (crank + base - platform) * random.between(1.08, 2);
  for (int i = 0; i < 3; ++i) {
    const Vec out = bearing(i * 120 * kDegree);
    robot.linkage.legs[i] = {base * out,
                             out,
                             -Vec::UnitZ(),
                             platform * out,
                             crank * random.between(0.99, 1.01),
                             rod * random.between(0.995, 1.005)};
  }
  const Vec middle = Vec::Constant(random.between(20, 40) * kDegree);
  robot.home = robot.linkage.close(middle, {0, 0, -rod - crank}).value();
  robot.lower = Vec::Constant(random.between(-70, -10) * kDegree) + random.around(3 * kDegree);
  robot.upper = Vec::Constant(random.between(70, 125) * kDegree) + random.around(3 * kDegree);
  return std::acos((platform - base) / (crank + rod));
}

void draw_planar(Random& random, Robot& robot) {
  robot.linkage.planar = true;
  const double base = random.scale(0.15, 0.4);
  const double platform = base * random.between(0.15, 0.3);
  const double crank = base * random.between(0.55, 0.75);
  const double rod = base * random.between(0.55, 0.75);
  const double span = base - platform;
  Vec q;
  for (int i = 0; i < 3; ++i) {
    const double angle = (210 + i * 120) * kDegree;
    robot.linkage.legs[i] = {base * bearing(angle),     Vec::UnitX(), Vec::UnitY(),
                             platform * bearing(angle), crank,        rod};
    q[i] = std::remainder(angle - 180 * kDegree, 360 * kDegree) +
           std::acos((span * span + crank * crank - rod * rod) / (2 * span * crank));
  }
  robot.home = robot.linkage.close(q, Vec::Zero()).value();
  robot.lower = q - random.within(Vec::Constant(25 * kDegree), Vec::Constant(100 * kDegree));
  robot.upper = q + random.within(Vec::Constant(25 * kDegree), Vec::Constant(100 * kDegree));
}

// A Delta hangs with straight legs, elbows a little in or out, or on its stops, or wherever
// friction holds it. A planar robot stays where it was left, with its elbows on their own sides.
Posture draw_start(Random& random, Robot& robot, std::optional<double> straight) {
  while (true) {
    Vec q = random.within(robot.lower, robot.upper);
    robot.hangs = straight && random.chance(0.8);
    if (robot.hangs) {
      q = Vec::Constant(*straight) + random.around(random.scale(0.1, 10) * kDegree);
      q = q.cwiseMin(robot.upper);
    }
    const auto start = robot.linkage.turn(robot.home, q);
    if (!start) continue;
    if (robot.hangs) return *start;
    const bool own_sides = start->by_joint.cwiseProduct(robot.home.by_joint).minCoeff() > 0;
    // Nearer to a parallel singularity, an encoder's step decides which pose the joints mean.
    const bool clear = start->determinant() / robot.home.determinant() > 0.3;
    if (own_sides && clear && (straight || std::abs(start->pose.z()) < 30 * kDegree)) return *start;
  }
}

void draw_drive(Random& random, Robot& robot) {
  const auto each = [&](double value) -> Vec {
    return value * (Vec::Ones() + random.around(random.chance(0.3) ? 0.3 : 0));
  };
  robot.speed = each(random.scale(1.5, 12));
  robot.acceleration = each(robot.speed.mean() / random.scale(0.03, 0.3));
  if (random.chance(0.5)) robot.jerk = each(robot.acceleration.mean() / random.scale(0.005, 0.1));
  robot.lag = random.scale(0.003, 0.1);
  double total_lag = robot.lag;
  if (robot.motor == Motor::kSpringyPosition) {
    robot.lag = random.between(0.005, 0.015);
    robot.frequency = random.between(6, 10) * 360 * kDegree;
    robot.damping = random.between(0.3, 0.5);
    total_lag = robot.lag + 2 * robot.damping / robot.frequency;
  }
  const std::array ratios{0.5, 1.0, 2.0, random.scale(0.5, 2), random.scale(0.5, 2)};
  robot.stated_lag = total_lag / ratios[random.below(5)];
  robot.stated_inertia = random.scale(0.01, 0.05);
  robot.gain = random.between(0.99, 1.01);
  robot.encoder_step = random.chance(0.5) ? 360 * kDegree / 4096 : 0.005 * kDegree;
  robot.reads_late = random.chance(0.3);
  if (robot.motor == Motor::kTorque) {
    robot.stated_lag = random.scale(0.005, 0.02);
    robot.gain = random.between(0.95, 1.05);
    robot.acceleration = robot.acceleration.cwiseMin(100);
  }
}

Motor draw_motor(Random& random) {
  constexpr std::array kMotors{Motor::kPosition, Motor::kPosition, Motor::kSpringyPosition,
                               Motor::kVelocity, Motor::kVelocity, Motor::kTorque};
  return kMotors[random.below(kMotors.size())];
}

std::string listed(const Vec& values, double unit, int count = 3) {
  std::ostringstream text;
  text.precision(12);
  for (int i = 0; i < count; ++i) text << (i == 0 ? "[" : ", ") << values[i] / unit;
  return text.str() + "]";
}

template <typename Of>
std::string per_leg(const Robot& robot, Of of) {
  const auto& [a, b, c] = robot.linkage.legs;
  return listed({of(a), of(b), of(c)}, 1e-3);
}

void write_linkage(std::ostream& cell, const Robot& robot) {
  const std::string cranks = per_leg(robot, [](const Leg& leg) { return leg.crank; });
  const std::string rods = per_leg(robot, [](const Leg& leg) { return leg.rod; });
  if (!robot.linkage.planar) {
    cell << "type = 'delta'\nupper_arm_mm = " << cranks << "\nforearm_mm = " << rods
         << "\nbase_radius_mm = " << per_leg(robot, [](const Leg& l) { return l.motor.norm(); })
         << "\nplatform_radius_mm = "
         << per_leg(robot, [](const Leg& l) { return l.anchor.norm(); })
         << "\nforearm_kg = 0\nupper_arm_kg = " << Episode::kCrankMass;
    return;
  }
  const auto points = [&](Vec Leg::* point) {
    std::string text = "[";
    for (const Leg& leg : robot.linkage.legs) text += listed(leg.*point, 1e-3, 2) + ",";
    return text + "]";
  };
  cell << "type = 'planar-3rrr'\nproximal_mm = " << cranks << "\ndistal_mm = " << rods
       << "\nbase_mm = " << points(&Leg::motor) << "\nplatform_mm = " << points(&Leg::anchor)
       << "\ndistal_kg = 0\nproximal_kg = " << Episode::kCrankMass;
}

void write_robot(std::ostream& cell, const Robot& robot, const std::string& name) {
  const int axes = robot.linkage.planar ? 2 : 3;
  cell << "[robot" << name << "]\n";
  write_linkage(cell, robot);
  cell << "\nplatform_kg = 0\ndry_friction_nm = 0\njoint_torque_nm = 50\nrotor_inertia_kg_m2 = "
       << robot.stated_inertia << "\njoint_limits_deg = [";
  for (int i = 0; i < 3; ++i)
    cell << listed({robot.lower[i], robot.upper[i], 0}, kDegree, 2) << ",";
  cell << "]\njoint_speed_deg_s = " << listed(robot.speed, kDegree)
       << "\njoint_acceleration_deg_s2 = " << listed(robot.acceleration, kDegree)
       << "\nwork_center_mm = " << listed(robot.home.pose, 1e-3, axes)
       << "\nwork_size_mm = " << listed(robot.box, 1e-3, axes) << "\n";
  if (robot.jerk) cell << "joint_jerk_deg_s3 = " << listed(*robot.jerk, kDegree) << "\n";
  if (!name.empty()) {
    cell << "position_mm = " << listed(robot.place, 1e-3) << "\nrotation_deg = [0, 0, "
         << robot.heading / kDegree << "]\ntip_mm = " << listed(robot.tip, 1e-3)
         << "\nlink_radius_mm = " << Episode::kLinkRadius * 1e3
         << "\ntip_radius_mm = " << Episode::kTipRadius * 1e3 << "\n";
  }
  constexpr std::array kModes{"position", "position", "velocity", "torque"};
  cell << "[drive" << name << "]\ntype = 'custom'\nmode = '"
       << kModes[static_cast<int>(robot.motor)] << "'\nlag_ms = " << robot.stated_lag * 1e3 << "\n";
}

// The second faces the first, and their tools reach into each other's space.
void add_neighbour(Random& random, Episode& episode) {
  Robot& first = episode.robots.front();
  const double crank = first.linkage.legs[0].crank;
  const double reach = first.linkage.legs[0].motor.norm() + crank;
  first.start = first.home;
  first.tip = {-1.1 * reach, 0, 0};
  Robot second = first;
  second.motor = draw_motor(random);
  draw_drive(random, second);
  do {
    second.place = Vec(-2.2 * reach - 0.04, 0, 0) + random.around(0.3 * crank + 0.03);
    second.heading = random.between(170, 190) * kDegree;
  } while (gap_between(first, first.start, second, second.start) < episode.clearance);
  episode.robots.push_back(second);
}

// The one task that several robots can be given without cameras.
void write_path(std::ostream& cell, Random& random, const Robot& robot) {
  const double crank = robot.linkage.legs[0].crank;
  cell << "type = 'path'\npath = 'line'\nspeed_mm_s = " << crank * random.between(2e3, 8e3)
       << "\nacceleration_mm_s2 = " << crank * random.between(3e4, 1e5) << "\npoints_mm = [";
  for (int i = 0; i < 24; ++i) {
    const Vec point = robot.home.pose + random.around(0.2 * crank);
    cell << listed(point, 1e-3, robot.linkage.planar ? 2 : 3) << ",";
  }
  cell << "]\n";
}

struct Segment {
  Vec from, to;
  double radius = 0;
};

std::array<Segment, 10> segments_of(const Robot& robot, const Posture& at) {
  const Linkage& linkage = robot.linkage;
  const std::array<Vec, 3> ends = linkage.anchors(at.pose);
  std::array<Segment, 10> segments;
  for (int i = 0; i < 3; ++i) {
    const Vec elbow = linkage.elbow(i, at.q[i]);
    segments[i] = {linkage.legs[i].motor, elbow, Episode::kLinkRadius};
    segments[3 + i] = {elbow, ends[i], Episode::kLinkRadius};
    segments[6 + i] = {ends[i], ends[(i + 1) % 3], Episode::kLinkRadius};
  }
  segments[9] = {linkage.centre(at.pose), linkage.centre(at.pose) + robot.tip, Episode::kTipRadius};
  const Eigen::Matrix3d turn(Eigen::AngleAxisd(robot.heading, Vec::UnitZ()));
  for (Segment& s : segments) {
    s = {robot.place + turn * s.from, robot.place + turn * s.to, s.radius};
  }
  return segments;
}

double distance_to(const Segment& segment, const Vec& point) {
  const Vec along = segment.to - segment.from;
  const double share = std::clamp(along.dot(point - segment.from) / along.squaredNorm(), 0.0, 1.0);
  return (segment.from + share * along - point).norm();
}

// The least is at one of the four ends, or where the two lines come nearest.
double distance_between(const Segment& a, const Segment& b) {
  const Vec normal = (b.to - b.from).cross((a.to - a.from).cross(b.to - b.from));
  const double share = normal.dot(b.from - a.from) / normal.dot(a.to - a.from);
  const Vec nearest = share > 0 && share < 1 ? a.from + share * (a.to - a.from) : a.from;
  return std::min({distance_to(a, b.from), distance_to(a, b.to), distance_to(b, a.from),
                   distance_to(b, a.to), distance_to(b, nearest)});
}

}  // namespace

double gap_between(const Robot& a, const Posture& at_a, const Robot& b, const Posture& at_b) {
  const auto these = segments_of(a, at_a);
  const auto those = segments_of(b, at_b);
  double gap = HUGE_VAL;
  for (const auto& s : these | std::views::reverse) {
    for (const auto& t : those | std::views::reverse) {
      const double radii = s.radius + t.radius;
      // The second stands towards -x.
      const double apart = std::min(s.from.x(), s.to.x()) - std::max(t.from.x(), t.to.x());
      if (apart - radii < gap) gap = std::min(gap, distance_between(s, t) - radii);
    }
  }
  return gap;
}

Episode draw_episode(Random& random) {
  Episode episode;
  episode.overtravel = random.scale(0.005, 0.03);
  episode.clearance = random.between(0.01, 0.02);
  Robot robot;
  std::optional<double> straight;
  if (random.chance(0.7)) {
    straight = draw_delta(random, robot);
  } else {
    draw_planar(random, robot);
  }
  // A box that is larger than the reach leaves only the joint limits and the singularities.
  const double size = random.chance(0.5) ? random.between(0.6, 1.4) : random.between(1.4, 8);
  robot.box = robot.linkage.legs[0].crank * size * (Vec::Ones() + random.around(0.2));
  robot.start = draw_start(random, robot, straight);
  robot.motor = draw_motor(random);
  draw_drive(random, robot);
  episode.robots = {robot};
  if (random.chance(0.1)) add_neighbour(random, episode);

  const bool torques = std::ranges::count(episode.robots, Motor::kTorque, &Robot::motor) > 0;
  const double rate = std::round(torques ? random.scale(700, 1500) : random.scale(50, 1000));
  episode.period = 1 / rate;

  std::ostringstream cell;
  cell.precision(12);
  cell << "format = 1\n[control]\nrate_hz = " << rate
       << "\n[guard]\nslow_speed_deg_s = 720\nresume_s = " << random.between(0, 0.5)
       << "\novertravel_mm = " << episode.overtravel * 1e3
       << "\nclearance_mm = " << episode.clearance * 1e3 << "\n[task]\n";
  if (episode.robots.size() == 1) {
    cell << "type = 'goal'\n";
    write_robot(cell, robot, "");
  } else {
    write_path(cell, random, robot);
    write_robot(cell, episode.robots[0], "s.a");
    write_robot(cell, episode.robots[1], "s.b");
  }
  episode.cell = cell.str();
  return episode;
}

}  // namespace trial
