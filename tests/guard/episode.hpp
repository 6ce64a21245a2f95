#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <vector>

#include "guard/linkage.hpp"

namespace trial {

/// The same numbers with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_() >> 11) * 0x1p-53;
  }
  /// Even in the logarithm.
  double scale(double low, double high) { return low * std::pow(high / low, between(0, 1)); }
  bool chance(double share) { return between(0, 1) < share; }
  int below(int count) { return static_cast<int>(engine_() % count); }
  Vec within(const Vec& low, const Vec& high) {
    return Vec{between(low[0], high[0]), between(low[1], high[1]), between(low[2], high[2])};
  }
  Vec around(double size) { return within(Vec::Constant(-size), Vec::Constant(size)); }

 private:
  std::mt19937_64 engine_;
};

enum class Motor : std::uint8_t { kPosition, kSpringyPosition, kVelocity, kTorque };

/// One robot: what its cell states, and then what only the plant knows. In SI units.
struct Robot {
  Linkage linkage;
  Posture home;  ///< At the centre of the work box.
  Vec box;       ///< Its size.
  Vec lower, upper, speed, acceleration;
  std::optional<Vec> jerk;
  Motor motor = Motor::kPosition;
  double stated_lag = 0;
  double stated_inertia = 0;
  Vec place = Vec::Zero();  ///< In a cell of two; likewise the next two.
  double heading = 0;
  Vec tip = Vec::Zero();

  Posture start;
  bool hangs = false;  ///< At the start.
  double lag = 0;      ///< For a springy motor, its dead time.
  double frequency = 0;
  double damping = 0;
  double gain = 1;  ///< Of a velocity loop, or of the torque.
  double encoder_step = 0;
  bool reads_late = false;  ///< By a tick.
};

struct Episode {
  static constexpr double kLinkRadius = 0.01;
  static constexpr double kTipRadius = 0.02;
  static constexpr double kCrankMass = 0.1;

  std::vector<Robot> robots;
  double period = 0;
  double overtravel = 0;
  double clearance = 0;
  std::string cell;  ///< As TOML.
};

[[nodiscard]] Episode draw_episode(Random& random);

/// Between the surfaces of two robots' links, platforms and tools.
[[nodiscard]] double gap_between(const Robot& a, const Posture& at_a, const Robot& b,
                                 const Posture& at_b);

}  // namespace trial
