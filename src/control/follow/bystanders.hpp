#pragma once

#include "control/follow/frame_observation.hpp"

namespace parvis {

/// Remembers what a camera has seen beside an object, and which so cannot be that object.
class Bystanders {
 public:
  [[nodiscard]] bool contains(const ImagePoint& point) const noexcept;
  /// Whether it is one of them that is on its way somewhere.
  [[nodiscard]] bool passes(const ImagePoint& point) const noexcept;
  void forget(const ImagePoint& point) noexcept;
  /// Keeps up with the known ones. If `object`, one of `candidates`, is given, all the rest join.
  void follow(const Candidates& candidates, const ImagePoint* object, Time time) noexcept;

 private:
  struct Entry {
    ImagePoint point;
    Time seen = Time::min();
    Eigen::Vector2d step = Eigen::Vector2d::Zero();  // from frame to frame, smoothed
    int still = 0;                                   // frames in a row
  };

  [[nodiscard]] std::optional<std::size_t> find(const ImagePoint& point) const noexcept;

  std::array<Entry, 24> entries_{};
  Time newest_{};
};

}  // namespace parvis
