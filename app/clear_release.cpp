#include "cell/io/real_robot.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/model/cell.hpp"
#include "command.hpp"
#include "parvis/core/error.hpp"

namespace parvis::app {
namespace {

// One order to a cell's drive.
class DriveOrder : public Command {
 public:
  void declare(Arguments& arguments) override { arguments.cell(cell_); }

 protected:
  Reply give(void (RealRobot::*order)(), const char* status, const char* text) const {
    const Cell cell = read_cell(Settings::load(cell_.name, cell_.overrides));
    if (std::ranges::none_of(cell.robots,
                             [](const CellRobot& r) { return r.drive || r.gripper; })) {
      return {"The drive is simulated, or your own program's: nothing to do.",
              {{"status", "simulated"}}};
    }
    std::string problems;
    for (const CellRobot& robot : cell.robots) {
      try {
        (RealRobot(cell, robot).*order)();
      } catch (const DeviceError& error) {
        if (cell.robots.size() == 1) throw;
        problems.append(robot.named("drive")).append(": ").append(error.what()).append("; ");
      }
    }
    if (!problems.empty()) throw DeviceError(problems + "any other drive has obeyed");
    return {text, {{"status", status}}};
  }

 private:
  CellArgument cell_;
};

class Clear final : public DriveOrder {
 public:
  Reply run(JobMonitor& /*console*/) override {
    return give(
        &RealRobot::clear, "cleared",
        "The drive has no fault now. A motor that shut down stays limp until the next run.");
  }
};

class Release final : public DriveOrder {
 public:
  Reply run(JobMonitor& /*console*/) override {
    return give(&RealRobot::release, "released", "The torque is off.");
  }
};

const Registered<Clear> kClear({"clear", "Clear a drive's latched fault",
                                "parvis clear my-cell.toml"});
const Registered<Release> kRelease({"release",
                                    "Switch a drive's torque off; support the robot first",
                                    "parvis release my-cell.toml"});

}  // namespace
}  // namespace parvis::app
