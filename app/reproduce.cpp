#include <fmt/format.h>

#include "command.hpp"
#include "page_output.hpp"
#include "reproduce/presentation.hpp"

namespace parvis::app {
namespace {

std::string experiment_names_help() {
  std::string help = "Experiments, or papers for all of theirs (default: all).";
  for (const Paper& paper : papers()) {
    help += fmt::format("\n{}:", paper.name);
    for (const Experiment& experiment : paper.experiments) help += " " + experiment.name;
  }
  return help;
}

class Reproduce final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.optional("NAME", names_, experiment_names_help());
    arguments.flag("--quick", quick_, "One seed in place of ten, and one round of each search");
    output_.declare(arguments, "reproduce.html");
  }

  Reply run(JobMonitor& console) override {
    const std::filesystem::path page = output_.path("reproduce");
    const Reproduction result =
        reproduce(names_, quick_ ? Thoroughness::quick() : Thoroughness{}, console);

    Reply reply{"", {{"status", "done"}}};
    reply.json.update(reproduction_json(result));
    if (!result.experiments.empty()) {
      reproduction_page(result).write(page, output_.overwrite);
      reply.text = fmt::format("{}Page: {}\n", reproduction_text(result), page.string());
      reply.json["page"] = page;
    }
    if (result.interrupted) {
      reply.json["status"] = "stopped";
      reply.status = ExitStatus::kStopped;
      reply.problem = fmt::format("interrupted, with {} finished", result.experiments.size());
    } else if (const std::vector<std::string> misses = result.misses(); !misses.empty()) {
      reply.json["status"] = "failed";
      reply.status = ExitStatus::kJobFailed;
      reply.problem = fmt::format("{}", fmt::join(misses, "\n"));
    }
    return reply;
  }

 private:
  std::vector<std::string> names_;
  bool quick_ = false;
  PageOutput output_;
};

const Registered<Reproduce> kReproduce(
    {"reproduce", "Repeat the papers' experiments on the simulator, as tables",
     "parvis reproduce belt --quick"});

}  // namespace
}  // namespace parvis::app
