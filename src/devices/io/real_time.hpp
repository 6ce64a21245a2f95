#pragma once

#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>

namespace parvis {

/// While it lives, the thread that made it runs ahead of all ordinary ones, and the memory in use
/// stays out of swap, as far as the system allows. Threads started meanwhile do not inherit this.
class RealTimePriority {
 public:
  RealTimePriority() noexcept {
    // Below the kernel's interrupt threads, which the devices need.
    const sched_param priority{.sched_priority = 40};
    scheduled_ = sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &priority) == 0;
    locked_ = mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
    prctl(PR_SET_TIMERSLACK, 1);
  }
  RealTimePriority(const RealTimePriority&) = delete;
  RealTimePriority& operator=(const RealTimePriority&) = delete;
  ~RealTimePriority() {
    const sched_param ordinary{};
    if (scheduled_) sched_setscheduler(0, SCHED_OTHER | SCHED_RESET_ON_FORK, &ordinary);
    if (locked_) munlockall();
  }

  [[nodiscard]] bool granted() const noexcept { return scheduled_ && locked_; }

  static constexpr const char* kHint =
      "real-time priority or locked memory is not allowed, so a busy computer may delay ticks; put "
      "'YOUR_NAME - rtprio 50' and 'YOUR_NAME - memlock unlimited' in /etc/security/limits.conf "
      "and log in again";

 private:
  bool scheduled_ = false;
  bool locked_ = false;
};

}  // namespace parvis
