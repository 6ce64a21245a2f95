#include "reproduce/lab.hpp"

#include <fmt/core.h>

#include <cstring>
#include <opencv2/core/utility.hpp>

#include "cell/calibrate/cell_views.hpp"
#include "cell/load/read_cell.hpp"
#include "core/files.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;

fs::path make_temporary_folder() {
  std::error_code error;
  std::string name = fs::temp_directory_path(error) / "parvis-reproduce-XXXXXX";
  if (error || mkdtemp(name.data()) == nullptr) {
    throw DeviceError(fmt::format("cannot make a temporary folder; check TMPDIR: {}",
                                  error ? error.message() : std::strerror(errno)));
  }
  return name;
}

// A place is each key's distance from its start, in quarters of an octave.
Overrides tuned_keys_at(const std::vector<TunedKey>& tuned_keys, const std::vector<int>& place) {
  Overrides overrides;
  for (std::size_t i = 0; i < tuned_keys.size(); ++i) {
    const TunedKey& tuned_key = tuned_keys[i];
    const double value =
        std::clamp(tuned_key.start * std::exp2(place[i] / 4.0), tuned_key.min, tuned_key.max);
    overrides.push_back(
        fmt::format("{}={:g}", tuned_key.key, std::stod(fmt::format("{:.3g}", value))));
  }
  return overrides;
}

}  // namespace

double Outcome::operator[](const std::string& name) const {
  const auto found = values.find(name);
  return failure.empty() && found != values.end() ? found->second : std::nan("");
}

Trial Trial::with(const Overrides& more) const {
  Trial result = *this;
  for (const std::string& added : more) {
    const std::string key = added.substr(0, added.find('=') + 1);
    std::erase_if(result.overrides, [&](const std::string& old) { return old.starts_with(key); });
    result.overrides.push_back(added);
  }
  return result;
}

Cell TrialJob::cell(const Overrides& more) const {
  const Trial seeded = trial.with(more).with({fmt::format("sim.seed={}", seed)});
  return read_cell(Settings::load(seeded.preset, seeded.overrides));
}

Cell TrialJob::calibrated_cell(Overrides more) const {
  more.push_back("calibration.views=" + lab.views(trial.preset, seed).string());
  return cell(more);
}

Lab::Lab(JobMonitor& monitor) : monitor_(monitor) {
  std::ignore = monitor.interrupted();  // from now on Ctrl-C lets the folder be removed
  folder_ = make_temporary_folder();
  cv::setNumThreads(0);  // every core has a trial already
}

Lab::~Lab() {
  cv::setNumThreads(-1);
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

fs::path Lab::views(const std::string& preset, int seed) {
  fs::path file = folder_ / fmt::format("{}-{}.json", preset, seed);
  const auto make = [this, preset, seed, file] {
    const Cell cell = TrialJob{*this, {nullptr, preset}, seed, {}, listener_}.cell();
    write_file(file, obtain_views(cell, listener_), Overwrite::kRefuse);
  };
  std::unique_lock lock(views_mutex_);
  const std::shared_future<void> made =
      views_.try_emplace(file, std::async(std::launch::deferred, make)).first->second;
  lock.unlock();
  made.get();
  return file;
}

void Lab::carry_out(std::size_t record) {
  auto& [order, outcome] = records_[record];
  const TrialJob job{*this, order.trial, order.seed, folder_ / std::to_string(record), listener_};
  try {
    fs::create_directory(job.folder);
    outcome = order.trial.procedure(job);
  } catch (const std::exception& error) {
    outcome.failure = error.what();
  }
  std::error_code ignored;
  fs::remove_all(job.folder, ignored);
}

void Lab::carry_out_from(std::size_t first, const std::string& stage) {
  const std::size_t count = records_.size() - first;
  std::atomic<std::size_t> taken = 0;
  std::atomic<std::size_t> done = 0;
  const auto work = [&] {
    for (std::size_t i = taken++; i < count && !listener_.stop; i = taken++) {
      carry_out(first + i);
      ++done;
    }
  };
  std::vector<std::future<void>> workers(std::min<std::size_t>(cv::getNumberOfCPUs(), count));
  for (auto& worker : workers) worker = std::async(std::launch::async, work);
  for (const auto& worker : workers) {
    do {
      monitor_.progress(stage, static_cast<double>(done) / static_cast<double>(count));
      listener_.stop = monitor_.interrupted();
    } while (worker.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready);
  }
  if (listener_.stop) throw Interrupted("interrupted");
}

std::vector<Outcome> Lab::run(const std::vector<Order>& orders, const std::string& stage) {
  const auto record_of = [this](const Order& order) {
    return std::ranges::find(records_, order, &Record::order);
  };
  const std::size_t first = records_.size();
  for (const Order& order : orders) {
    if (record_of(order) == records_.end()) records_.push_back({order});
  }
  carry_out_from(first, stage);
  std::vector<Outcome> outcomes;
  outcomes.reserve(orders.size());
  for (const Order& order : orders) outcomes.push_back(record_of(order)->outcome);
  return outcomes;
}

Overrides compass_search(const std::vector<TunedKey>& tuned_keys, int max_rounds,
                         const GainCosts& costs) {
  constexpr double kClearlyBetter = 0.995;
  std::vector<int> best(tuned_keys.size(), 0);
  for (int round = 0, step = 4; round < max_rounds && step > 0; ++round) {
    std::vector<std::vector<int>> places(1 + 2 * tuned_keys.size(), best);
    std::vector<Overrides> candidates{tuned_keys_at(tuned_keys, best)};
    for (std::size_t i = 1; i < places.size(); ++i) {
      places[i][(i - 1) / 2] += i % 2 == 0 ? step : -step;
      candidates.push_back(tuned_keys_at(tuned_keys, places[i]));
    }
    std::vector<double> cost = costs(candidates);
    std::ranges::replace_if(cost, [](double c) { return std::isnan(c); }, HUGE_VAL);
    const auto min = std::ranges::min_element(cost);
    if (*min < kClearlyBetter * cost.front()) {
      best = places[min - cost.begin()];
    } else {
      step /= 2;
    }
  }
  return tuned_keys_at(tuned_keys, best);
}

}  // namespace parvis
