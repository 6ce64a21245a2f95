#include "control/drive_response.hpp"

#include <gtest/gtest.h>

namespace parvis {
namespace {

// Against small steps of the differential equation, for a ramp that stops.
TEST(DriveResponse, IsExactForLongStepsAtAnyDamping) {
  constexpr double kLag = 0.02;
  constexpr double kTick = 0.01;
  constexpr int kSteps = 2000;
  for (const double damping : {0.2, 1.0, 1.8}) {
    const DriveResponse response{0, damping};
    const double omega = 2 * damping / kLag;
    DriveResponse::State state{Joints::Zero(1), Joints::Zero(1)};
    double position = 0;
    double velocity = 0;
    for (int tick = 0; tick < 15; ++tick) {
      const double from = std::min(tick, 5);
      const double to = std::min(tick + 1, 5);
      response.advance(state, Joints::Constant(1, from), Joints::Constant(1, to), kTick, kLag);
      for (int i = 0; i < kSteps; ++i) {
        const double command = from + (to - from) * i / kSteps;
        velocity +=
            omega * (omega * (command - position) - 2 * damping * velocity) * kTick / kSteps;
        position += velocity * kTick / kSteps;
      }
      ASSERT_NEAR(state.position[0], position, 2e-3) << damping;
    }
  }
}

}  // namespace
}  // namespace parvis
