#pragma once

#include <array>
#include <cmath>

#include "parvis/control/tick.hpp"

namespace parvis {

/// A belt encoder's travel and speed at any recent time, from coarse readings that come unevenly.
class BeltOdometer {
 public:
  struct Moment {
    Time time{};
    double travel = 0;
    double speed = 0;
  };

  /// A critically damped α-β filter.
  void add(const BeltReading& reading) noexcept {
    if (!std::isfinite(reading.travel) || (count_ > 0 && reading.time <= newest_.time)) return;
    const double dt = to_seconds(reading.time - newest_.time);
    Moment next = at(reading.time);
    const double surprise = reading.travel - zero_ - next.travel;
    if (!heard(reading.time)) since_ = reading.time;
    if (!heard(reading.time) || std::abs(surprise) > kJump + kMaxSpeed * dt) {
      zero_ += surprise;  // the first reading, or the counter has started again
    } else {
      const double memory = std::exp(-dt / kSmoothing);
      next.travel += (1 - memory * memory) * surprise;
      next.speed += (1 - memory) * (1 - memory) * surprise / dt;
    }
    newest_ = next;
    if (count_ == 0 || next.time - history_[(count_ - 1) % kLength].time >= kSpacing) {
      history_[count_++ % kLength] = next;
    }
  }

  /// Whether readings come, and have for long enough to tell the speed.
  [[nodiscard]] bool alive(Time now) const noexcept {
    return heard(now) && newest_.time - since_ > kSilence;
  }

  /// After the last reading it goes on at that reading's speed.
  [[nodiscard]] Moment at(Time time) const noexcept {
    const Moment* from = &newest_;
    for (std::size_t age = 1; from->time > time && age <= std::min(count_, kLength); ++age) {
      from = &history_[(count_ - age) % kLength];
    }
    return {time, from->travel + from->speed * to_seconds(time - from->time), from->speed};
  }

 private:
  [[nodiscard]] bool heard(Time now) const noexcept {
    return count_ > 0 && now - newest_.time < kSilence;
  }

  static constexpr std::size_t kLength = 256;
  static constexpr Duration kSpacing = std::chrono::milliseconds(4);
  static constexpr Duration kSilence = std::chrono::milliseconds(150);
  static constexpr double kSmoothing = 0.012;
  static constexpr double kJump = 0.005;
  static constexpr double kMaxSpeed = 3;

  std::array<Moment, kLength> history_{};
  std::size_t count_ = 0;
  Moment newest_;
  Time since_{};
  double zero_ = 0;
};

}  // namespace parvis
