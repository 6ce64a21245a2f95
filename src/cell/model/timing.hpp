#pragma once

#include <array>
#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "parvis/core/time.hpp"

namespace parvis {

/// The times that one stage of the loop took, in seconds.
struct StageTiming {
  std::string name;
  std::int64_t count = 0;
  double median = 0;
  double p99 = 0;
  double worst = 0;
};

/// Durations, counted in bins 2% wide, so that a run of any length takes the same memory.
class DurationHistogram {
 public:
  void add(Duration duration) noexcept;
  [[nodiscard]] StageTiming summary(std::string name) const;

 private:
  [[nodiscard]] double quantile(double share) const noexcept;

  std::array<std::int64_t, 1024> bins_{};
  std::int64_t count_ = 0;
  double worst_ = 0;
};

/// Work that recurs with `period` and takes at most `worst`.
struct PeriodicWork {
  double worst = 0;
  double period = 0;
};

/// The two tests of Sharida and Hashlamon (doi 10.1504/IJISTA.2021.121321, §7), for one core.
struct Schedulability {
  double worst_chain = 0;   ///< The slowest camera's work and a tick, one after the other.
  double frame_period = 0;  ///< That camera's, which the chain must not exceed.
  double utilisation = 0;   ///< Σ worst / period.
  double bound = 0;         ///< n (2^(1/n) − 1), below which rate-monotonic scheduling is safe.
  bool schedulable = false;
};

[[nodiscard]] Schedulability test_schedulability(const PeriodicWork& tick,
                                                 const std::vector<PeriodicWork>& cameras);

struct CameraTiming {
  std::string name;
  double frames_per_s = 0;
  int reconnections = 0;
  std::vector<std::pair<std::string, double>> node{};  ///< Figures of a remote one, by name.
};

/// How a run kept time.
struct Timing {
  bool real_time_priority = false;
  double period = 0;
  std::int64_t ticks = 0;
  std::int64_t missed_deadlines = 0;  ///< Ticks whose command went out after the next was due.
  std::vector<StageTiming> stages;
  std::vector<CameraTiming> cameras;
  Schedulability schedulability;
};

/// As it stands in a run's summary.
[[nodiscard]] nlohmann::ordered_json to_json(const Timing& timing);

}  // namespace parvis
