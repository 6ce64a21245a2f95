#pragma once

#include <vector>

#include "control/joint_observer.hpp"

namespace parvis {

/// Finds the frequency at which the robot's frame rings, which only the tool's marker shows.
///
/// A bank of lightly damped oscillators, r'' + 2ζω r' + ω² r = -q'', is driven by the joints. Each
/// foretells the ringing's size and phase, so a few swings tell which one explains the marker's
/// misses, although a webcam has hardly two frames of each.
class ResonanceFinder {
 public:
  using PixelJacobian = Eigen::Matrix<double, 2, Eigen::Dynamic, Eigen::ColMajor, 2, kMaxJoints>;

  ResonanceFinder(int cameras, int joints);

  /// Takes how far the marker, exposed at `time`, was from where a stiff frame would have it.
  /// The caller must not take the ringing off it: that closes a loop which bears out any frequency.
  void add(int camera, Time time, const JointObserver& joints, const PixelJacobian& by_joints,
           const Eigen::Vector2d& miss) noexcept;

  /// In rad/s; nothing while no ringing has shown.
  [[nodiscard]] std::optional<double> frequency() const noexcept {
    return best_ ? std::optional(omega_[*best_]) : std::nullopt;
  }

 private:
  static constexpr int kCandidates = 80;
  using PerCandidate = Eigen::Array<double, kCandidates, 1>;

  /// The complex state z' = (iω - ζω) z + q'', in which r = -Im z / ω. A column for each joint.
  struct Bank {
    Eigen::Array<double, kCandidates, Eigen::Dynamic> real, imaginary;
    std::optional<Time> time;
    Joints position, velocity;  // of the step after `time`
  };

  void advance(Bank& bank, Time time, const JointObserver& joints) const noexcept;

  PerCandidate omega_, cosine_, sine_;
  PerCandidate log_odds_ = PerCandidate::Zero();  // against a stiff frame
  std::vector<Bank> banks_;                       // each camera's is at its own latest frame
  std::optional<int> best_;
  double usual_miss_ = 0;  // px²
};

}  // namespace parvis
