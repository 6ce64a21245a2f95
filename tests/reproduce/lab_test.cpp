#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "core/text.hpp"
#include "reproduce/presentation.hpp"

namespace parvis::test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

std::atomic<int> toy_runs = 0;

double number_in(const std::string& assignment) {
  return parse_number(split(assignment, '=').back()).value();
}

// The error is the seed, plus a valley about a gain of 8 for the search's seeds and of 1 for
// others.
Outcome toy_procedure(const TrialJob& job) {
  ++toy_runs;
  if (job.trial.preset == "fragile" && job.seed == 2) throw JobError("it fell over");
  const double gain = job.trial.overrides.empty() ? 1 : number_in(job.trial.overrides.back());
  const double miss = std::abs(std::log2(gain / (job.seed > 10 ? 8 : 1)));
  return {{{"error_mm", job.seed % 100 + miss}}};
}

ExperimentFindings toy_findings(const std::string& preset, double limit) {
  const Trial ours{toy_procedure, preset};
  const Trial theirs = ours.with({"gain=2"});
  Experiment experiment{"toy", "A toy", "", {{theirs, theirs}, "error_mm", {{"gain", 2, 1, 99}}}};
  ExperimentRow row{"error", "mm", "", {}, limit};
  row.sources = {FigureSource{theirs, "error_mm"}, FigureSource{theirs, "error_mm", true},
                 FigureSource{ours, "error_mm"}};
  experiment.rows = {row, row};
  JobMonitor silent;
  Lab lab(silent);
  return conduct({}, experiment, {}, lab, "toy");
}

TEST(Reproduction, GainsComeFromOtherSeedsThanTheFigures) {
  const ExperimentFindings findings = toy_findings("sturdy", 6);
  EXPECT_THAT(findings.search_seeds, ElementsAre(101, 102));
  EXPECT_THAT(findings.best_gains, ElementsAre("gain=8"));
  const auto& figures = findings.rows.front().findings;
  EXPECT_DOUBLE_EQ(figures[kPapersGains]->mean, 6.5);
  EXPECT_DOUBLE_EQ(figures[kBestGains]->mean, 8.5);
  EXPECT_DOUBLE_EQ(figures[kDefaults]->mean, 5.5);
  EXPECT_NEAR(figures[kDefaults]->deviation, 3.02765, 1e-5);  // of 1 to 10
  EXPECT_EQ(figures[kDefaults]->max, 10);
  EXPECT_TRUE(findings.misses().empty());
  EXPECT_THAT(
      reproduction_text({{}, {findings}}),
      testing::ContainsRegex("no number +6.50 ± 3.03 +8.50 ± 3.03 +5.50 ± 3.03 +simulated"));
}

TEST(Reproduction, AFigureOverItsLimitIsAMiss) {
  EXPECT_THAT(toy_findings("sturdy", 5).misses(),
              Contains("toy, error: 5.50 mm is over the limit of 5"));
}

TEST(Reproduction, AFailedSeedIsShownAndNotAveragedAway) {
  const Reproduction result{{}, {toy_findings("fragile", 99)}};
  EXPECT_THAT(result.misses(), Contains(HasSubstr("no figure on 1 of 10 seeds")));
  EXPECT_THAT(reproduction_text(result), HasSubstr("(9 of 10)"));
  EXPECT_THAT(reproduction_page(result).html(), HasSubstr("seed 2: it fell over"));
  const auto json = nlohmann::json::parse(reproduction_json(result).dump());
  EXPECT_TRUE(json["experiments"]["toy"]["rows"][0]["parvis"]["values"][1].is_null());
}

TEST(Reproduction, ASearchThatFailsLeavesTheOtherFigures) {
  const Trial hopeless{[](const TrialJob&) { return Outcome{.failure = "nothing settles"}; }, ""};
  Experiment experiment = toy_findings("sturdy", 6).experiment;
  experiment.search = {{hopeless}};
  JobMonitor silent;
  Lab lab(silent);
  const ExperimentFindings findings = conduct({}, experiment, {}, lab, "toy");
  EXPECT_THAT(findings.misses(), ElementsAre("toy: the search failed: nothing settles"));
  EXPECT_FALSE(findings.rows[0].findings[kBestGains]);
  EXPECT_DOUBLE_EQ(findings.rows[0].findings[kDefaults]->mean, 5.5);
}

TEST(Lab, RunsEachTrialOnceForASeed) {
  JobMonitor silent;
  Lab lab(silent);
  const Trial trial = Trial{toy_procedure, "sturdy", {"gain=4"}}.with({"gain=2"});
  toy_runs = 0;
  EXPECT_EQ(lab.run({{trial, 1}, {trial, 3}, {trial, 1}}, "")[2]["error_mm"], 2);
  EXPECT_EQ(lab.run({{{toy_procedure, "sturdy", {"gain=2"}}, 3}}, "")[0]["error_mm"], 4);
  EXPECT_EQ(toy_runs, 2);
}

TEST(CompassSearch, FindsAValleyWithinBoundsAndPassesOverFailures) {
  const auto costs = [](const std::vector<Overrides>& candidates) {
    std::vector<double> cost;
    for (const Overrides& candidate : candidates) {
      const double a = number_in(candidate[0]);
      const double b = number_in(candidate[1]);
      cost.push_back(a < 1.5 ? NAN : 1 + std::abs(std::log(a / 6.7)) + 1 / b);
    }
    return cost;
  };
  const Overrides best = compass_search({{"a", 1, 0.1, 100}, {"b", 1, 0.1, 3}}, 30, costs);
  EXPECT_NEAR(number_in(best[0]), 6.7, 0.6);
  EXPECT_EQ(best[1], "b=3");
}

}  // namespace
}  // namespace parvis::test
