#pragma once

#include <mutex>
#include <string>

#include "core/job_monitor.hpp"

namespace parvis::app {

/// Progress and warnings on standard error; a bar only on a terminal. Any thread may speak.
class Console final : public JobMonitor {
 public:
  ~Console() override;

  void progress(std::string_view stage, double done) override;
  void warn(std::string_view message) override;

  /// The first call takes over the signals that end or suspend a program, so that a job which asks
  /// can stop in good order, while one that never asks ends at once as usual.
  [[nodiscard]] bool interrupted() const override;

 private:
  void erase_bar();

  std::mutex mutex_;
  std::string stage_;
  int percent_ = -1;
  bool bar_shown_ = false;
};

}  // namespace parvis::app
