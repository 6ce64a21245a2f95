#pragma once

#include <algorithm>
#include <mutex>
#include <string>
#include <vector>

#include "core/job_monitor.hpp"

namespace parvis {

/// Passes everything on to another monitor, and keeps the warnings. Any thread may speak.
class WarningLog final : public JobMonitor {
 public:
  explicit WarningLog(JobMonitor& next) : next_(next) {}

  void progress(std::string_view stage, double done) override { next_.progress(stage, done); }
  [[nodiscard]] bool interrupted() const override { return next_.interrupted(); }

  void warn(std::string_view message) override {
    constexpr std::size_t kMaxWarnings = 100;
    next_.warn(message);
    const std::scoped_lock lock(mutex_);
    if (warnings_.size() < kMaxWarnings && std::ranges::count(warnings_, message) == 0) {
      warnings_.emplace_back(message);
    }
  }

  /// The first hundred, each once.
  [[nodiscard]] std::vector<std::string> warnings() const {
    const std::scoped_lock lock(mutex_);
    return warnings_;
  }

 private:
  JobMonitor& next_;
  mutable std::mutex mutex_;
  std::vector<std::string> warnings_;
};

}  // namespace parvis
