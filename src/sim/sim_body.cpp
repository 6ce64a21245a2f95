#include "sim/sim_body.hpp"

#include <fmt/core.h>

#include <Eigen/Geometry>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr double kStopBeyondLimit = 3 * kDeg;
constexpr Paint kArmPaint{78, 74, 72};
constexpr Paint kRodPaint{52, 50, 50};
constexpr Paint kMetalPaint{205, 200, 198};

// A uniform slender bar from the origin along x.
std::string bar_inertia(double mass, double length) {
  const double across = mass * length * length / 12;
  return fmt::format(R"(<inertial pos="{0} 0 0" mass="{1}" diaginertia="{2} {3} {3}"/>)",
                     length / 2, mass, across * 1e-6, across);
}

// Only the inertia about z ever acts.
std::string platform_inertia(const MassModel& masses) {
  return fmt::format(R"(<inertial pos="0 0 0" mass="{0}" diaginertia="{1} {1} {1}"/>)",
                     masses.platform + masses.payload, std::max(masses.platform_inertia, 1e-9));
}

class Builder {
 public:
  Builder(const SimRobot& robot, std::string name, Vector3d p_BT, std::string geoms)
      : robot_(robot), name_(std::move(name)), p_BT_(std::move(p_BT)), geoms_(std::move(geoms)) {
    model_.platform = name_ + "platform";
    model_.gravity = robot.X_WB.rotation * robot.masses.gravity;
    const Vector3d& place = robot.X_WB.position;
    const Eigen::Quaterniond turn(robot.X_WB.rotation);
    model_.bodies = fmt::format(R"(<body pos="{} {} {}" quat="{} {} {} {}">)", place.x(), place.y(),
                                place.z(), turn.w(), turn.x(), turn.y(), turn.z());
  }

  // The wrist turns a body of its own, about the platform's centre.
  SimBody build(const WristDeltaGeometry& geometry, Rng rng) {
    constexpr double kInertia = 1e-4;
    const std::string joint = name_ + "wrist";
    geoms_ += fmt::format(
        R"(<body>{0}<inertial pos="0 0 0" mass="1e-4" diaginertia="{1} {1} {1}"/></body>)",
        hinge(joint, "0 0 1", 0), kInertia);
    build(geometry.legs, rng);
    model_.motors.push_back({joint, 0, kInertia, kInertia});
    model_.pose_joints.push_back(joint);
    model_.geometry = WristDeltaGeometry{std::get<DeltaGeometry>(model_.geometry)};
    return model_;
  }

  SimBody build(DeltaGeometry geometry, Rng rng) {
    for (DeltaArm& arm : geometry.arms) {
      for (double* length :
           {&arm.base_radius, &arm.platform_radius, &arm.upper_arm, &arm.forearm}) {
        *length = std::abs(*length + rng.normal(robot_.length_error));
      }
      arm.azimuth += rng.normal(robot_.azimuth_error);
      arm.joint_zero += rng.normal(robot_.zero_error);
    }
    const Joints q = start_angles(Delta(geometry));
    double radius = 0;
    for (int i = 0; i < 3; ++i) {
      add_arm(i, geometry.arms[i], q[i]);
      radius += geometry.arms[i].platform_radius / 3;
    }
    model_.pose_joints = {name_ + "x", name_ + "y", name_ + "z"};
    add_platform({slide(name_ + "x", "1 0 0", p_BT_.x()), slide(name_ + "y", "0 1 0", p_BT_.y()),
                  slide(name_ + "z", "0 0 1", p_BT_.z())});

    const double outer = robot_.platform_bore > 0 ? robot_.platform_bore + 12 * kMm : radius;
    SimShape plate = SimShape::tube({0, 0, 4 * kMm}, 2 * outer, 8 * kMm, kMetalPaint);
    plate.bore = robot_.platform_bore;
    model_.props.emplace_back(plate, model_.platform);
    model_.geometry = geometry;
    return model_;
  }

