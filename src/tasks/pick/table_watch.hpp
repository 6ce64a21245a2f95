#pragma once

#include "tasks/pick/part_watch.hpp"

namespace parvis {

/// Watches the parts on a table. It takes a fresh look before each pick, over several frames in
/// which the robot stands clear, since a grip may shift the neighbours or set two apart. That look
/// also verifies the last grip.
class TableWatch final : public PartWatch {
 public:
  using PartWatch::PartWatch;

  void update(const TickContext& context, const Cup& cup, Outputs& outputs) noexcept override;
  void show(Time now, int first_slot, const Eigen::Vector3d& tool,
            Outputs& outputs) const noexcept override;
  /// Of those that have been tried least, the nearest.
  [[nodiscard]] std::optional<Choice> choose(const PickReach& reach, const Eigen::Vector2d& cup,
                                             Time now, double delay) noexcept override;
  [[nodiscard]] Part part(int slot) const noexcept override;
  [[nodiscard]] TargetMotion motion(int slot, Time time) const noexcept override;

 private:
  struct Lying {
    Eigen::Vector2d point = Eigen::Vector2d::Zero();
    KindVote vote{};
    AngleMean angle{};
    int frames = 0;         // of one look
    bool given_up = false;  // and that has been said
  };

  void remove(int slot) noexcept override { parts_[slot] = {}; }
  void see(FrameSightings frame) noexcept;
  void conclude_look(Outputs& outputs) noexcept;
  void review(int slot, Outputs& outputs) noexcept;
  void give_up(Outputs& outputs) noexcept;

  std::array<Lying, kSlots> parts_{};
  FixedVector<Lying, kSlots> look_;
  int look_frames_ = 0;
  bool fresh_ = false;  // the robot has stood clear since the last look began
  int idle_looks_ = 0;  // in a row, that showed nothing to pick
  int last_id_ = 0;
};

}  // namespace parvis
