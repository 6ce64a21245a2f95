#pragma once

#include "control/interception.hpp"
#include "tasks/pick/belt_tracker.hpp"
#include "tasks/pick/pick_task.hpp"

namespace parvis {

/// Why a part was let go.
enum class Miss : std::uint8_t { kTooLate, kOutOfReach, kTooFast, kLost, kNotGripped };

/// The notice that ends a part's story, with the miss's name.
[[nodiscard]] Notice notice_of(Miss miss, int part) noexcept;

/// The pick task's eyes: from sightings to parts on the belt, and to each part's end.
class BeltWatch {
 public:
  /// What the task notes about a part.
  struct Record {
    int id = 0;
    std::optional<Miss> miss{};  ///< Why it will have been let go, if it passes now.
    Time declined_until{};
    int grips = 0;
    std::optional<int> sightings_when_lifted{};  ///< Set while the cup is believed to hold it.
    double missing = 0;  ///< For how long it has not been seen, with nothing to hide it.
  };

  /// What the cup is doing.
  struct Cup {
    /// When it was, or will be, down on a part and moving with it.
    Time landed = Time::max();
    Time lifted = Time::max();
    bool holding = false;
  };

  /// A part that passes `end`, along the belt, is out of reach for good.
  BeltWatch(View view, const PickOptions& options, double end);

  /// Takes in a tick's frames and encoder reading, and gives notice of the parts that are gone.
  void update(const TickContext& context, const Cup& cup, Outputs& outputs) noexcept;
  /// Fills in the objects, the one in `first_slot` first.
  void show(Time now, int first_slot, const Eigen::Vector3d& tool, Outputs& outputs) const noexcept;
  /// The cup rises, and should take this part with it.
  void lift(int slot) noexcept;
  /// Whether that part has since been seen lying on the belt.
  [[nodiscard]] bool left_behind() const noexcept { return left_behind_; }
  void remove(int slot) noexcept { tracker_.remove(slot); }

  [[nodiscard]] const BeltTracker& tracker() const noexcept { return tracker_; }
  [[nodiscard]] Record& record(int slot) noexcept { return records_[slot]; }
  /// Whether the part's place is known well enough to go for it.
  [[nodiscard]] bool is_certain(int slot) const noexcept;
  /// Of the part's top, at `time`.
  [[nodiscard]] TargetMotion motion(int slot, Time time) const noexcept;
  /// Whether the tool's mark is seen far from where the encoders put it.
  [[nodiscard]] bool mismatched() const noexcept { return offset_.norm() > options_.max_mismatch; }

 private:
  /// The point at the height `z` that the camera sees at `pixel`.
  [[nodiscard]] std::optional<Eigen::Vector3d> locate(Pixel pixel, double z) const noexcept;
  [[nodiscard]] Eigen::Vector3d top_at(double along, double across) const noexcept;
  void see_mark(const Sighting& mark, const JointObserver& joints, const Cup& cup) noexcept;
  void see_parts(FrameSightings frame, const Eigen::Vector3d& tool, const Cup& cup,
                 Outputs& outputs) noexcept;
  void review(int slot, double elapsed, const Eigen::Vector3d& tool, Outputs& outputs) noexcept;

  View view_;
  PickOptions options_;
  double end_;
  BeltTracker tracker_;
  std::array<Record, BeltTracker::kSlots> records_{};
  bool left_behind_ = false;
  Time frame_time_{};
  std::optional<Time> doubted_;
  double seen_until_ = -HUGE_VAL;  // the furthest downstream that a part has been seen

  Eigen::Vector2d offset_ = Eigen::Vector2d::Zero();  // the mark as seen - by the encoders
  int offset_samples_ = 0;
  bool offset_from_grips_ = false;
};

}  // namespace parvis