  SimBody build(Planar3RrrGeometry geometry, Rng rng) {
    Eigen::Vector2d middle = Eigen::Vector2d::Zero();
    for (const Planar3RrrLeg& leg : geometry.legs) middle += leg.base / 3;
    for (Planar3RrrLeg& leg : geometry.legs) {
      const Eigen::Rotation2Dd turn(rng.normal(robot_.azimuth_error));
      const auto misplaced = [&](const Eigen::Vector2d& arm) -> Eigen::Vector2d {
        return turn * (arm + rng.normal(robot_.length_error) * arm.normalized());
      };
      leg.base = middle + misplaced(leg.base - middle);
      leg.platform = misplaced(leg.platform);
      for (double* length : {&leg.proximal, &leg.distal}) {
        *length = std::abs(*length + rng.normal(robot_.length_error));
      }
      leg.joint_zero += rng.normal(robot_.zero_error);
    }
    const Joints q = start_angles(Planar3Rrr(geometry));
    for (int i = 0; i < 3; ++i) add_planar_leg(i, geometry.legs[i], q[i]);
    model_.pose_joints = {name_ + "x", name_ + "y", name_ + "phi"};
    add_platform({slide(name_ + "x", "1 0 0", p_BT_.x()), slide(name_ + "y", "0 1 0", p_BT_.y()),
                  hinge(name_ + "phi", "0 0 1", 0)});
    model_.geometry = geometry;
    return model_;
  }

 private:
  [[nodiscard]] std::string part(std::string_view kind, int leg) const {
    return fmt::format("{}{}{}", name_, kind, leg + 1);
  }

  [[nodiscard]] Joints start_angles(const Mechanism& mechanism) const {
    const std::optional<Joints> q = mechanism.inverse(mechanism.pose_at(p_BT_));
    std::optional<JointRange> legs = robot_.limits;
    if (legs) legs = JointRange{legs->lower.head<kMaxLegs>(), legs->upper.head<kMaxLegs>()};
    if (q && (!legs || legs->contains(*q, -kStopBeyondLimit))) return *q;
    throw InputError(fmt::format(
        "the simulated robot cannot start at ({:.0f}, {:.0f}, {:.0f}) mm, which is {}; the work "
        "box must lie within its reach",
        p_BT_.x() / kMm, p_BT_.y() / kMm, p_BT_.z() / kMm,
        q ? "beyond its joint limits" : "out of reach"));
  }

  std::string hinge(const std::string& joint, std::string_view axis, double start,
                    std::string_view more = "") {
    model_.start.emplace_back(joint, start);
    return fmt::format(R"(<joint name="{}" axis="{}" {}/>)", joint, axis, more);
  }

  std::string slide(const std::string& joint, std::string_view axis, double start) {
    return hinge(joint, axis, start, R"(type="slide")");
  }

  std::string motor(int leg, std::string_view axis, double length, double zero, double reading) {
    const MassModel& masses = robot_.masses;
    const double min = masses.rotor_inertia + length * length * (masses.crank / 3 + masses.rod / 4);
    const double carried = length * length * (masses.rod + masses.platform + masses.payload) / 2;
    model_.motors.push_back({part("motor", leg), zero, min, min + carried});

    std::string more =
        fmt::format(R"(armature="{}" damping="{}" frictionloss="{}")", masses.rotor_inertia,
                    masses.viscous_friction, masses.dry_friction);
    if (robot_.limits) {
      more += fmt::format(R"( limited="true" range="{} {}")",
                          robot_.limits->lower[leg] + zero - kStopBeyondLimit,
                          robot_.limits->upper[leg] + zero + kStopBeyondLimit);
    }
    return hinge(part("motor", leg), axis, reading + zero, more);
  }

  /// Two links, each along its own x axis, from `p_BM` to the platform's point `p_TA`.
  struct Leg {
    Vector3d p_BM;
    double azimuth;
    double crank;
    double rod;
    Vector3d p_TA;
  };

  void add_leg(int i, const Leg& leg, const std::string& motor_xml, const std::string& elbow_xml) {
    model_.bodies +=
        fmt::format(R"(<body name="{}" pos="{} {} 0" euler="0 0 {}">{}{})"
                    R"(<body name="{}" pos="{} 0 0">{}{}</body></body>)",
                    part("crank", i), leg.p_BM.x(), leg.p_BM.y(), leg.azimuth, motor_xml,
                    bar_inertia(robot_.masses.crank, leg.crank), part("rod", i), leg.crank,
                    elbow_xml, bar_inertia(robot_.masses.rod, leg.rod));
    model_.loops.push_back({part("rod", i), leg.rod, leg.p_TA});
  }

