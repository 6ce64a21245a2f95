#include "jobs/robot_export.hpp"

#include <fmt/core.h>

#include "parvis/core/error.hpp"
#include "robot/linkage.hpp"

namespace parvis {
namespace {

using Eigen::Isometry3d;
using Eigen::Vector3d;
using LinkPart = Linkage::Part;

std::string triple(const Vector3d& v) {
  const Vector3d plain = v.unaryExpr([](double x) { return std::abs(x) < 1e-14 ? 0.0 : x; });
  return fmt::format("{:.12g} {:.12g} {:.12g}", plain.x(), plain.y(), plain.z());
}

Isometry3d isometry_of(const Placement& placement) {
  Isometry3d X(Eigen::Translation3d(placement.position));
  X.linear() = placement.rotation;
  return X;
}

Pose export_home(const RobotConfig& robot) {
  Pose home = robot.mechanism->pose_at(robot.work_box.centre);
  if (!robot.mechanism->inverse(home)) throw InputError("robot.work_center_mm is out of reach");
  return home;
}

// A link's mass as Dynamics has it, and the cylinder that is drawn for it.
struct LinkSolid {
  double mass = 1e-6;  // a simulator takes no link without any
  Vector3d centre = Vector3d::Zero();
  Vector3d inertia = Vector3d::Constant(1e-10);
  double radius = 0;  // 0 if nothing is drawn
  double length = 0;
  bool along_x = false;  // otherwise z
};

LinkSolid solid_of(const Linkage::Link& link, const MassModel& masses) {
  LinkSolid solid;
  const double length = link.length;
  if (link.part == LinkPart::kCrank || link.part == LinkPart::kRod) {
    const bool crank = link.part == LinkPart::kCrank;
    solid.mass = std::max(solid.mass, crank ? masses.crank : masses.rod);
    const double across = solid.mass * length * length / 12;
    solid = {solid.mass,
             {length / 2, 0, 0},
             {across * 1e-3, across, across},
             crank ? 0.008 : 0.004,
             length,
             true};
  } else if (link.part == LinkPart::kPlatform) {
    solid.mass = std::max(solid.mass, masses.platform + masses.payload);
    solid.inertia.setConstant(std::max(masses.platform_inertia, 1e-8));
    solid.radius = std::max(length, 0.01);
    solid.length = 0.008;
  } else if (link.part == LinkPart::kWrist) {  // a pointer, which shows its turn
    solid = {solid.mass, {length / 2, 0, -0.01}, Vector3d::Constant(1e-5),
             0.004,      std::max(length, 0.01), true};
  }
  return solid;
}

// Roll, pitch and yaw about the fixed axes. The pitch of an upright crank is ±90°, where the yaw is
// taken as 0.
std::string urdf_origin(const Isometry3d& X) {
  const Eigen::Matrix3d R = X.linear();
  const double level = std::hypot(R(0, 0), R(1, 0));
  const double pitch = std::atan2(-R(2, 0), level);
  const Vector3d rpy =
      level < 1e-9 ? Vector3d(std::atan2(-R(1, 2), R(1, 1)), pitch, 0)
                   : Vector3d(std::atan2(R(2, 1), R(2, 2)), pitch, std::atan2(R(1, 0), R(0, 0)));
  return fmt::format(R"(<origin xyz="{}" rpy="{}"/>)", triple(X.translation()), triple(rpy));
}

std::string urdf_link(const Linkage::Link& link, const MassModel& masses) {
  const LinkSolid solid = solid_of(link, masses);
  std::string text = fmt::format(R"(  <link name="{}">
    <inertial>
      <origin xyz="{}"/>
      <mass value="{:.9g}"/>
      <inertia ixx="{:.9g}" iyy="{:.9g}" izz="{:.9g}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
)",
                                 link.name, triple(solid.centre), solid.mass, solid.inertia.x(),
                                 solid.inertia.y(), solid.inertia.z());
  if (solid.radius > 0) {
    text += fmt::format(R"(    <visual>
      <origin xyz="{}" rpy="0 {:.12g} 0"/>
      <geometry><cylinder radius="{:.9g}" length="{:.9g}"/></geometry>
      <material name="{}"/>
    </visual>
)",
                        triple(solid.centre), solid.along_x ? 90 * kDeg : 0, solid.radius,
                        solid.length, link.motor < 0 ? "passive" : "driven");
  }
  return text + "  </link>\n";
}

