#include <fmt/core.h>

#include "cell/load/read_cell.hpp"
#include "command.hpp"
#include "jobs/camera_node.hpp"

namespace parvis::app {
namespace {

class Node final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.required("--camera", camera_, "The camera's name in the cell; it has remote = true");
  }

  Reply run(JobMonitor& console) override {
    const Cell cell = read_cell(Settings::load(cell_.name, cell_.overrides));
    const auto [frames, controllers] = run_camera_node(cell, camera_, console);
    return {fmt::format("Sent the sightings of {} frames to {} controller{}.", frames, controllers,
                        controllers == 1 ? "" : "s"),
            {{"status", "done"}, {"frames", frames}, {"controllers", controllers}}};
  }

 private:
  CellArgument cell_;
  std::string camera_;
};

const Registered<Node> kNode({"node", "Run one camera's vision for a controller on another machine",
                              "parvis node my-cell.toml --camera left"});

}  // namespace
}  // namespace parvis::app
