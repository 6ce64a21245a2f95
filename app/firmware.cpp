#include "jobs/firmware.hpp"

#include <fmt/core.h>

#include "command.hpp"
#include "core/text.hpp"

namespace parvis::app {
namespace {

class Firmware final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.optional("BOARD", board_, "Without one, the boards are listed");
    arguments.optional("-o,--out", folder_,
                       "The folder to write; by default it has the board's name");
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& /*console*/) override {
    if (board_.empty()) return list();
    const std::string folder = folder_.value_or(lower_case(board_));
    write_firmware(board_, folder, overwrite_);
    return {fmt::format("Wrote {}. Open its .ino file in the Arduino IDE and upload it, or run "
                        "there:\n  make flash PORT=/dev/ttyACM0",
                        folder),
            {{"status", "done"}, {"board", lower_case(board_)}, {"folder", folder}}};
  }

 private:
  static Reply list() {
    Reply reply{"", {{"status", "done"}, {"boards", Json::array()}}};
    for (const auto& [name, summary] : firmware_boards()) {
      reply.text += fmt::format("{:<16}{}\n", name, summary);
      reply.json["boards"].push_back(name);
    }
    return reply;
  }

  std::string board_;
  std::optional<std::string> folder_;
  Overwrite overwrite_ = Overwrite::kRefuse;
};

const Registered<Firmware> kFirmware(
    {"firmware", "Write the firmware for an Arduino with steppers or hobby servos",
     "parvis firmware uno-cnc-shield -o delta"});

}  // namespace
}  // namespace parvis::app
