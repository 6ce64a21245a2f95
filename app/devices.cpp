#include <fmt/format.h>

#include "command.hpp"
#include "jobs/found_devices.hpp"

namespace parvis::app {
namespace {

class Devices final : public Command {
 public:
  void declare(Arguments& /*arguments*/) override {}

  Reply run(JobMonitor& /*console*/) override {
    const FoundDevices found = find_devices();
    Reply reply;
    for (const auto& [kind, devices] :
         {std::pair("ports", found.ports), std::pair("cameras", found.cameras)}) {
      reply.text += fmt::format("{}{}\n", kind, devices.empty() ? ": none found" : "");
      reply.json[kind] = Json::array();
      for (const auto& [address, name] : devices) {
        reply.text += fmt::format("  {}  {}\n", address, name);
        reply.json[kind].push_back({{"address", address}, {"name", name}});
      }
    }
    return reply;
  }
};

const Registered<Devices> kDevices({"devices", "List the serial ports, CAN interfaces and cameras",
                                    "parvis devices"});

}  // namespace
}  // namespace parvis::app
