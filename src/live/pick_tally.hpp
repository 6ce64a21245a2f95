#pragma once

#include <algorithm>
#include <deque>
#include <map>
#include <vector>

#include "parvis/control/tick.hpp"

namespace parvis {

/// What the controller believes has become of its objects so far.
class PickTally {
 public:
  struct Counts {
    std::vector<int> placed;  ///< By kind.
    int missed = 0;
    double per_minute = 0;  ///< Over the last minute, or as much of it as there has been.
    double belt_speed = 0;  ///< Of the parts, when last there was one.
  };

  void add(double t, const Outputs& outputs) {
    constexpr std::size_t kMaxKnown = 200;
    for (const Notice& notice : outputs.notices) {
      const auto known = kinds_.find(notice.object);
      if (known == kinds_.end()) continue;
      if (notice.name.starts_with("placed")) {
        counts_.placed.resize(std::max(counts_.placed.size(), known->second + 1));
        ++counts_.placed[known->second];
        times_.push_back(t);
      } else {
        ++counts_.missed;
      }
    }
    for (const TrackedObject& object : outputs.objects)
      kinds_[object.id] = std::max(object.kind, 0);
    while (kinds_.size() > kMaxKnown) kinds_.erase(kinds_.begin());
    while (!times_.empty() && times_.front() < t - 60) times_.pop_front();
    counts_.per_minute = 60.0 * times_.size() / std::clamp(t, 1.0, 60.0);
    // The first may be in the cup.
    if (outputs.objects.size() > (outputs.robots[0].command.tool ? 1 : 0)) {
      const double speed = outputs.objects[outputs.objects.size() - 1].velocity.norm();
      counts_.belt_speed += (speed - counts_.belt_speed) * std::min(1.0, t - last_);
    }
    last_ = t;
  }

  [[nodiscard]] const Counts& counts() const { return counts_; }

 private:
  Counts counts_;
  std::map<int, std::size_t> kinds_;  // by id
  std::deque<double> times_;
  double last_ = 0;
};

}  // namespace parvis
