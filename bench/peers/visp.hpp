#pragma once

#include <array>
#include <cstdint>
#include <memory>

// ViSP behind plain types. It is under the GPL, so only the benchmarks link it, and its headers do
// not compile as C++20, so only visp.cpp includes them.
namespace parvis::bench {

/// vpDot2, which follows a blob of one grey level along its border.
class VispDot {
 public:
  /// Starts on the blob at (u, v) of a picture of packed blue, green and red.
  VispDot(const std::uint8_t* bgr, int width, int height, double u, double v);
  VispDot(const VispDot&) = delete;
  VispDot& operator=(const VispDot&) = delete;
  ~VispDot();

  /// Makes the picture grey with ViSP's own converter, and keeps it in `slot`.
  void convert(const std::uint8_t* bgr, std::size_t slot);
  /// The blob's centre (u, v) in that grey picture.
  [[nodiscard]] std::array<double, 2> track(std::size_t slot);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// vpServo, for a point in two cameras and a robot of three joints. Matrices run row by row.
class VispServo {
 public:
  VispServo(const std::array<double, 12>& pixels_by_position,
            const std::array<double, 9>& position_by_joints, double gain);
  VispServo(const VispServo&) = delete;
  VispServo& operator=(const VispServo&) = delete;
  ~VispServo();

  /// The joint velocities that close `error`, the pixels wanted less those seen.
  [[nodiscard]] std::array<double, 3> step(const std::array<double, 4>& error);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace parvis::bench
