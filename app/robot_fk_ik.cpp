// `robot fk` and `robot ik`, which mirror each other.

#include <fmt/format.h>

#include <cmath>

#include "command.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "robot_input.hpp"

namespace parvis::app {
namespace {

RobotVector one_for_each_joint(const Mechanism& mechanism, const std::vector<double>& values,
                               const char* names) {
  const int count = mechanism.joint_count();
  if (std::ssize(values) != count ||
      !std::ranges::all_of(values, [](double x) { return std::isfinite(x); })) {
    throw InputError(fmt::format("give {} finite numbers, {}; found {}", in_words(count), names,
                                 fmt::join(values, " ")));
  }
  return Eigen::Map<const RobotVector>(values.data(), count);
}

bool within_limits(const RobotConfig& robot, const Joints& q) {
  return !robot.joint_limits || robot.joint_limits->contains(q, -1e-12);
}

// One solution as a line of text, with its distances from singularities added to `solution`.
std::string describe(const RobotConfig& robot, const Joints& q, const Pose& pose,
                     const std::vector<double>& shown, Json& solution) {
  const SingularityDistance distance = robot.mechanism->singularity_distance(q, pose);
  solution["within_limits"] = within_limits(robot, q);
  solution["serial_distance"] = distance.serial;
  solution["parallel_distance"] = distance.parallel;
  std::string line;
  for (const double value : shown)
    line += fmt::format("{:11.3f}", std::abs(value) < 5e-4 ? 0 : value);
  return line + fmt::format("{:10.2f}{:10.2f}", distance.serial, distance.parallel);
}

std::string heading(const std::vector<std::string>& keys) {
  return fmt::format("{:>11}{:>10}{:>10}\n", fmt::join(keys, ""), "serial", "parallel");
}

class Forward final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.required("Q", degrees_, "Q1 Q2 Q3: the joint angles in degrees");
  }

  Reply run(JobMonitor& console) override {
    const RobotConfig robot = load_robot(cell_, console);
    const Joints q = one_for_each_joint(*robot.mechanism, degrees_, "Q1 Q2 Q3 in degrees") * kDeg;
    const std::vector<Pose> poses = robot.mechanism->all_forward(q);
    if (poses.empty()) {
      throw JobError(fmt::format("unreachable: the legs cannot meet at joint angles {:g}°",
                                 fmt::join(degrees_, "°, ")));
    }
    if (!within_limits(robot, q)) console.warn("these angles are outside robot.joint_limits_deg");

    std::vector<std::string> keys;
    for (const Axis axis : robot.mechanism->axes()) keys.emplace_back(info_of(axis).column);
    Reply reply{heading(keys)};
    for (const Pose& pose : poses) {
      Json solution;
      std::vector<double> shown(keys.size());
      for (int i = 0; i < pose.size(); ++i) {
        shown[i] = pose[i] / info_of(robot.mechanism->axes()[i]).unit;
        solution[keys[i]] = shown[i];
      }
      reply.text += describe(robot, q, pose, shown, solution);
      reply.text += &pose == poses.data() ? "  own assembly\n" : "\n";
      reply.json["solutions"].push_back(solution);
    }
    return reply;
  }

 private:
  CellArgument cell_;
  std::vector<double> degrees_;
};

class Inverse final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.required("POSE", given_, "X Y Z in mm; for a planar robot X Y in mm, PHI in degrees");
  }

  Reply run(JobMonitor& console) override {
    const RobotConfig robot = load_robot(cell_, console);
    const Mechanism& mechanism = *robot.mechanism;
    Pose pose = one_for_each_joint(mechanism, given_, "X Y and Z or PHI");
    for (int i = 0; i < pose.size(); ++i) pose[i] *= info_of(mechanism.axes()[i]).unit;
    const std::vector<Joints> solutions = mechanism.all_inverse(pose);
    if (solutions.empty()) {
      throw JobError(
          fmt::format("unreachable: ({:g}) is out of reach; 'parvis robot workspace' "
                      "draws what is within it",
                      fmt::join(given_, ", ")));
    }
    if (mechanism.position_of(pose).z() > 0) {
      console.warn("this point is above the base: z points up, and the platform hangs below");
    }

    Reply reply{heading({"q1_deg", "q2_deg", "q3_deg"})};
    for (const Joints& q : solutions) {
      const Joints degrees = q / kDeg;
      const std::vector<double> shown(degrees.begin(), degrees.end());
      Json solution{{"q_deg", shown}};
      reply.text += describe(robot, q, pose, shown, solution);
      if (&q == solutions.data()) reply.text += "  own assembly";
      reply.text += within_limits(robot, q) ? "\n" : "  outside the joint limits\n";
      reply.json["solutions"].push_back(solution);
    }
    return reply;
  }

 private:
  CellArgument cell_;
  std::vector<double> given_;
};

const Registered<Forward> kForward({"robot fk", "Find every pose that fits the joint angles",
                                    "parvis robot fk delta-lab 10 20 30"});
const Registered<Inverse> kInverse({"robot ik", "Find every set of joint angles that fits a pose",
                                    "parvis robot ik delta-lab 40 -30 -380"});

}  // namespace
}  // namespace parvis::app
