#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "report/trace.hpp"

namespace parvis {

class TrialJob;

/// Each is KEY=VALUE, as after --set.
using Overrides = std::vector<std::string>;

/// What one trial gave on one seed.
struct Outcome {
  std::map<std::string, double> values{};  ///< By names that end in their unit.
  std::vector<Trace::Point> error{};       ///< In mm against seconds, at even steps from 0.
  std::vector<Trace::Point> tool{};        ///< Its true path, in mm; likewise the goal's.
  std::vector<Trace::Point> goal{};
  std::string failure{};

  /// NaN if the trial failed, or gave no such value.
  [[nodiscard]] double operator[](const std::string& name) const;
};

/// Something to do on a preset. Equal trials are run only once for each seed.
struct Trial {
  Outcome (*procedure)(const TrialJob&) = nullptr;
  std::string preset;
  Overrides overrides{};

  /// With `more`, which displace any of the same key.
  [[nodiscard]] Trial with(const Overrides& more) const;
  bool operator==(const Trial&) const = default;
};

/// A cell key whose best value is sought, on a logarithmic scale.
struct TunedKey {
  std::string key;
  double start = 0;
  double min = 0;
  double max = 0;
};

/// How the best gains of a paper's method are found.
struct GainSearch {
  /// A candidate is judged by the mean `measure` of these, each on a seed of its own.
  std::vector<Trial> trials{};
  std::string measure{};
  std::vector<TunedKey>
      tuned_keys{};  ///< Without any, the one trial's values are the gains, by their keys.
};

/// The simulated columns of a table.
enum Approach { kPapersGains, kBestGains, kDefaults };
inline constexpr std::array kApproaches{kPapersGains, kBestGains, kDefaults};

/// Where one figure of a table comes from.
struct FigureSource {
  Trial trial;
  std::string measure;
  bool with_best_gains = false;  ///< Those that the experiment's search finds.
};

struct ExperimentRow {
  enum class Picture { kNone, kBySeed, kErrorInTime, kPath };

  std::string label;
  std::string unit;
  std::string hardware;  ///< As the paper has it; empty if it gives no number.
  std::array<std::optional<FigureSource>, kApproaches.size()> sources;
  std::optional<double> limit{};  ///< Which the mean of kDefaults must not exceed.
  Picture picture = Picture::kNone;
  /// For the experiment's chart: this row's x, and the line that its kPapersGains figure is on.
  double x = 0;
  std::string line{};
};

struct Experiment {
  std::string name;
  std::string title;
  std::string method;  ///< What is done and measured, and what each column means here.
  GainSearch search{};
  std::vector<ExperimentRow> rows{};
  std::string x_label{};  ///< If given, one chart shows all rows against their x.
};

struct Paper {
  std::string name;
  std::string citation;
  std::vector<Experiment> experiments;
};

/// Every experiment that Parvis repeats.
[[nodiscard]] std::vector<Paper> papers();

}  // namespace parvis