  // The last of the base's bodies.
  void add_platform(std::initializer_list<std::string> joints) {
    model_.bodies += fmt::format(R"(<body name="{}">)", model_.platform);
    for (const std::string& joint : joints) model_.bodies += joint;
    model_.bodies += platform_inertia(robot_.masses) + geoms_ + "</body></body>";
  }

  // The parallelogram is one rod on two hinges; the platform's slides keep it from turning.
  void add_arm(int i, const DeltaArm& arm, double reading) {
    const Vector3d outward(std::cos(arm.azimuth), std::sin(arm.azimuth), 0);
    const Vector3d sideways(-outward.y(), outward.x(), 0);
    const Leg leg{arm.base_radius * outward, arm.azimuth, arm.upper_arm, arm.forearm,
                  arm.platform_radius * outward};

    const double angle = reading + arm.joint_zero;
    const Vector3d rod = p_BT_ + leg.p_TA - leg.p_BM -
                         leg.crank * (std::cos(angle) * outward - Vector3d(0, 0, std::sin(angle)));
    std::string elbow =
        hinge(part("pitch", i), "0 1 0", std::atan2(-rod.z(), rod.dot(outward)) - angle);
    elbow += hinge(part("swing", i), "0 0 1", std::asin(rod.dot(sideways) / rod.norm()));
    add_leg(i, leg, motor(i, "0 1 0", leg.crank, arm.joint_zero, reading), elbow);

    constexpr double kRod = 8 * kMm;
    constexpr double kHalfSpacing = 20 * kMm;
    const std::string upper = part("crank", i);
    const auto top = [&](int side) { return Vector3d(leg.crank, side * kHalfSpacing, 0); };
    const auto foot = [&](int side) -> Vector3d {
      return leg.p_TA + side * kHalfSpacing * sideways;
    };
    auto& props = model_.props;
    props.emplace_back(SimShape::rod(Vector3d::Zero(), top(0), 20 * kMm, kArmPaint), upper);
    props.emplace_back(SimShape::rod(top(-1), top(1), kRod, kMetalPaint), upper);
    props.emplace_back(SimShape::rod(foot(-1), foot(1), 0.9 * kRod, kMetalPaint), model_.platform);
    for (const int side : {-1, 1}) {
      props.emplace_back(SimShape::rod(top(side), foot(side), kRod, kRodPaint), upper,
                         model_.platform);
    }
  }

  // The physics has all links in the plane z = 0. They are drawn stacked, and the platform is
  // clear.
  void add_planar_leg(int i, const Planar3RrrLeg& planar, double reading) {
    const Leg leg{{planar.base.x(), planar.base.y(), 0},
                  0,
                  planar.proximal,
                  planar.distal,
                  {planar.platform.x(), planar.platform.y(), 0}};
    const double angle = reading + planar.joint_zero;
    const Vector3d rod =
        p_BT_ + leg.p_TA - leg.p_BM - leg.crank * Vector3d(std::cos(angle), std::sin(angle), 0);
    const std::string elbow =
        hinge(part("elbow", i), "0 0 1", std::atan2(rod.y(), rod.x()) - angle);
    add_leg(i, leg, motor(i, "0 0 1", leg.crank, planar.joint_zero, reading), elbow);

    constexpr double kWidth = 12 * kMm;
    const auto link = [&](double length, double height, Paint paint) {
      return SimShape::rod({0, 0, height}, {length, 0, height}, kWidth, paint);
    };
    model_.props.emplace_back(link(leg.crank, 45 * kMm - kWidth / 2, kArmPaint), part("crank", i));
    model_.props.emplace_back(link(leg.rod, 25 * kMm + kWidth / 2, kRodPaint), part("rod", i));
  }

  const SimRobot& robot_;
  std::string name_;
  Vector3d p_BT_;
  std::string geoms_;
  SimBody model_;
};

}  // namespace

SimBody build_robot(const SimRobot& robot, const std::string& name, const Vector3d& p_BT, Rng rng,
                    std::string geoms) {
  Builder builder(robot, name, p_BT, std::move(geoms));
  return std::visit([&](const auto& nominal) { return builder.build(nominal, rng); },
                    robot.nominal);
}

}  // namespace parvis
