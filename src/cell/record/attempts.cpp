#include "cell/record/attempts.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "parvis/core/units.hpp"

namespace parvis {

AttemptTable::AttemptTable(const std::filesystem::path& folder, AttemptWords words,
                           bool true_outcomes)
    : csv_(folder / "attempts.csv",
           {"attempt", "t_s", "object", "kind", "success", "outcome", "x_mm", "y_mm", "z_mm",
            "error_mm", "why", "believed", "offset_mm", "twist_deg"},
           Overwrite::kAllow, CsvWriter::Appear::kAsItGoes),
      words_(std::move(words)),
      true_outcomes_(true_outcomes) {
  csv_.flush();
}

void AttemptTable::add(const Attempt& attempt) {
  ++count_;
  successes_ += attempt.success ? 1 : 0;
  ++outcomes_[attempt.outcome];
  last_ = attempt;
  if (attempt.error) {
    ++errors_;
    last_error_ = *attempt.error;
    squared_errors_ += last_error_ * last_error_;
    max_error_ = std::max(max_error_, last_error_);
  }

  csv_.add(count_).add(attempt.t, 3);
  attempt.object ? csv_.add(*attempt.object) : csv_.add("");
  csv_.add(attempt.kind).add(attempt.success ? 1 : 0).add(attempt.outcome);
  for (int i = 0; i < 3; ++i) csv_.add(attempt.place ? (*attempt.place)[i] / kMm : NAN, 2);
  csv_.add(attempt.error.value_or(NAN) / kMm, 3).add(attempt.why).add(attempt.believed);
  csv_.add(attempt.offset.value_or(NAN) / kMm, 3)
      .add(attempt.twist.value_or(NAN) / kDeg, 2)
      .end_row();
  csv_.flush();
}

std::string AttemptTable::tally() const {
  std::string text =
      fmt::format("{} of {} {} {}", successes_, count_, words_.things, words_.success);
  if (!last_) return text;
  const std::string id = last_->object ? fmt::format(" #{}", *last_->object) : "";
  return fmt::format("{}; last{}{}{}: {}", text, id, last_->kind.empty() ? "" : " ", last_->kind,
                     last_->outcome);
}

void AttemptTable::summarize(nlohmann::ordered_json& summary) const {
  const auto in_mm = [&](double metres) {
    return errors_ > 0 ? nlohmann::ordered_json(std::round(metres / kMm * 1e4) / 1e4) : nullptr;
  };
  summary["errors"] = true_outcomes_ ? "true" : "measured";
  summary["rms_error_mm"] = in_mm(std::sqrt(squared_errors_ / std::max(errors_, 1)));
  summary["max_error_mm"] = in_mm(max_error_);
  summary["final_error_mm"] = in_mm(last_error_);
  summary.erase("measured_rms_error_mm");
  summary["attempts"] = count_;
  summary["successes"] = successes_;
  summary["outcomes"] = outcomes_;
  summary["attempt_words"] = {
      {"things", words_.things}, {"success", words_.success}, {"error", words_.error}};
}

}  // namespace parvis
