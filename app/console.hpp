#pragma once

#include <mutex>
#include <string>

#include "core/job_monitor.hpp"

namespace parvis::app {

/// Writes to standard error from a thread of its own, so that a paused terminal holds nobody up.
/// What does not fit in its queue meanwhile is left out.
void say(std::string_view text);
/// Waits until all that was said has been written.
void finish_saying();

/// Progress and warnings on standard error; a bar only on a terminal. Any thread may speak.
class Console final : public JobMonitor {
 public:
  Console();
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
