#include <fmt/core.h>

#include <cstdio>

#include "command.hpp"
#include "console.hpp"
#include "jobs/emulator.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis::app {
namespace {

void announce(const EmulatorAddresses& at) {
  std::string text = fmt::format("Emulating a {} drive on {}\n", at.drive_type, at.port);
  for (const auto& [name, url] : at.cameras)
    text += fmt::format("  and camera {} on {}\n", name, url);
  text += "Ready. In another terminal:\n";
  for (const std::string& name : at.remote_cameras) {
    text += fmt::format("  parvis node {} --camera {} &\n", at.cell.string(), name);
  }
  text += fmt::format("  parvis check {0}\n  parvis run {0} --yes\nCtrl-C ends it.\n",
                      at.cell.string());
  say(text);
}

class Emulate final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.optional("-o,--out", folder_, "Where to put the cell that points at the emulator");
    arguments.flag("--udp", options_.udp, "Serve a link drive over UDP, not a terminal");
    arguments.flag("--uncalibrated", options_.uncalibrated,
                   "Measure nothing for the host; lay marks and parts as the FIFO 'user' orders");
    arguments.optional(
        "--fault", options_.faults,
        "KIND=VALUE[@FROM[-UNTIL]], in seconds since the torque came on: lose, corrupt, repeat, "
        "reorder or split=SHARE; latency=MS; silent, jam, alarm, nan, voltage, twin, reset, estop, "
        "open, stuck, reversed or slip=JOINT; "
        "freeze, stall, unplug or cover=CAMERA");
    arguments.optional("--duration", options_.duration, "End after this many seconds");
    arguments.force(options_.overwrite);
  }

  Reply run(JobMonitor& console) override {
    if (options_.duration && !(*options_.duration > 0))
      throw InputError("--duration must be over 0");
    options_.cell = cell_.name;
    options_.overrides = cell_.overrides;
    options_.folder = folder_;
    const EmulatorVerdict verdict = emulate(options_, console, announce);

    Reply reply;
    reply.json = {{"status", "done"},
                  {"rms_error_mm", verdict.rms_error ? Json(*verdict.rms_error / kMm) : Json()},
                  {"stop_time_s", verdict.stop_time ? Json(*verdict.stop_time) : Json()},
                  {"top_speed_deg_s", verdict.top_speed / kDeg},
                  {"limit_crossed", verdict.limit_crossed},
                  {"standing", verdict.standing},
                  {"motors_holding", verdict.motors_holding}};
    if (const auto& parts = verdict.parts) {
      reply.json["parts"] = parts->ended;
      reply.json["parts_placed"] = parts->placed;
      reply.text +=
          fmt::format("{} of {} parts really went into their bins.\n", parts->placed, parts->ended);
      if (parts->max_offset) reply.json["tray_max_mm"] = *parts->max_offset / kMm;
      if (parts->max_twist) reply.json["tray_max_deg"] = *parts->max_twist / kDeg;
    }
    if (verdict.rms_error) {
      reply.text += fmt::format("True error: {:.2f} mm RMS in the second half of the motion.\n",
                                *verdict.rms_error / kMm);
    }
    if (verdict.stop_time && verdict.standing) {
      reply.text += fmt::format("The joints stood still {:.2f} s after the host's last byte.\n",
                                *verdict.stop_time);
    }
    reply.text += fmt::format(
        "Top joint speed: {:.0f}°/s. {} joint limit was crossed. {} motors hold.",
        verdict.top_speed / kDeg, verdict.limit_crossed ? "A" : "No", verdict.motors_holding);
    return reply;
  }

 private:
  CellArgument cell_;
  std::string folder_ = "emulated";
  EmulatorOptions options_;
};

const Registered<Emulate> kEmulate(
    {"emulate", "Run the simulator behind real device protocols",
     "parvis emulate delta-lab --set drive.type=dynamixel --fault silent=2@3"});

}  // namespace
}  // namespace parvis::app
