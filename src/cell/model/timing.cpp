#include "cell/model/timing.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

namespace parvis {
namespace {

constexpr double kMinDuration = 1e-7;
constexpr double kBinRatio = 1.02;

double rounded(double value) { return std::round(value * 1e3) / 1e3; }
double in_ms(double seconds) { return rounded(seconds * 1e3); }

}  // namespace

void DurationHistogram::add(Duration duration) noexcept {
  const double seconds = to_seconds(duration);
  const double bin = std::log(std::max(seconds / kMinDuration, 1.0)) / std::log(kBinRatio);
  ++bins_[std::min(static_cast<std::size_t>(bin), bins_.size() - 1)];
  ++count_;
  worst_ = std::max(worst_, seconds);
}

double DurationHistogram::quantile(double share) const noexcept {
  std::int64_t below = 0;
  for (std::size_t bin = 0; bin < bins_.size(); ++bin) {
    below += bins_[bin];
    if (below >= share * count_)
      return std::min(kMinDuration * std::pow(kBinRatio, bin + 0.5), worst_);
  }
  return worst_;
}

StageTiming DurationHistogram::summary(std::string name) const {
  return {std::move(name), count_, quantile(0.5), quantile(0.99), worst_};
}

Schedulability test_schedulability(const PeriodicWork& tick,
                                   const std::vector<PeriodicWork>& cameras) {
  Schedulability result{tick.worst, tick.period, tick.worst / tick.period};
  double tightest = 0;
  for (const PeriodicWork& camera : cameras) {
    result.utilisation += camera.worst / camera.period;
    const double chain = camera.worst + tick.worst;
    if (chain / camera.period < tightest) continue;
    tightest = chain / camera.period;
    result.worst_chain = chain;
    result.frame_period = camera.period;
  }
  const double tasks = static_cast<double>(cameras.size()) + 1;
  result.bound = tasks * (std::pow(2, 1 / tasks) - 1);
  result.schedulable =
      result.worst_chain <= result.frame_period && result.utilisation <= result.bound;
  return result;
}

nlohmann::ordered_json to_json(const Timing& timing) {
  const Schedulability& test = timing.schedulability;
  nlohmann::ordered_json json{{"rate_hz", rounded(1 / timing.period)},
                              {"ticks", timing.ticks},
                              {"missed_deadlines", timing.missed_deadlines},
                              {"real_time_priority", timing.real_time_priority},
                              {"schedulability",
                               {{"schedulable", test.schedulable},
                                {"worst_chain_ms", in_ms(test.worst_chain)},
                                {"frame_period_ms", in_ms(test.frame_period)},
                                {"utilisation", rounded(test.utilisation)},
                                {"utilisation_bound", rounded(test.bound)}}}};
  for (const StageTiming& stage : timing.stages) {
    if (stage.count == 0) continue;
    json["stages"].push_back({{"stage", stage.name},
                              {"count", stage.count},
                              {"median_ms", in_ms(stage.median)},
                              {"p99_ms", in_ms(stage.p99)},
                              {"worst_ms", in_ms(stage.worst)}});
  }
  for (const CameraTiming& camera : timing.cameras) {
    json["cameras"].push_back({{"camera", camera.name},
                               {"frames_per_s", rounded(camera.frames_per_s)},
                               {"reconnections", camera.reconnections}});
    for (const auto& [name, value] : camera.node) {
      nlohmann::ordered_json& figure = json["cameras"].back()["node"][name] = value;
      if (value == std::round(value)) figure = std::llround(value);
    }
  }
  return json;
}

}  // namespace parvis
