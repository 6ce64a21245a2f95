#include <fmt/format.h>

#include <algorithm>

#include "cell/config/path_config.hpp"
#include "command.hpp"
#include "core/csv_writer.hpp"
#include "page_output.hpp"
#include "parvis/core/units.hpp"
#include "report/torque_report.hpp"
#include "robot_input.hpp"

namespace parvis::app {
namespace {

std::vector<std::string> csv_headings(int joints) {
  std::vector<std::string> headings{"t_s"};
  for (const auto& [name, unit] : {std::pair("q", "deg"), {"speed", "deg_s"}, {"torque", "nm"}}) {
    for (int i = 1; i <= joints; ++i) headings.push_back(fmt::format("{}{}_{}", name, i, unit));
  }
  return headings;
}

Reply describe(const TorqueReport& report, double duration) {
  Reply reply{"         torque (N·m)     speed (°/s)\nmotor    peak     RMS    peak     RMS\n"};
  reply.json = {{"duration_s", duration},
                {"peak_tool_speed_mm_s", report.peak_tool_speed / kMm},
                {"within_limits", report.excesses.empty()}};
  for (int number = 1; const MotorLoad& load : report.motors) {
    reply.text += fmt::format("{:<5}{:8.3f}{:8.3f}{:8.1f}{:8.1f}\n", number++, load.peak_torque,
                              load.rms_torque, load.peak_speed / kDeg, load.rms_speed / kDeg);
    reply.json["motors"].push_back({{"peak_torque_nm", load.peak_torque},
                                    {"rms_torque_nm", load.rms_torque},
                                    {"peak_speed_deg_s", load.peak_speed / kDeg},
                                    {"rms_speed_deg_s", load.rms_speed / kDeg},
                                    {"peak_acceleration_deg_s2", load.peak_acceleration / kDeg},
                                    {"peak_power_w", load.peak_power}});
  }
  reply.text += fmt::format("The path takes {} s, at up to {} mm/s.\n", rounded(duration),
                            rounded(report.peak_tool_speed / kMm));
  for (const std::string& excess : report.excesses) reply.text += excess + '\n';
  return reply;
}

class RobotTorque final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.required("PATH", path_,
                       "A TRACK file; or line, circle or helix, shaped by --set task.KEY: "
                       "speed_mm_s, acceleration_mm_s2, radius_mm, turns, pitch_mm, points_mm");
    arguments.optional("--csv", csv_, "Also write each joint's angle, speed and torque over time");
    output_.declare(arguments, "torque.html, or the next free name");
  }

  Reply run(JobMonitor& console) override {
    const auto shapes_path = [](const std::string& given) { return given.starts_with("task."); };
    std::vector<std::string> path_keys;
    std::ranges::copy_if(cell_.overrides, std::back_inserter(path_keys), shapes_path);
    std::erase_if(cell_.overrides, shapes_path);
    const RobotConfig robot = load_robot(cell_, console);
    const Path path = make_path(robot, path_keys);
    const std::filesystem::path page = output_.path("torque");

    std::optional<CsvWriter> csv;
    if (csv_) {
      csv.emplace(*csv_, csv_headings(robot.mechanism->joint_count()), output_.overwrite);
    }
    const auto write_row = [&](double t, const JointEffort& effort) {
      if (!csv) return;
      csv->add(t, 6);
      for (const double angle : effort.position) csv->add(angle / kDeg, 4);
      for (const double speed : effort.velocity) csv->add(speed / kDeg, 3);
      for (const double torque : effort.torque) csv->add(torque, 6);
      csv->end_row();
    };
    const TorqueReport report =
        report_torques(robot, path, fmt::format("{}, along {}", cell_.name, path_), write_row);
    if (csv) csv->finish();
    report.page.write(page, output_.overwrite);

    Reply reply = describe(report, path.duration());
    reply.text += fmt::format("Page: {}\n", page.string());
    reply.json["page"] = page.string();
    return reply;
  }

 private:
  // PATH means the same whatever the cell's own task is, so the cell's [task] is not read.
  [[nodiscard]] Path make_path(const RobotConfig& robot, std::vector<std::string> keys) const {
    keys.push_back("task.path=" + path_);
    const Section task = Settings::parse("", "PATH", {}, keys).root().section("task");
    Path path = std::filesystem::is_regular_file(path_)
                    ? as_timed(robot, task)
                    : read_path(task, *robot.mechanism, robot.work_box.centre);
    task.reject_unknown();
    return path;
  }

  // A track that begins in motion is not run up from rest, as a robot's would be, since that would
  // change its speeds.
  [[nodiscard]] static Path as_timed(const RobotConfig& robot, const Section& task) {
    PathOptions options{.acceleration = HUGE_VAL, .z = robot.work_box.centre.z()};
    options.smoothing = task.number("smoothing_ms", {0, 1000}, options.smoothing / kMs) * kMs;
    return Path::track(read_track(task.path("path")), *robot.mechanism, options);
  }

  CellArgument cell_;
  std::string path_;
  std::optional<std::string> csv_;
  PageOutput output_;
};

const Registered<RobotTorque> kRobotTorque(
    {"robot torque", "Plot each motor's torque and speed along a path, for choosing motors",
     "parvis robot torque delta-fast circle --set task.speed_mm_s=600 "
     "--set task.acceleration_mm_s2=10000 --set robot.payload_kg=0.3"});

}  // namespace
}  // namespace parvis::app
