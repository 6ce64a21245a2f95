#include "tracking/motion_model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "tracking/motion_mode.hpp"

namespace parvis {
namespace {

using enum MotionModel;

// The hypotheses of `auto`, in SI units. Within a model the noise rises in steps, so that
// one of them is near any target's.
//
// The rows are empirical, and no search that made them is on record. Most were settled together
// with the tests of tests/tracking/prediction_test.cpp, on simulated shapes and on recordings of a
// hand and of thrown balls. The two liveliest turns were picked from a few trials on
// figures-of-eight, and the fades on a hand seen by webcams. To tune a row, run those tests with
// the recordings present (`following_error` in their scenarios.hpp takes milliseconds), then
// compare `parvis reproduce` before and after.
// clang-format off
constexpr std::array<MotionMode, kMaxMotionModes> kAutoModes{{
  // model        velocity drift  acceleration drift  fade  jump  /speed shift   share leave
  {kVelocity,     {2e-4, 2e-4},   {0, 0},             30,   0,    0,     0,      1,    0.05},  // rest
  {kVelocity,     {3e-4, 3e-4},   {0, 0},             0,    0,    0,     0,      1,    0.1},
  {kVelocity,     {0.018, 5e-4},  {0, 0},             0,    0,    0,     0,      1,    0.15},  // belt
  {kVelocity,     {0.015, 0.015}, {0, 0},             0,    0,    0,     0,      0.3,  0.2},
  {kVelocity,     {0.07, 0.07},   {0, 0},             0,    0,    0,     0,      0.2,  0.3},
  {kVelocity,     {0.25, 0.25},   {0, 0},             0,    0,    0,     0,      0.1,  0.5},
  {kTurn,         {1e-4, 1e-4},   {0.001, 0.001},     0,    0,    0,     0,      1,    0.03},
  {kTurn,         {0.002, 1e-4},  {0.1, 0.1},         0,    0,    0,     0,      1,    0.3},
  {kTurn,         {0.002, 1e-4},  {1.5, 1.5},         0,    0,    0,     0,      0.5,  0.3},
  {kTurn,         {0.002, 1e-4},  {80, 80},           0,    0,    0,     0,      0.3,  0.3},
  {kAcceleration, {0, 0},         {0.03, 0.03},       0,    0,    0,     0,      0.5,  0.2},
  {kAcceleration, {0, 0},         {0.15, 0.15},       2,    0,    0,     0,      0.7,  0.2},
  {kAcceleration, {0, 0},         {0.6, 0.6},         4,    0,    0,     0,      0.5,  0.5},
  {kAcceleration, {0, 0},         {2.5, 2.5},         1,    0,    0,     0,      0.3,  0.5},
  {kAcceleration, {0.05, 0.05},   {12, 12},           1,    0,    0,     0,      0.2,  1},
  {kAcceleration, {0.2, 0.2},     {50, 50},           3,    0,    0,     0,      0.15, 1},
  {kBallistic,    {0.015, 0.015}, {0, 0},             0,    0,    0,     0,      0.3,  0.15},
  {kBallistic,    {0.07, 0.07},   {0, 0},             0,    0,    0,     0,      0.3,  0.15},
  {kBallistic,    {0.3, 0.3},     {0, 0},             0,    0,    0,     0,      0.3,  0.5},
  // A corner, stop or bounce; a blow; a glitch of the sensor.
  {kAcceleration, {0.02, 0.02},   {0.1, 0.1},         0,    0.02, 1.4,   0,      4,    0},
  {kAcceleration, {0.2, 0.2},     {1, 1},             0,    1,    0,     0,      0.03, 0},
  {kAcceleration, {0.02, 0.02},   {0.1, 0.1},         0,    0,    0,     0.0015, 2,    0},
}};
// clang-format on

MotionMode plain_mode(MotionModel model, double drift) {
  MotionMode mode{.model = model, .leave_rate = 0.5};
  (drifts_in_acceleration(model) ? mode.acceleration_drift : mode.velocity_drift) = {drift, drift};
  // A turn holds its speed, but no real target holds it exactly.
  if (model == kTurn) mode.velocity_drift.along = 0.2 * drift;
  return mode;
}

}  // namespace

const std::vector<std::string>& motion_model_names() {
  static const std::vector<std::string> names{"auto", "velocity", "acceleration", "turn",
                                              "ballistic"};
  return names;
}

const std::string& name_of(MotionModel model) {
  return motion_model_names()[static_cast<std::size_t>(model)];
}

MotionModel motion_model_named(std::string_view name) {
  const auto& names = motion_model_names();
  const auto found = std::ranges::find(names, lower_case(trim(name)));
  if (found == names.end()) {
    throw InputError(fmt::format("\"{}\" is not a motion model; {}", name, suggest(name, names)));
  }
  return static_cast<MotionModel>(found - names.begin());
}

MotionModes modes_for(const FilterOptions& options) noexcept {
  MotionModes modes;
  if (options.model == kAuto) {
    for (const MotionMode& mode : kAutoModes) modes.push_back(mode);
  } else if (options.drift) {
    modes.push_back(plain_mode(options.model, *options.drift));
  } else {
    // A ladder of noise levels, from a conveyor's to a bounce's.
    double drift = drifts_in_acceleration(options.model) ? 5e-3 : 5e-4;
    for (int rung = 0; rung < 9; ++rung, drift *= 3.5) {
      modes.push_back(plain_mode(options.model, drift));
    }
  }
  for (MotionMode& mode : modes) mode.planar = options.planar;
  return modes;
}

}  // namespace parvis
