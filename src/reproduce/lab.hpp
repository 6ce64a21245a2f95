#pragma once

#include <atomic>
#include <deque>
#include <filesystem>
#include <functional>
#include <future>
#include <mutex>

#include "core/job_monitor.hpp"
#include "parvis/core/error.hpp"
#include "reproduce/experiment.hpp"

namespace parvis {

struct Cell;
class Lab;

/// What a trial's procedure is given.
class TrialJob {
 public:
  /// The trial's cell on this seed, with `more` overrides.
  [[nodiscard]] Cell cell(const Overrides& more = {}) const;
  /// Likewise, with the views of the plain preset's view grid on this seed.
  [[nodiscard]] Cell calibrated_cell(Overrides more = {}) const;

  Lab& lab;
  Trial trial;
  int seed;
  std::filesystem::path folder;  ///< The job's own, which is removed afterwards.
  JobMonitor& monitor;
};

/// The user has asked to stop, and all jobs have ended.
class Interrupted : public Error {
 public:
  using Error::Error;
};

/// Runs trials on every core, in a temporary folder that it takes away again.
class Lab {
 public:
  struct Order {
    Trial trial;
    int seed = 0;
    bool operator==(const Order&) const = default;
  };

  /// Only the calling thread speaks to `monitor`.
  explicit Lab(JobMonitor& monitor);
  Lab(const Lab&) = delete;
  Lab& operator=(const Lab&) = delete;
  ~Lab();

  /// One outcome for each order; what a procedure throws becomes its failure. Throws Interrupted.
  [[nodiscard]] std::vector<Outcome> run(const std::vector<Order>& orders,
                                         const std::string& stage);

  /// The file of the preset's view grid on this seed. Any thread may ask; the first makes it.
  [[nodiscard]] std::filesystem::path views(const std::string& preset, int seed);

 private:
  struct Record {
    Order order;
    Outcome outcome{};
  };

  class Listener final : public JobMonitor {
   public:
    [[nodiscard]] bool interrupted() const override { return stop; }
    std::atomic<bool> stop = false;
  };

  void carry_out(std::size_t record);
  void carry_out_from(std::size_t first, const std::string& stage);

  JobMonitor& monitor_;
  Listener listener_;
  std::filesystem::path folder_;
  std::deque<Record> records_;
  std::mutex views_mutex_;
  std::map<std::string, std::shared_future<void>> views_;
};

/// Gives the cost of each candidate; NaN for one that fails.
using GainCosts = std::function<std::vector<double>(const std::vector<Overrides>& candidates)>;

/// Compass search. Each round tries every key a step up and down, and moves to the best of those
/// if it is over 0.5% better. Otherwise the step shrinks, from a factor of 2 to √2 and then ⁴√2.
[[nodiscard]] Overrides compass_search(const std::vector<TunedKey>& tuned_keys, int max_rounds,
                                       const GainCosts& costs);

}  // namespace parvis
