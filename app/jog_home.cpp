#include <fmt/format.h>
#include <poll.h>
#include <termios.h>

#include <map>

#include "command.hpp"
#include "consent.hpp"
#include "devices/drives/drive_options.hpp"
#include "jobs/jogger.hpp"
#include "parvis/core/units.hpp"

namespace parvis::app {
namespace {

// While it lives, keys come one by one and unechoed. Ctrl-C keeps its meaning.
class Keyboard {
 public:
  Keyboard() {
    tcgetattr(STDIN_FILENO, &usual_);
    termios raw = usual_;
    raw.c_lflag &= ~(ICANON | ECHO);
    tcsetattr(STDIN_FILENO, TCSANOW, &raw);
  }
  Keyboard(const Keyboard&) = delete;
  Keyboard& operator=(const Keyboard&) = delete;
  ~Keyboard() { tcsetattr(STDIN_FILENO, TCSANOW, &usual_); }

  static bool pressed() {
    pollfd input{STDIN_FILENO, POLLIN, 0};
    return poll(&input, 1, 0) > 0;
  }

  // The last key alone, so that the robot stands once a held key is let go. "q" if the terminal has
  // gone.
  static std::string key() {
    std::array<char, 4096> bytes{};
    const ssize_t size = read(STDIN_FILENO, bytes.data(), bytes.size());
    if (size <= 0) return "q";
    const std::string_view all(bytes.data(), static_cast<std::size_t>(size));
    const std::size_t escape = all.rfind('\x1b');
    const bool sequence =
        escape != std::string_view::npos && all.size() - escape == (all.back() == '~' ? 4 : 3);
    return std::string(sequence ? all.substr(escape + 2) : lower_case(all.substr(all.size() - 1)));
  }

 private:
  termios usual_{};
};

Reply describe_jog(const Jogger& jogger, const Mechanism& mechanism) {
  const Eigen::Vector3d mm = mechanism.position_of(jogger.state().pose) / kMm;
  const Joints degrees = jogger.state().position / kDeg;
  const std::vector<double> q(degrees.begin(), degrees.end());
  Reply reply{
      fmt::format("The tool is at ({:.1f}, {:.1f}, {:.1f}) mm, with its joints at {:.1f}°.", mm.x(),
                  mm.y(), mm.z(), fmt::join(q, "°, ")),
      {{"status", "done"}, {"x_mm", mm.x()}, {"y_mm", mm.y()}, {"z_mm", mm.z()}, {"q_deg", q}}};
  if (const auto part = jogger.sensors().part) {
    reply.text += *part ? " It holds a part." : " It holds no part.";
    reply.json["part_held"] = *part;
  }
  return reply;
}

class Jog final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.optional("--to", to_, "X,Y,Z: move the platform's centre there, in mm");
    arguments.optional("--by", by_, "X,Y,Z: move it by so many mm");
    arguments.optional("--joint", joint_, "Turn this joint, from 1, by --deg");
    arguments.optional("--deg", degrees_, "How far to turn --joint");
    arguments.optional("--gripper", gripper_, "on or off, after any move");
    arguments.optional("--robot", robot_, "Which one, in a cell of several");
    declare_consent(arguments, io_);
  }

  Reply run(JobMonitor& console) override {
    const Cell cell = read_cell_without_cameras(cell_.name, cell_.overrides);
    const int robot = choose_robot(cell);
    const RobotModel& model = cell.robots[robot].model;
    const Mechanism& mechanism = *model.mechanism;
    check_options(cell.robots[robot]);
    const Pose to = to_ ? read_place("--to", *to_, mechanism) : Pose();
    const Pose by = by_ ? read_place("--by", *by_, mechanism) : Pose();
    if (const std::string why = to_ ? why_out_of_bounds(model, to) : ""; !why.empty())
      throw InputError("--to: " + why);

    const bool by_keys = !to_ && !by_ && !joint_ && !gripper_;
    if (by_keys && isatty(STDIN_FILENO) == 0) {
      throw InputError("the arrow keys need a terminal; or give --to, --by, --joint or --gripper");
    }
    io_.paced = by_keys;
    Jogger jogger(cell, robot, io_, console);
    if ((by_ || joint_ || by_keys) && jogger.come_in()) {
      console.warn("the robot was outside its work box, so it went to the box's centre first");
    }
    if (to_) jogger.move_to(to);
    if (by_) jogger.move_to(jogger.goal() + by);
    if (joint_) jogger.turn(*joint_ - 1, *degrees_ * kDeg);
    if (gripper_) jogger.switch_tool(lower_case(*gripper_) == "on");
    if (by_keys) follow_keys(jogger, cell.robots[robot]);
    return describe_jog(jogger, mechanism);
  }

 private:
  int choose_robot(const Cell& cell) const {
    const auto named = std::ranges::find(cell.robots, robot_, &CellRobot::name);
    if (named != cell.robots.end()) return static_cast<int>(named - cell.robots.begin());
    if (cell.robots.size() == 1) throw InputError("--robot is for a cell of several robots");
    std::vector<std::string> names(cell.robots.size());
    std::ranges::transform(cell.robots, names.begin(), &CellRobot::name);
    throw InputError(fmt::format("--robot must be one of {}", fmt::join(names, ", ")));
  }

