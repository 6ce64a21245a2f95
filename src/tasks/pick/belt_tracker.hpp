#pragma once

#include <span>

#include "tasks/pick/belt_odometer.hpp"
#include "tasks/pick/part_locator.hpp"
#include "tracking/belt_filter.hpp"

namespace parvis {

struct BeltPart {
  int id = 0;  ///< From 1, and never given twice. 0 for an empty slot.
  KindVote vote{};
  double across = 0;
  double across_variance = 0;
  int sightings = 0;
  Time last_seen{};
  bool located = false;  ///< It has been seen where the camera is calibrated.
  int misfits = 0;       ///< Sightings in a row that were far from its prediction.
  AngleMean angle{};

  /// Seen too often to be a flicker.
  [[nodiscard]] bool confirmed() const noexcept { return id != 0 && sightings >= 3; }
};

/// Keeps the identities of the parts on a belt, and knows where each will be.
///
/// All parts move alike, so before any is matched, the frame's sightings vote on how far the whole
/// belt has gone beyond the prediction. If two answers are about as good, as for a row of like
/// parts whose speed changes between slow frames, it drops every identity rather than guess.
class BeltTracker {
 public:
  static constexpr int kSlots = BeltFilter::kSlots;
  static constexpr std::size_t kMaxFrameParts = 64;

  /// Where a part is, along the belt.
  struct Motion {
    double along = 0;
    double speed = 0;
  };

  /// The camera is calibrated downstream of `edge`. No part is taken up downstream of `end`.
  BeltTracker(double diameter, double edge, double end);

  /// Call it every tick. Returns true if the encoder has just fallen silent.
  bool read_encoder(Time now, const std::optional<BeltReading>& reading) noexcept;
  /// Returns false if the identities were in doubt, and all parts were dropped.
  bool see(Time time, std::span<const PartSighting> sightings) noexcept;
  void remove(int slot) noexcept;

  [[nodiscard]] const BeltPart& part(int slot) const noexcept { return parts_[slot]; }
  /// `time` is not before the last frame.
  [[nodiscard]] Motion motion(int slot, Time time) const noexcept;
  /// The belt's travel from the last frame to `time`, and its speed then.
  [[nodiscard]] BeltFilter::Advance advance(Time time) const noexcept;
  /// These are as of the last frame.
  [[nodiscard]] double along(int slot) const noexcept { return filter_.place(slot); }
  [[nodiscard]] double as_seen(int slot) const noexcept { return filter_.as_seen(along(slot)); }
  [[nodiscard]] double sigma(int slot) const noexcept { return filter_.sigma(slot); }

 private:
  struct Vote {
    double shift = 0;
    double sigma = 0;  // that the shift should have
    double score = 0;
    int supporters = 0;
  };
  using Votes = FixedVector<Vote, 2 * kMaxFrameParts>;

  void learn_scale(Time time) noexcept;
  void predict(Time time) noexcept;
  [[nodiscard]] Votes collect_votes(std::span<const PartSighting> sightings) const noexcept;
  /// Nothing if there is no clear winner.
  [[nodiscard]] std::optional<Vote> elect(Votes votes) const noexcept;
  /// The slot of the part that `sighting` shows, or -1.
  [[nodiscard]] int match(const PartSighting& sighting, double shift) const noexcept;
  void update(int slot, const PartSighting& sighting) noexcept;
  void take_up(const PartSighting& sighting) noexcept;

  double diameter_;
  double edge_;
  double end_;
  BeltFilter filter_;
  BeltOdometer odometer_;
  bool has_encoder_ = false;
  double scale_ = 1;  // the true travel over the encoder's
  std::array<BeltPart, kSlots> parts_{};
  int last_id_ = 0;
  std::optional<Time> time_;  // of the last frame
  Time previous_time_{};
  Time agreed_{};       // when a frame last bore the prediction out, or had nothing to say
  double counted_ = 0;  // the encoder's travel at `time_`
};

}  // namespace parvis
