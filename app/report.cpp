#include <fmt/core.h>

#include "command.hpp"
#include "page_output.hpp"
#include "parvis/core/error.hpp"
#include "report/run_report.hpp"
#include "report/saved_run.hpp"

namespace parvis::app {
namespace {

constexpr std::size_t kMaxRuns = 100;

bool holds(const std::filesystem::path& file, const std::string& content) {
  return is_regular_file(file) && file_size(file) == content.size() &&
         read_bytes(file, content.size()) == content;
}

Reply describe(const std::vector<SavedRun>& runs, const std::filesystem::path& page) {
  Reply reply{fmt::format("{:>8}{:>8}{:>8}  {:<12} run\n", "RMS", "largest", "final", "status")};
  reply.json["report"] = page.string();
  for (const SavedRun& run : runs) {
    reply.text += fmt::format("{:>8}{:>8}{:>8}  {:<12} {}\n", rounded(run.rms_error_mm),
                              rounded(run.max_error_mm), rounded(run.final_error_mm), run.status,
                              run.folder.string());
    reply.json["runs"].push_back({{"run_dir", run.folder.string()},
                                  {"status", run.status},
                                  {"rms_error_mm", run.rms_error_mm},
                                  {"max_error_mm", run.max_error_mm},
                                  {"final_error_mm", run.final_error_mm}});
  }
  reply.text += fmt::format("Errors are in mm. Page: {}\n", page.string());
  return reply;
}

class Report final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.required("RUN", folders_, "A run folder, or several to compare");
    output_.declare(arguments, "RUN/report.html; for several, comparison.html");
  }

  Reply run(JobMonitor& console) override {
    if (folders_.size() > kMaxRuns) {
      throw InputError(
          fmt::format("at most {} runs can be compared; found {}", kMaxRuns, folders_.size()));
    }
    std::vector<SavedRun> runs;
    for (const std::string& folder : folders_) {
      console.progress("Reading", 1.0 * runs.size() / folders_.size());
      runs.push_back(read_saved_run(folder));
    }
    const bool one = runs.size() == 1;
    const std::filesystem::path page = one ? output_.given.value_or(runs[0].folder / "report.html")
                                           : output_.path("comparison").string();
    const std::string html = (one ? report_run(runs[0]) : compare_runs(runs)).html();
    // A report that is up to date needs no --force.
    if (!holds(page, html)) write_file(page, html, output_.overwrite);
    return describe(runs, page);
  }

 private:
  std::vector<std::string> folders_;
  PageOutput output_;
};

const Registered<Report> kReport({"report", "Rebuild a run's report, or compare runs",
                                  "parvis report runs/predictive runs/csm-velocity"});

}  // namespace
}  // namespace parvis::app
