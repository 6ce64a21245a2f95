#pragma once

#include "tasks/pick/belt_tracker.hpp"
#include "tasks/pick/part_watch.hpp"
#include "tracking/frame_clock.hpp"

namespace parvis {

/// Watches the parts on a belt. A grip is verified if the part's place comes into plain view
/// afterwards, and is empty.
class BeltWatch final : public PartWatch {
 public:
  /// A part that passes `end`, along the belt, is out of reach for good.
  BeltWatch(View view, const PickOptions& given, TrayFill& fill, double end);

  void update(const TickContext& context, const Cup& cup, Outputs& outputs) noexcept override;
  void show(Time now, int first_slot, const Eigen::Vector3d& tool,
            Outputs& outputs) const noexcept override;
  /// The one furthest downstream, unless another order loses fewer.
  [[nodiscard]] std::optional<Choice> choose(const PickReach& reach, const Eigen::Vector2d& cup,
                                             Time now, double delay) noexcept override;
  [[nodiscard]] Part part(int slot) const noexcept override;
  [[nodiscard]] TargetMotion motion(int slot, Time time) const noexcept override;
  [[nodiscard]] bool mismatched() const noexcept override {
    return offset_.norm() > options.max_mismatch;
  }

 private:
  static_assert(kSlots == BeltTracker::kSlots);

  void remove(int slot) noexcept override { tracker_.remove(slot); }
  [[nodiscard]] Eigen::Vector3d top_at(int slot, double along) const noexcept;
  /// Whether the part's place is known well enough to go for it.
  [[nodiscard]] bool is_certain(int slot) const noexcept;
  [[nodiscard]] std::optional<PickJob> job_of(int slot, const PickReach& reach,
                                              const PickTiming& timing, const Eigen::Vector2d& cup,
                                              double travel) noexcept;
  void see_mark(const Sighting& mark, const JointObserver& joints, const Cup& cup) noexcept;
  void see_parts(FrameSightings frame, const Eigen::Vector3d& tool, const Cup& cup,
                 Outputs& outputs) noexcept;
  void check_grip(int slot, const Eigen::Vector3d& tool, const Cup& cup, Outputs& outputs) noexcept;
  void review(int slot, double elapsed, const Eigen::Vector3d& tool, Outputs& outputs) noexcept;

  double end_;
  BeltTracker tracker_;
  FrameClock clock_;
  Time frame_time_{};
  std::optional<Time> doubted_;
  double seen_until_ = -HUGE_VAL;  // the furthest downstream that a part has been seen

  Eigen::Vector2d offset_ = Eigen::Vector2d::Zero();  // the mark as seen - by the encoders
  int offset_samples_ = 0;
  bool offset_from_grips_ = false;
};

}  // namespace parvis
