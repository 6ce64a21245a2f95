#include "cell/load/robot_sense.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "core/text.hpp"
#include "parvis/core/units.hpp"
#include "robot/mechanism_type.hpp"

namespace parvis {
namespace {

// A box's outermost corners may be cut off: the Guard keeps the robot out of them.
constexpr double kMinShareInReach = 0.97;

double share_in_reach(const RobotConfig& robot) {
  return Workspace(robot.geometry, robot.joint_limits).survey(robot.work_box).within_reach;
}

// A link's length has the key of its mass, but for the unit.
std::string length_key(std::string_view mass_key) {
  return fmt::format("{}_mm", mass_key.substr(0, mass_key.rfind('_')));
}

}  // namespace

std::string toml_mm(const Eigen::Vector3d& metres, int axes) {
  const Eigen::Vector3d mm = (metres / kMm * 10).array().round() / 10 + 0.0;
  return fmt::format("[{:g}]", fmt::join(std::span(mm.data(), axes), ", "));
}

void check_arm_order(const Section& table, const RobotConfig& robot) {
  const MechanismType& type = type_of(robot.geometry);
  const Joints zero = Joints::Zero(robot.mechanism->joint_count());
  const LegPoints leg = leg_points(robot.geometry, zero, zero)[0];
  const double crank = (leg.elbow - leg.motor).norm();
  const double rod = type.leg_length(robot.geometry) - crank;
  if (is_planar(robot.geometry) || crank < 1.2 * rod) return;
  if (table.has("work_size_mm") && share_in_reach(robot) >= kMinShareInReach) return;
  table.fail(length_key(type.crank.key),
             fmt::format("{:.0f} mm is more than {} ({:.0f} mm), so the two seem to be swapped; "
                         "this is the link that the motor turns",
                         crank / kMm, length_key(type.rod.key), rod / kMm));
}

void check_robot_sense(const Section& table, const RobotConfig& robot) {
  constexpr double kTurnTakenForDegrees = 6.3 * kDeg;
  if (const auto& limits = robot.joint_limits) {
    const double lower = limits->lower[0];
    const double upper = limits->upper[0];
    if (std::max(-lower, upper) < kTurnTakenForDegrees) {
      table.fail("joint_limits_deg",
                 fmt::format("[{:g}, {:g}] looks like radians; give degrees: [{:.0f}, {:.0f}]",
                             lower / kDeg, upper / kDeg, lower / kDeg / kDeg, upper / kDeg / kDeg));
    }
  }
  check_arm_order(table, robot);
}

void check_work_box(const Section& table, const RobotConfig& robot) {
  const double share = share_in_reach(robot);
  if (share >= kMinShareInReach) return;
  const WorkBox box = Workspace(robot.geometry, robot.joint_limits).fit_box();
  const int axes = is_planar(robot.geometry) ? 2 : 3;
  table.fail(
      "work_size_mm",
      fmt::format("{:.0f}% of the work box is out of reach; {}", 100 * (1 - share),
                  box.size.isZero()
                      ? "no box fits, so check the lengths and joint_limits_deg"
                      : fmt::format("one that fits is work_center_mm = {}, work_size_mm = {}",
                                    toml_mm(box.centre, axes), toml_mm(box.size, axes))));
}

std::vector<std::string> suspected_radians(const Section& root) {
  // The sizes that are unusual in degrees and usual in radians.
  static const std::vector<std::pair<std::string_view, Range>> kSuspects{
      {"joint_speed_deg_s", {0, 21}},  {"joint_acceleration_deg_s2", {0, 100}},
      {"home_deg", {0.2, 1.6}},        {"zero_deg", {3.1, 3.2}},
      {"travel_deg", {0, 7}},          {"direction_deg", {1.57, 1.571}},
      {"direction_deg", {3.14, 3.142}}};
  std::vector<std::string> sentences;
  for (const std::string& line : root.resolved()) {
    const std::string key = line.substr(0, line.find(" = "));
    const std::string_view first = split(std::string_view(line).substr(key.size() + 3), ',')[0];
    const double value = parse_number(first.substr(first.starts_with('[') ? 1 : 0)).value_or(NAN);
    for (const auto& [name, range] : kSuspects) {
      if (key.substr(key.rfind('.') + 1) != name) continue;
      if (!(std::abs(value) >= range.min && std::abs(value) <= range.max)) continue;
      sentences.push_back(
          fmt::format("{} is in degrees, and {:g} looks like radians; that would be {:.0f}", key,
                      value, value / kDeg));
    }
  }
  return sentences;
}

}  // namespace parvis
