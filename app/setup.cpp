#include <fmt/format.h>

#include "command.hpp"
#include "console.hpp"
#include "setup/setup_page.hpp"

namespace parvis::app {
namespace {

class Setup final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.optional("CELL", options_.cell,
                       "The cell file to make or go on with, or a preset to start from");
    arguments.optional("--listen", options_.listen,
                       "The page's HOST, PORT or HOST:PORT; by default loopback");
    arguments.flag("-y,--yes", options_.consented,
                   "Let the page move a real robot without asking first");
  }

  Reply run(JobMonitor& console) override {
    options_.announce = [](const std::string& url) {
      say(fmt::format("Set-up page: {}\nEach step is saved as it is done. Ctrl-C ends it.\n", url));
    };
    const auto file = serve_setup_page(options_, console);
    if (!file) return {"No cell was written.", {{"status", "done"}, {"file", nullptr}}};
    return {fmt::format("The cell is {0}. Run it with: parvis run {0}", file->string()),
            {{"status", "done"}, {"file", file->string()}}};
  }

 private:
  SetupOptions options_;
};

const Registered<Setup> kSetup({"setup",
                                "Set up a robot, its cameras and its job step by step, on a page",
                                "parvis setup my-cell.toml"});

}  // namespace
}  // namespace parvis::app
