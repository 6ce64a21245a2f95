#include "reproduce/findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "core/text.hpp"
#include "report/page.hpp"

namespace parvis {
namespace {

constexpr int kFirstSearchSeed = 101;  // well clear of the seeds that are reported

// The search's trials with `gains`, each on its seed.
std::vector<Lab::Order> search_orders(const ExperimentFindings& findings, const Overrides& gains) {
  std::vector<Lab::Order> orders;
  orders.reserve(findings.search_seeds.size());
  for (const int seed : findings.search_seeds) {
    orders.push_back(
        {findings.experiment.search.trials[seed - kFirstSearchSeed].with(gains), seed});
  }
  return orders;
}

Overrides search_gains(const ExperimentFindings& findings, int rounds, Lab& lab,
                       const std::string& stage) {
  const GainSearch& search = findings.experiment.search;
  if (search.trials.empty()) return {};
  if (search.tuned_keys.empty()) {
    const Outcome tuned = lab.run(search_orders(findings, {}), stage).front();
    if (!tuned.failure.empty()) throw JobError(tuned.failure);
    Overrides gains;
    for (const auto& [key, value] : tuned.values)
      gains.push_back(fmt::format("{}={:g}", key, value));
    return gains;
  }
  return compass_search(search.tuned_keys, rounds, [&](const std::vector<Overrides>& candidates) {
    std::vector<Lab::Order> orders;
    for (const Overrides& gains : candidates) {
      std::ranges::copy(search_orders(findings, gains), std::back_inserter(orders));
    }
    std::vector<double> costs(candidates.size());
    for (std::size_t i = 0; const Outcome& outcome : lab.run(orders, stage)) {
      costs[i++ / findings.search_seeds.size()] += outcome[search.measure];
    }
    return costs;
  });
}

// Calls `visit` with each figure's place among the findings, and its source.
template <typename Visit>
void for_each_figure(ExperimentFindings& findings, Visit visit) {
  for (RowFindings& row : findings.rows) {
    for (const Approach approach : kApproaches) {
      std::optional<FigureSource> source = row.row.sources[approach];
      if (!source || (source->with_best_gains && !findings.search_failure.empty())) continue;
      if (source->with_best_gains) source->trial = source->trial.with(findings.best_gains);
      visit(row.findings[approach], *source);
    }
  }
}

void check_experiment_names(const std::vector<std::string>& names, const std::vector<Paper>& all) {
  std::vector<std::string> known;
  for (const Paper& paper : all) {
    known.push_back(paper.name);
    for (const Experiment& experiment : paper.experiments) known.push_back(experiment.name);
  }
  for (const std::string& name : names) {
    if (std::ranges::count(known, lower_case(name)) != 0) continue;
    throw InputError(
        fmt::format("no experiment or paper '{}'; {}", name, suggest(lower_case(name), known)));
  }
}

}  // namespace

SeededFigure::SeededFigure(FigureSource its_source, std::vector<Outcome> its_outcomes)
    : source(std::move(its_source)), outcomes(std::move(its_outcomes)), min(NAN), max(NAN) {
  double squares = 0;  // Welford's sums
  for (const Outcome& outcome : outcomes) {
    const double value = outcome[source.measure];
    if (!std::isfinite(value)) continue;
    const double step = value - mean;
    mean += step / ++count;
    squares += step * (value - mean);
    min = std::fmin(min, value);
    max = std::fmax(max, value);
  }
  if (count == 0) mean = NAN;
  deviation = count > 1 ? std::sqrt(squares / (count - 1)) : NAN;
}

std::vector<std::string> ExperimentFindings::misses() const {
  std::vector<std::string> sentences;
  if (!search_failure.empty()) {
    sentences.push_back(fmt::format("{}: the search failed: {}", experiment.name, search_failure));
  }
  for (const auto& [row, findings] : rows) {
    const std::optional<SeededFigure>& ours = findings[kDefaults];
    if (!ours) continue;
    if (const auto lacking = std::ssize(ours->outcomes) - ours->count; lacking > 0) {
      sentences.push_back(fmt::format("{}, {}: no figure on {} of {} seeds", experiment.name,
                                      row.label, lacking, ours->outcomes.size()));
    } else if (row.limit && ours->mean > *row.limit) {
      sentences.push_back(fmt::format("{}, {}: {} {} is over the limit of {:g}", experiment.name,
                                      row.label, rounded(ours->mean), row.unit, *row.limit));
    }
  }
  return sentences;
}

std::vector<std::string> ExperimentFindings::failures() const {
  std::set<std::string> sentences;
  for (const RowFindings& row : rows) {
    for (const std::optional<SeededFigure>& finding : row.findings) {
      for (std::size_t i = 0; finding && i < finding->outcomes.size(); ++i) {
        const Trial& trial = finding->source.trial;
        if (finding->outcomes[i].failure.empty()) continue;
        sentences.insert(fmt::format("{} [{}], seed {}: {}", trial.preset,
                                     fmt::join(trial.overrides, " "), i + 1,
                                     finding->outcomes[i].failure));
      }
    }
  }
  return {sentences.begin(), sentences.end()};
}

ExperimentFindings conduct(const Paper& paper, const Experiment& experiment,
                           const Thoroughness& thoroughness, Lab& lab, const std::string& stage) {
  ExperimentFindings findings{paper.name, paper.citation, experiment};
  for (const ExperimentRow& row : experiment.rows) findings.rows.push_back({row});
  const std::size_t trials = std::min(experiment.search.trials.size(), thoroughness.search_trials);
  for (std::size_t i = 0; i < trials; ++i) {
    findings.search_seeds.push_back(kFirstSearchSeed + static_cast<int>(i));
  }
  try {
    findings.best_gains =
        search_gains(findings, thoroughness.search_rounds, lab, stage + ", searching for gains");
  } catch (const JobError& error) {
    findings.search_failure = error.what();
  }

  // Seeds change fastest, so that the cores do not wait for the same view grid.
  std::vector<Lab::Order> orders;
  for_each_figure(findings,
                  [&](std::optional<SeededFigure>& /*place*/, const FigureSource& source) {
                    for (int seed = 1; seed <= thoroughness.seeds; ++seed)
                      orders.push_back({source.trial, seed});
                  });
  const std::vector<Outcome> outcomes = lab.run(orders, stage);
  auto next = outcomes.begin();
  for_each_figure(findings, [&](std::optional<SeededFigure>& place, const FigureSource& source) {
    place.emplace(source, std::vector(next, next + thoroughness.seeds));
    next += thoroughness.seeds;
  });
  return findings;
}

std::vector<std::string> Reproduction::misses() const {
  std::vector<std::string> sentences;
  for (const ExperimentFindings& each : experiments) {
    std::ranges::copy(each.misses(), std::back_inserter(sentences));
  }
  return sentences;
}

Reproduction reproduce(const std::vector<std::string>& names, const Thoroughness& thoroughness,
                       JobMonitor& monitor) {
  const std::vector<Paper> all = papers();
  check_experiment_names(names, all);
  const auto named = [&](const std::string& name) {
    return names.empty() || std::ranges::count(names, name, lower_case) > 0;
  };
  std::vector<std::pair<const Paper*, const Experiment*>> chosen;
  for (const Paper& paper : all) {
    for (const Experiment& experiment : paper.experiments) {
      if (named(paper.name) || named(experiment.name)) chosen.emplace_back(&paper, &experiment);
    }
  }

  Reproduction result{thoroughness};
  Lab lab(monitor);
  try {
    for (const auto& [paper, experiment] : chosen) {
      const std::string stage = fmt::format("{} ({} of {})", experiment->name,
                                            result.experiments.size() + 1, chosen.size());
      result.experiments.push_back(conduct(*paper, *experiment, thoroughness, lab, stage));
    }
  } catch (const Interrupted&) {
    result.interrupted = true;
  }
  return result;
}

}  // namespace parvis
