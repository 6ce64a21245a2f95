#include "tasks/pick/pick_order.hpp"

#include <algorithm>
#include <bit>

namespace parvis {
namespace {

using Eigen::Vector2d;

constexpr double kMinBeltSpeed = 1e-3;

struct PickSequence {
  int picked = 0;
  double total_time = 0;  // the sum of the times at which the parts are in their bins
  std::optional<std::size_t> first{};
};

// The best way to go on with the jobs that are not in the bit set `done`.
PickSequence best_order(std::span<const PickJob> jobs, unsigned done, const Vector2d& tool,
                        double start, const PickTiming& timing) {
  PickSequence best;
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    const PickJob& job = jobs[i];
    const auto met = (done >> i & 1U) != 0 ? std::nullopt : timing.meeting(job, tool, start);
    if (!met) continue;
    const double lifted = *met + timing.on_belt;
    const Vector2d from = job.place + Vector2d(timing.speed * lifted, 0);
    const double end = lifted + timing.travel(job.bin - from) + timing.at_bin;
    const PickSequence rest = best_order(jobs, done | 1U << i, job.bin, end, timing);
    const PickSequence order{rest.picked + 1, rest.total_time + end, i};
    if (order.picked + std::popcount(done) == std::ssize(jobs)) return order;
    if (std::pair(-order.picked, order.total_time) < std::pair(-best.picked, best.total_time)) {
      best = order;
    }
  }
  return best;
}

}  // namespace

std::optional<double> PickTiming::meeting(const PickJob& job, const Vector2d& from,
                                          double start) const noexcept {
  double time = start;
  for (int i = 0; i < 2; ++i) time = start + travel(job.place + Vector2d(speed * time, 0) - from);
  time = std::max(time, (job.entry - job.place.x()) / std::max(speed, kMinBeltSpeed));
  if (job.place.x() + speed * (time + on_belt) > job.exit) return {};
  return time;
}

std::optional<std::size_t> first_to_pick(std::span<const PickJob> jobs, const Vector2d& tool,
                                         const PickTiming& timing) noexcept {
  return best_order(jobs.first(std::min(jobs.size(), kMaxPickJobs)), 0, tool, 0, timing).first;
}

}  // namespace parvis
