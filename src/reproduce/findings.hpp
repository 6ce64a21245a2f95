#pragma once

#include "reproduce/lab.hpp"

namespace parvis {

/// One figure of a table, on every seed.
struct SeededFigure {
  FigureSource source;            ///< With the gains that the search found.
  std::vector<Outcome> outcomes;  ///< Of seeds 1, 2, ...

  // Over the seeds that gave a value; NaN if there are too few.
  int count = 0;
  double mean = 0;
  double deviation = 0;
  double min = 0;
  double max = 0;

  SeededFigure(FigureSource its_source, std::vector<Outcome> its_outcomes);
};

struct RowFindings {
  ExperimentRow row;
  std::array<std::optional<SeededFigure>, kApproaches.size()> findings{};
};

struct ExperimentFindings {
  std::string paper;
  std::string citation;
  Experiment experiment;
  Overrides best_gains{};
  std::vector<int> search_seeds{};
  std::string search_failure{};  ///< If it found no gains, the figures that need them are absent.
  std::vector<RowFindings> rows{};

  /// A sentence for each figure of kDefaults that is over its limit, or lacks a seed; and for a
  /// search that failed.
  [[nodiscard]] std::vector<std::string> misses() const;
  /// A sentence for each trial and seed that failed, in any column.
  [[nodiscard]] std::vector<std::string> failures() const;
};

struct Thoroughness {
  int seeds = 10;
  int search_rounds = 10;
  std::size_t search_trials = 100;  ///< The most by which a candidate is judged.

  [[nodiscard]] static Thoroughness quick() { return {1, 1, 1}; }
};

/// Searches for the best gains, then measures every row. `stage` names the work for the lab's
/// observer. Throws Interrupted.
[[nodiscard]] ExperimentFindings conduct(const Paper& paper, const Experiment& experiment,
                                         const Thoroughness& thoroughness, Lab& lab,
                                         const std::string& stage);

struct Reproduction {
  Thoroughness thoroughness;
  std::vector<ExperimentFindings> experiments{};  ///< Those that were finished.
  bool interrupted = false;

  [[nodiscard]] std::vector<std::string> misses() const;
};

/// Conducts the experiments that `names` name, singly or by their paper; all if there is no name.
/// Throws InputError for an unknown one, before anything runs.
[[nodiscard]] Reproduction reproduce(const std::vector<std::string>& names,
                                     const Thoroughness& thoroughness, JobMonitor& monitor);

}  // namespace parvis
