#include "control/tick/tick_clock.hpp"

namespace parvis {
namespace {

// In the mean step, one stall counts as no more than this many periods.
constexpr double kStall = 3;
constexpr double kTicksInMean = 20;

}  // namespace

TickClock::TickClock(double period)
    : period_(period), timing_{period, period}, shifted_(std::make_unique<Inputs>()) {}

const Inputs& TickClock::advance(const Inputs& inputs) noexcept {
  Duration elapsed = last_ ? inputs.time - *last_ : from_seconds(period_);
  last_ = inputs.time;
  timing_.stood_still = elapsed == Duration::zero();
  timing_.stepped_back = elapsed < Duration::zero();
  if (timing_.stepped_back) {
    shift_ += from_seconds(period_) - elapsed;
    elapsed = from_seconds(period_);
  }
  const double seconds = to_seconds(elapsed);
  // The robot must brake even if the clock has stopped.
  timing_.step =
      timing_.stood_still ? period_ : std::min(seconds, TickTiming::kMaxPeriods * period_);
  timing_.mean_step += (std::min(seconds, kStall * period_) - timing_.mean_step) / kTicksInMean;
  // The result is used within the tick, while `inputs` lives.
  if (shift_ == Duration::zero())
    return inputs;  // NOLINT(bugprone-return-const-ref-from-parameter)

  Inputs& shifted = *shifted_;
  static_cast<Signals&>(shifted) = static_cast<const Signals&>(inputs);
  shifted.time = inputs.time + shift_;
  if (shifted.skeleton) shifted.skeleton->time += shift_;
  if (shifted.belt) shifted.belt->time += shift_;
  shifted.joints = inputs.joints;
  for (JointState& joints : shifted.joints) joints.time += shift_;
  shifted.sightings.clear();
  for (Sighting sighting : inputs.sightings) {
    sighting.time += shift_;
    shifted.sightings.push_back(sighting);
  }
  return shifted;
}

}  // namespace parvis