std::string urdf_joint(const Linkage::Link& link, const std::string& parent,
                       const RobotConfig& robot) {
  const char* type = "continuous";
  std::string more;
  if (link.slides) {
    type = "prismatic";
    more = R"(    <limit lower="-10" upper="10" effort="0" velocity="100"/>)"
           "\n";
  } else if (const int i = link.motor; i >= 0) {
    std::string range;
    if (robot.joint_limits) {
      type = "revolute";
      range = fmt::format(R"(lower="{:.9g}" upper="{:.9g}" )", robot.joint_limits->lower[i],
                          robot.joint_limits->upper[i]);
    }
    more = fmt::format(R"(    <limit {}effort="{:.9g}" velocity="{:.9g}"/>
    <dynamics damping="{:.9g}" friction="{:.9g}"/>
)",
                       range, robot.joint_torque[i], robot.joint_speed[i],
                       robot.masses.viscous_friction, robot.masses.dry_friction);
  }
  return fmt::format(R"(  <joint name="{}" type="{}">
    <parent link="{}"/>
    <child link="{}"/>
    {}
    <axis xyz="{}"/>
{}  </joint>
)",
                     link.joint, type, parent, link.name, urdf_origin(link.X_PL), triple(link.axis),
                     more);
}

// MuJoCo joins the loops wherever the bodies lie, so each is written as it stands at home.
class MjcfWriter {
 public:
  void add(const ExportedRobot& exported) {
    const RobotConfig& robot = exported.config;
    const std::string prefix = joint_prefix(exported.name);
    const Pose home = export_home(robot);
    const Linkage linkage(robot.geometry, home, prefix);
    const std::vector<double> at =
        linkage.joint_positions(robot.mechanism->inverse(home).value(), home);
    gravity_ = exported.X_WB.rotation * robot.masses.gravity;
    open_body(prefix + "base", isometry_of(exported.X_WB));
    for (std::size_t i = 0; const Linkage::Link& link : linkage.links()) {
      if (link.parent < 0) close_bodies(1);  // each branch is a chain
      add_link(link, at[i], robot);
      if (link.motor >= 0) add_servo(link, at[i], robot);
      if (link.part == LinkPart::kRod) {
        loops_ += fmt::format(R"(    <connect body1="{}" body2="{}platform" anchor="{:.12g} 0 0"/>)"
                              "\n",
                              link.name, prefix, link.length);
      }
      ++i;
    }
    close_bodies(0);
  }

