#include <fmt/format.h>

#include "command.hpp"
#include "page_output.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "report/workspace_report.hpp"
#include "robot_input.hpp"

namespace parvis::app {
namespace {

class RobotWorkspace final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.optional("--z", z_mm_, "A Delta's level map, in mm (default: the work box's middle)");
    arguments.optional("--phi", phi_deg_, "A planar platform's turn, in degrees (default: 0)");
    output_.declare(arguments, "workspace.html, or the next free name");
  }

  Reply run(JobMonitor& console) override {
    const RobotConfig robot = load_robot(cell_, console);
    const bool planar = is_planar(robot.geometry);
    if (planar ? z_mm_ : phi_deg_) {
      throw InputError(planar ? "a planar robot has no z; did you mean --phi?"
                              : "a Delta's platform does not turn; did you mean --z?");
    }
    std::optional<double> slice = planar ? phi_deg_ : z_mm_;
    if (slice && !std::isfinite(*slice)) throw InputError("--z and --phi need a finite number");
    if (slice) *slice *= planar ? kDeg : kMm;
    const std::filesystem::path page = output_.path("workspace");
    const WorkspaceReport report = report_workspace(robot, cell_.name, slice);
    report.page.write(page, output_.overwrite);

    const auto mm = [&](const Eigen::Vector3d& metres) {
      const Eigen::Vector3d values = metres / kMm;
      return std::vector<double>(values.begin(), values.begin() + (planar ? 2 : 3));
    };
    const auto low = mm(report.reach.extent.at(-Eigen::Vector3d::Ones()));
    const auto high = mm(report.reach.extent.at(Eigen::Vector3d::Ones()));
    const double size = report.reach.size * (planar ? 1e4 : 1e3);
    const WorkBox& box = robot.work_box;

    Reply reply{fmt::format("Reach     {} {}", rounded(size), planar ? "cm²" : "litres")};
    for (std::size_t i = 0; i < low.size(); ++i) {
      reply.text += fmt::format(", {} {} to {}", "xyz"[i], rounded(low[i]), rounded(high[i]));
    }
    reply.text += fmt::format(
        " mm\nWork box  {:g} mm about ({:g})\n"
        "          least distance from a singularity: serial {:.2f}, parallel {:.2f}\n{}\n"
        "Page      {}\n",
        fmt::join(mm(box.size), " × "), fmt::join(mm(box.centre), ", "), report.box.min.serial,
        report.box.min.parallel, report.verdict, page.string());
    reply.json = {{planar ? "area_cm2" : "volume_l", size},
                  {"reach_min_mm", low},
                  {"reach_max_mm", high},
                  {"work_center_mm", mm(box.centre)},
                  {"work_size_mm", mm(box.size)},
                  {"work_box_within_reach", report.box.within_reach},
                  {"least_serial_distance", report.box.min.serial},
                  {"least_parallel_distance", report.box.min.parallel},
                  {"page", page.string()}};
    return reply;
  }

 private:
  CellArgument cell_;
  std::optional<double> z_mm_;
  std::optional<double> phi_deg_;
  PageOutput output_;
};

const Registered<RobotWorkspace> kRobotWorkspace(
    {"robot workspace", "Draw the reach and the nearness to singularities",
     "parvis robot workspace delta-lab --z -450"});

}  // namespace
}  // namespace parvis::app
