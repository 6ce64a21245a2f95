#include "jobs/robot_export.hpp"

#include <fmt/core.h>

#include "cell/config/network_config.hpp"
#include "cell/load/read_cell.hpp"
#include "command.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis::app {
namespace {

// Of one robot only [robot] is read, so that a file with nothing else will do.
std::vector<ExportedRobot> robots_to_export(const Settings& settings) {
  if (!settings.root().has("robots")) {
    const Section table = settings.root().section("robot");
    std::vector<ExportedRobot> robots{{"", read_robot_config(table)}};
    table.reject_unknown();
    return robots;
  }
  const Cell cell = read_cell(settings, CellUse::kReplay);
  std::vector<ExportedRobot> robots;
  robots.reserve(cell.robots.size());
  for (const CellRobot& robot : cell.robots)
    robots.push_back({robot.name, robot.config, robot.model.X_WB});
  return robots;
}

class RobotExport final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.required("-o,--out", file_, "FILE.urdf for ROS, or FILE.xml or FILE.mjcf for MuJoCo");
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& /*console*/) override {
    const std::string extension = lower_case(std::filesystem::path(file_).extension().string());
    const bool urdf = extension == ".urdf";
    if (!urdf && extension != ".xml" && extension != ".mjcf") {
      throw InputError(
          fmt::format("{}: the name must end in .urdf, or in .xml or .mjcf for MuJoCo", file_));
    }
    const Settings settings = Settings::load(cell_.name, cell_.overrides);
    const std::vector<ExportedRobot> robots = robots_to_export(settings);
    const auto ros = read_ros(settings.root());
    write_file(file_, urdf ? format_urdf(robots, ros ? ros->frame : "parvis") : format_mjcf(robots),
               overwrite_);
    return {fmt::format("Wrote {}", file_),
            {{"status", "done"}, {"file", file_}, {"format", urdf ? "urdf" : "mjcf"}}};
  }

 private:
  CellArgument cell_;
  std::string file_;
  Overwrite overwrite_ = Overwrite::kRefuse;
};

const Registered<RobotExport> kRobotExport({"robot export", "Write the robot as URDF or MJCF",
                                            "parvis robot export delta-lab -o delta.urdf"});

}  // namespace
}  // namespace parvis::app
