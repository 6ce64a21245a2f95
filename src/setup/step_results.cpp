#include "setup/step_results.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/files.hpp"
#include "jobs/check.hpp"
#include "live/replies.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

using nlohmann::json;

std::map<std::string, Findings> parse_step_results(std::string_view text) {
  std::map<std::string, Findings> results;
  try {
    const json stored = json::parse(text);
    for (const auto& [name, lines] : stored.at("results").items()) {
      for (const json& line : lines) {
        const auto* level = std::ranges::find(kFindingLevels, line.at("level").get<std::string>());
        results[name].push_back({static_cast<Finding::Level>(std::min<long>(
                                     level - kFindingLevels.begin(), Finding::kProblem)),
                                 line.at("text")});
      }
    }
  } catch (const json::exception& error) {
    throw InputError(error.what());
  }
  return results;
}

StepResults::StepResults(std::filesystem::path file) : file_(std::move(file)) {
  if (!std::filesystem::exists(file_)) return;
  try {
    results_ = parse_step_results(read_text(file_, 1 << 16));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}. It only notes which steps are done, so it can be deleted",
                                 file_.string(), error.what()));
  }
}

void StepResults::report(const std::string& name, const Findings& findings) {
  const std::scoped_lock lock(mutex_);
  results_[name] = findings;
  changed_ = true;
}

void StepResults::add(const std::string& name, const Finding& finding) {
  const std::scoped_lock lock(mutex_);
  results_[name].push_back(finding);
  changed_ = true;
}

void StepResults::forget(std::initializer_list<std::string_view> beginnings) {
  const std::scoped_lock lock(mutex_);
  for (const std::string_view beginning : beginnings) {
    const auto named = [&](const auto& result) { return result.first.starts_with(beginning); };
    changed_ = std::erase_if(results_, named) > 0 || changed_;
  }
}

bool StepResults::done(const std::string& name) const {
  const std::scoped_lock lock(mutex_);
  const auto found = results_.find(name);
  return found != results_.end() && problems_in(found->second).empty();
}

json StepResults::to_json() const {
  const std::scoped_lock lock(mutex_);
  json all = json::object();
  for (const auto& [name, findings] : results_) all[name] = findings_json(findings);
  return all;
}

void StepResults::save() {
  if (const std::scoped_lock lock(mutex_); !std::exchange(changed_, false)) return;
  write_file(file_, json_text({{"format", 1}, {"results", to_json()}}) + '\n', Overwrite::kAllow);
}

json findings_json(const Findings& findings) {
  json list = json::array();
  for (const auto& [level, text] : findings)
    list.push_back({{"level", kFindingLevels.at(level)}, {"text", text}});
  return list;
}

}  // namespace parvis
