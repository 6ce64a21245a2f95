#include "tasks/pick/pick_choice.hpp"

namespace parvis {
namespace {

constexpr int kMaxGrips = 2;

}  // namespace

std::optional<PickChoice> choose_part(const PickReach& reach, BeltWatch& watch,
                                      const Eigen::Vector2d& cup, Time now) noexcept {
  const auto belt = watch.tracker().advance(now);
  PickTiming timing = reach.timing();
  timing.speed = std::max(belt.speed, 0.0);

  const auto job_of = [&](int slot) -> std::optional<PickJob> {
    const BeltPart& part = watch.tracker().part(slot);
    BeltWatch::Record& record = watch.record(slot);
    if (!part.confirmed() || record.grips >= kMaxGrips || now < record.declined_until) return {};
    const auto [entry, exit] = reach.span_at(part.across);
    PickJob job{{watch.tracker().along(slot) + belt.travel, part.across},
                reach.cup_on_belt(reach.bin(part.kind).above),
                entry,
                exit};
    if (entry >= exit) {
      record.miss = Miss::kOutOfReach;
    } else if (timing.speed * timing.on_belt > exit - entry) {
      record.miss = Miss::kTooFast;
    } else if (timing.meeting(job, cup, 0)) {
      if (watch.is_certain(slot) || job.place.x() < entry) return job;
      record.miss = Miss::kLost;
    }
    return {};
  };

  // Insertion sort of the few that are furthest downstream.
  std::array<PickJob, kMaxPickJobs + 1> jobs;
  std::array<int, kMaxPickJobs + 1> slots{};
  std::size_t count = 0;
  for (int slot = 0; slot < BeltTracker::kSlots; ++slot) {
    const auto job = job_of(slot);
    if (!job) continue;
    std::size_t i = count;
    for (; i > 0 && jobs[i - 1].place.x() < job->place.x(); --i) {
      jobs[i] = jobs[i - 1];
      slots[i] = slots[i - 1];
    }
    jobs[i] = *job;
    slots[i] = slot;
    count = std::min(count + 1, kMaxPickJobs);
  }
  const auto first = first_to_pick({jobs.data(), count}, cup, timing);
  if (!first || !watch.is_certain(slots[*first])) return {};

  // Waiting over a part would only hide it from the camera.
  const PickJob& job = jobs[*first];
  const double travel_time = timing.travel(Eigen::Vector2d(job.entry, job.place.y()) - cup);
  if (job.place.x() + timing.speed * travel_time < job.entry) return {};
  return PickChoice{slots[*first], travel_time};
}

}  // namespace parvis