  void check_options(const CellRobot& robot) const {
    const int joints = robot.model.mechanism->joint_count();
    if ((to_ && by_) || (joint_ && (to_ || by_)))
      throw InputError("give only one of --to, --by and --joint");
    if (joint_.has_value() != degrees_.has_value())
      throw InputError("--joint and --deg go together");
    if (joint_ && (*joint_ < 1 || *joint_ > joints))
      throw InputError(fmt::format("--joint must be from 1 to {}", joints));
    if (degrees_ && !(std::abs(*degrees_) <= 180))
      throw InputError("--deg must be from -180 to 180");
    if (!gripper_) return;
    if (lower_case(*gripper_) != "on" && lower_case(*gripper_) != "off")
      throw InputError("--gripper must be on or off");
    if (!robot.has_tool())
      throw InputError("--gripper: this drive has no tool output; add a [gripper] to the cell");
  }

  static Pose read_place(const char* option, const std::string& text, const Mechanism& mechanism) {
    const auto parts = split(text, ',');
    Eigen::Vector3d place = Eigen::Vector3d::Constant(std::nan(""));
    for (std::size_t i = 0; i < 3 && parts.size() == 3; ++i) {
      place[static_cast<int>(i)] = parse_number(trim(parts[i])).value_or(std::nan("")) * kMm;
    }
    if (!place.allFinite())
      throw InputError(
          fmt::format("{} {}: give three numbers in mm, such as 0,0,-350", option, text));
    if (mechanism.position_of(mechanism.pose_at(place)) != place)
      throw InputError(fmt::format("{} {}: a planar robot's Z is 0", option, text));
    return mechanism.pose_at(place);
  }

  static void follow_keys(Jogger& jogger, const CellRobot& robot) {
    // The arrows, Page Up and Page Down, by the ends of their escape sequences.
    static const std::map<std::string, Eigen::Vector3d> kWays{
        {"C", {1, 0, 0}},  {"D", {-1, 0, 0}},  {"A", {0, 1, 0}}, {"B", {0, -1, 0}},
        {"5~", {0, 0, 1}}, {"6~", {0, 0, -1}}, {"u", {0, 0, 1}}, {"d", {0, 0, -1}}};
    const Mechanism& mechanism = *robot.model.mechanism;
    const Keyboard keyboard;
    std::cerr << "Arrows: x and y. U, D: z. +, -: step. G, R: grip, release. Q: quit.\n";
    double step = 4 * kMm;
    for (std::string key; key != "q"; jogger.wait(Keyboard::pressed), key = Keyboard::key()) {
      if (key == "+" || key == "-")
        step = std::clamp(step * (key == "+" ? 2 : 0.5), 0.5 * kMm, 16 * kMm);
      if ((key == "g" || key == "r") && robot.has_tool()) jogger.switch_tool(key == "g");
      try {
        if (kWays.contains(key))
          jogger.move_to(jogger.goal() + mechanism.pose_at(kWays.at(key) * step));
      } catch (const JobError& error) {
        std::cerr << fmt::format("\r\x1b[K{}\n", error.what());
      }
      std::cerr << fmt::format("\r\x1b[K{} Step {:g} mm.", describe_jog(jogger, mechanism).text,
                               step / kMm);
    }
    std::cerr << "\r\x1b[K";
  }

  CellArgument cell_;
  CellIoOptions io_;
  std::optional<std::string> to_, by_, gripper_;
  std::optional<int> joint_;
  std::optional<double> degrees_;
  std::string robot_;
};

class Home final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.optional("--nudge", nudged_,
                       "Only turn this joint, from 1, by 3° and back, to see its direction");
    declare_consent(arguments, io_);
  }

  Reply run(JobMonitor& console) override {
    const Cell cell = read_cell_without_cameras(cell_.name, cell_.overrides);
    if (nudged_) return nudge(cell, *nudged_, console);
    const auto any_has = [&](MotorKind kind) {
      return std::ranges::any_of(cell.robots, [&](const CellRobot& robot) {
        return robot.drive && robot.drive->arms() == kind;
      });
    };
    const bool steppers = any_has(MotorKind::kStepper);
    if (!steppers && !any_has(MotorKind::kHobbyServo)) {
      return {"The drive is simulated or has encoders: nothing to do.", {{"status", "not_needed"}}};
    }
    io_.home_again = true;
    open_cell_io(cell, io_, console)->park();
    return {steppers
                ? "The robot is homed, and stays so until it is released or its board restarts."
                : "The robot is parked.",
            {{"status", steppers ? "homed" : "parked"}}};
  }

 private:
  Reply nudge(const Cell& cell, int joint, JobMonitor& console) const {
    const int joints = cell.robot().mechanism->joint_count();
    if (cell.robots.size() > 1) throw InputError("--nudge is for a cell of one robot");
    if (joint < 1 || joint > joints)
      throw InputError(fmt::format("--nudge must be from 1 to {}", joints));
    const std::string way = nudge_joint(cell, joint - 1, io_, console);
    return {fmt::format("Joint {} should first have moved {}. If it went the other way, change its "
                        "drive.direction.",
                        joint, way),
            {{"status", "done"}, {"expected", way}}};
  }

  CellArgument cell_;
  CellIoOptions io_;
  std::optional<int> nudged_;
};

const Registered<Jog> kJog({"jog", "Move the robot slowly, by options or by the arrow keys",
                            "parvis jog delta-lab --by 0,0,-20"});
const Registered<Home> kHome({"home", "Find a stepper robot's end switches, or park hobby servos",
                              "parvis home my-cell.toml"});

}  // namespace
}  // namespace parvis::app
