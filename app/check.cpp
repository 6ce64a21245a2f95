#include "jobs/check.hpp"

#include <fmt/core.h>

#include "cell/load/read_cell.hpp"
#include "cell/record/run_folder.hpp"
#include "command.hpp"
#include "core/text.hpp"
#include "devices/cameras/picture_file.hpp"

namespace parvis::app {
namespace {

class Check final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.optional(
        "--out", folder_,
        "Where to put each camera's picture; by default in a new folder under runs/");
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& console) override {
    const Cell cell = read_cell(Settings::load(cell_.name, cell_.overrides));
    if (folder_) check_run_folder(*folder_, overwrite_);
    Reply reply;
    Json findings = Json::array();
    Json pictures = Json::array();
    int problems = 0;
    for (const PartCheck& part : check_cell(cell, console)) {
      reply.text += part.part + "\n";
      for (const Finding& finding : part.findings) {
        const std::string_view level = kFindingLevels[finding.level];
        reply.text += fmt::format("  {:<8} {}\n", level, finding.text);
        findings.push_back({{"part", part.part}, {"level", level}, {"text", finding.text}});
        problems += finding.level == Finding::kProblem ? 1 : 0;
      }
      if (const auto file = keep_picture(part, console)) {
        reply.text += fmt::format("  picture  {}\n", *file);
        pictures.push_back(*file);
      }
    }
    reply.text += problems == 0 ? "No problem found. Nothing was moved."
                                : fmt::format("{} problem{} found. Nothing was moved.", problems,
                                              problems == 1 ? "" : "s");
    reply.json = {{"status", problems == 0 ? "ok" : "problems"},
                  {"findings", findings},
                  {"pictures", pictures}};
    reply.status = problems == 0 ? ExitStatus::kDone : ExitStatus::kStopped;
    return reply;
  }

 private:
  // A folder that cannot be written is no fault of the cell.
  std::optional<std::string> keep_picture(const PartCheck& part, JobMonitor& console) {
    if (!part.picture.pixels) return {};
    try {
      if (!folder_) folder_ = make_run_folder({}, "check");
      std::filesystem::create_directories(*folder_);
      std::string file = fmt::format("{}/{}.jpg", *folder_, split(part.part, ' ').back());
      write_file(file, encode_jpeg(part.picture), Overwrite::kAllow);
      return file;
    } catch (const std::exception& error) {
      console.warn(fmt::format("no picture: {}", error.what()));
      return {};
    }
  }

  CellArgument cell_;
  std::optional<std::string> folder_;
  Overwrite overwrite_ = Overwrite::kRefuse;
};

const Registered<Check> kCheck({"check", "Test a cell file and its devices, moving nothing",
                                "parvis check my-cell.toml"});

}  // namespace
}  // namespace parvis::app