  [[nodiscard]] std::string text() const {
    return fmt::format(R"(<mujoco model="parvis">
  <compiler angle="radian"/>
  <option timestep="0.0005" gravity="{}"/>
  <default>
    <geom type="cylinder" contype="0" conaffinity="0"/>
    <equality solref="0.001 1" solimp="0.999 0.999 0.0001"/>
  </default>
  <worldbody>
    <light pos="0 0 1"/>
{}  </worldbody>
  <equality>
{}  </equality>
  <actuator>
{}  </actuator>
  <keyframe>
    <key name="home" ctrl="{}"/>
  </keyframe>
</mujoco>
)",
                       triple(gravity_), bodies_, loops_, servos_, home_.substr(1));
  }

 private:
  void line(const std::string& text) { bodies_ += std::string(4 + 2 * depth_, ' ') + text + '\n'; }

  void open_body(const std::string& name, const Isometry3d& X) {
    line(fmt::format(R"(<body name="{}" pos="{}" xyaxes="{} {}">)", name, triple(X.translation()),
                     triple(X.linear().col(0)), triple(X.linear().col(1))));
    ++depth_;
  }

  void close_bodies(int depth) {
    while (depth_ > depth) {
      --depth_;
      line("</body>");
    }
  }

  void add_link(const Linkage::Link& link, double position, const RobotConfig& robot) {
    Isometry3d X = link.X_PL;
    link.slides ? X.translate(position * link.axis)
                : X.rotate(Eigen::AngleAxisd(position, link.axis));
    open_body(link.name, X);

    const MassModel& masses = robot.masses;
    std::string more;
    if (link.motor >= 0) {
      more = fmt::format(R"( armature="{:.9g}" damping="{:.9g}" frictionloss="{:.9g}")",
                         masses.rotor_inertia, masses.viscous_friction, masses.dry_friction);
      if (const auto& limits = robot.joint_limits) {
        more += fmt::format(R"( limited="true" range="{:.9g} {:.9g}")", limits->lower[link.motor],
                            limits->upper[link.motor]);
      }
    }
    line(fmt::format(R"(<joint name="{}" type="{}" axis="{}" ref="{:.12g}"{}/>)", link.joint,
                     link.slides ? "slide" : "hinge", triple(link.axis), position, more));
    const LinkSolid solid = solid_of(link, masses);
    line(fmt::format(R"(<inertial pos="{}" mass="{:.9g}" diaginertia="{}"/>)", triple(solid.centre),
                     solid.mass, triple(solid.inertia)));
    if (solid.radius == 0) return;
    const Vector3d half = Vector3d::Unit(solid.along_x ? 0 : 2) * solid.length / 2;
    line(fmt::format(R"(<geom fromto="{} {}" size="{:.9g}"/>)", triple(solid.centre - half),
                     triple(solid.centre + half), solid.radius));
  }

  // Critically damped at 200 rad/s for the least inertia that the motor can feel.
  void add_servo(const Linkage::Link& link, double position, const RobotConfig& robot) {
    constexpr double kFrequency = 200;
    const LinkSolid solid = solid_of(link, robot.masses);
    const double inertia =
        robot.masses.rotor_inertia + solid.inertia.z() + solid.mass * solid.centre.squaredNorm();
    servos_ += fmt::format(
        R"(    <general name="{0}" joint="{0}" gainprm="{1:.6g}" biastype="affine" biasprm="0 -{1:.6g} -{2:.6g}")"
        R"( forcelimited="true" forcerange="-{3:.6g} {3:.6g}"/>)"
        "\n",
        link.joint, inertia * kFrequency * kFrequency, 2 * inertia * kFrequency,
        robot.joint_torque[link.motor]);
    home_ += fmt::format(" {:.12g}", position);
  }

  Vector3d gravity_ = Vector3d::Zero();
  int depth_ = 0;
  std::string bodies_, loops_, servos_, home_;
};

}  // namespace

std::string format_urdf(const std::vector<ExportedRobot>& robots, const std::string& frame) {
  std::string text = fmt::format(R"(<?xml version="1.0"?>
<robot name="parvis">
  <material name="driven"><color rgba="0.85 0.45 0.1 1"/></material>
  <material name="passive"><color rgba="0.7 0.7 0.72 1"/></material>
  <link name="{}"/>
)",
                                 frame);
  for (const auto& [name, robot, X_WB] : robots) {
    const Linkage linkage(robot.geometry, export_home(robot), joint_prefix(name));
    for (Linkage::Link link : linkage.links()) {
      if (link.name == frame)
        throw InputError(fmt::format("ros.frame_id: '{}' is the name of a link", frame));
      if (link.parent < 0) link.X_PL = isometry_of(X_WB) * link.X_PL;
      text += urdf_link(link, robot.masses);
      text += urdf_joint(link, link.parent < 0 ? frame : linkage.links()[link.parent].name, robot);
    }
  }
  return text + "</robot>\n";
}

std::string format_mjcf(const std::vector<ExportedRobot>& robots) {
  MjcfWriter writer;
  for (const ExportedRobot& robot : robots) writer.add(robot);
  return writer.text();
}

}  // namespace parvis
