#pragma once

#include <cstdint>
#include <vector>

#include "sim/rig.hpp"

namespace parvis {

/// What a camera's electronics do to the light: gain, white balance, noise and compression.
class Sensor {
 public:
  Sensor(const SimCameraSpec& spec, Rng rng);

  /// `light` scales the whole scene's brightness.
  void develop(std::vector<std::uint8_t>& pixels, double time, double light, Rng& rng);

 private:
  void amplify(std::vector<std::uint8_t>& pixels, double time, double light) const;
  void add_noise(std::vector<std::uint8_t>& pixels, Rng& rng) const;
  void compress(std::vector<std::uint8_t>& pixels);

  SimCameraSpec spec_;
  std::size_t row_bytes_;
  std::vector<std::uint8_t> gains_;  // these two are a pool of noise
  std::vector<std::uint8_t> losses_;
  double gain_phase_ = 0;
  double balance_phase_ = 0;
  std::vector<std::uint8_t> jpeg_;
};

}  // namespace parvis
