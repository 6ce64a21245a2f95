#pragma once

#include <array>
#include <cstddef>

#include "parvis/core/time.hpp"

namespace parvis {

/// Recovers a camera's steady clock from time stamps that jitter, through lost frames.
///
/// It fits the line t = t₀ + k T to the latest stamps. Each frame is first taken for the one after
/// the last. Then every place is tried for a lost frame, and every loss found so far for a mistake,
/// by the likelihood ratio of the fits; so a loss that the jitter hides is found with hindsight.
/// When the newest stamps fit a line of their own far better, the rate has changed.
class FrameClock {
 public:
  struct Reading {
    Time time{};          ///< Of the frame, by the clock.
    double sigma = 0;     ///< Of `time`, in seconds.
    double residual = 0;  ///< The stamp less `time`.
    double jitter = 0;    ///< The stamps' standard deviation about the clock.
    double revision = 0;  ///< By about how much each new stamp still moves the clock.
  };

  /// Call it for every frame, in the order of arrival.
  Reading add(Time stamp) noexcept;

 private:
  static constexpr std::size_t kWindow = 256;

  struct Sums;
  /// A change of the frames' numbers from `first` on.
  struct Renumbering {
    std::size_t first = 0;
    double by = 0;
    double log_odds = 0;
    double shift = 0;  // of the newest frame's time
  };

  void append(Time stamp) noexcept;
  void keep_newest(std::size_t count) noexcept;
  [[nodiscard]] Sums sums(std::size_t first = 0) const noexcept;
  [[nodiscard]] Renumbering best_renumbering(const Sums& all) const noexcept;
  [[nodiscard]] bool rate_has_changed(const Sums& all) const noexcept;

  // Each frame's number and stamp, counted from the newest's.
  std::array<double, kWindow> numbers_{};
  std::array<double, kWindow> stamps_{};
  std::size_t size_ = 0;
  Time newest_{};
  double period_ = 0;
  double residual_ = 0;
};

}  // namespace parvis
