#include "jobs/check.hpp"

#include <fmt/core.h>

#include "cell/load/read_cell.hpp"
#include "command.hpp"

namespace parvis::app {
namespace {

class Check final : public Command {
 public:
  void declare(Arguments& arguments) override { arguments.cell(cell_); }

  Reply run(JobMonitor& console) override {
    static constexpr std::array kLevels{"ok", "warning", "problem"};
    const Cell cell = read_cell(Settings::load(cell_.name, cell_.overrides));
    Reply reply;
    Json findings = Json::array();
    int problems = 0;
    for (const PartCheck& part : check_cell(cell, console)) {
      reply.text += part.part + "\n";
      for (const Finding& finding : part.findings) {
        const char* level = kLevels[finding.level];
        reply.text += fmt::format("  {:<8} {}\n", level, finding.text);
        findings.push_back({{"part", part.part}, {"level", level}, {"text", finding.text}});
        problems += finding.level == Finding::kProblem ? 1 : 0;
      }
    }
    reply.text += problems == 0 ? "No problem found. Nothing was moved."
                                : fmt::format("{} problem{} found. Nothing was moved.", problems,
                                              problems == 1 ? "" : "s");
    reply.json = {{"status", problems == 0 ? "ok" : "problems"}, {"findings", findings}};
    reply.status = problems == 0 ? ExitStatus::kDone : ExitStatus::kStopped;
    return reply;
  }

 private:
  CellArgument cell_;
};

const Registered<Check> kCheck({"check", "Test a cell file and its devices, moving nothing",
                                "parvis check my-cell.toml"});

}  // namespace
}  // namespace parvis::app
