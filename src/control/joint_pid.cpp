#include "control/joint_pid.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {
namespace {

// Eight full cycles a second, kept up. A slower swing that goes on growing ends as a jam.
constexpr double kSwingMemory = 0.5;
constexpr double kMaxSwings = 8;

}  // namespace

JointPid::JointPid(PidGains gains, Joints limit, const GainAdaptation& adaptation)
    : gains_(std::move(gains)), limit_(std::move(limit)), adaptation_(adaptation) {
  reset();
}

void JointPid::reset() noexcept {
  integral_ = rate_ = last_side_ = swings_ = slow_error_ = sound_integral_ = moving_integral_ =
      stood_ = Joints::Zero(limit_.size());
  scale_ = Joints::Ones(limit_.size());
}

bool JointPid::ringing() const noexcept { return swings_.maxCoeff() > kMaxSwings; }

void JointPid::adapt(const Sample& sample) noexcept {
  const GainAdaptation& a = adaptation_;
  for (int j = 0; j < scale_.size(); ++j) {
    const double rise = std::max(std::abs(sample.error[j]) / a.band - 1, 0.0) / a.rise_time;
    const double fall = (scale_[j] - 1) / a.fall_time;
    scale_[j] = std::clamp(scale_[j] + (rise - fall) * sample.seconds, 1.0, a.max);
  }
}

// The integral closes an error at the rate i / p. One that closes three times as fast was not a
// load. An error of an encoder's step or two counts only if it has stood for long.
void JointPid::undo_windup(const Sample& sample) noexcept {
  constexpr double kLargeError = 0.01;  // rad
  constexpr double kSmallError = 0.004;
  constexpr double kSnagTime = 0.2;  // s
  for (int j = 0; j < integral_.size(); ++j) {
    const double error = std::abs(sample.error[j]);
    const double rate = 6 * gains_.i[j] / gains_.p[j];
    slow_error_[j] += (error - slow_error_[j]) * std::min(rate * sample.seconds, 1.0);
    const double recent = std::max(error, slow_error_[j]);
    if (recent < kSmallError) stood_[j] = 0;
    if (stood_[j] == 0) moving_integral_[j] = integral_[j];
    if (error > kSmallError && stood_[j] <= kSnagTime) {
      stood_[j] = std::abs(rate_[j]) * kSnagTime < kSmallError ? stood_[j] + sample.seconds : 0;
    }
    const bool closes = error < slow_error_[j] / 2;
    if (recent >= kLargeError) {
      if (closes) integral_[j] = sound_integral_[j];
      continue;
    }
    if (closes && stood_[j] > kSnagTime) integral_[j] = moving_integral_[j];
    sound_integral_[j] = integral_[j];
  }
}

Joints JointPid::step(const Sample& sample, const Joints& feedforward) noexcept {
  if (sample.seconds > 0) {
    rate_ += (sample.error_rate - rate_) * (sample.seconds / (gains_.filter + sample.seconds));
    swings_ *= kSwingMemory / (kSwingMemory + sample.seconds);
    if (sample.integrate) adapt(sample);
  }
  Joints torque(limit_.size());
  for (int j = 0; j < torque.size(); ++j) {
    const double error = scale_[j] * sample.error[j];
    const double wanted =
        feedforward[j] + gains_.p[j] * error + integral_[j] + scale_[j] * gains_.d[j] * rate_[j];
    torque[j] = std::clamp(wanted, -limit_[j], limit_[j]);
    // The speed at which a motor runs out of torque may keep a swing short of the limit.
    const double pull = gains_.p[j] * error;
    const double side = std::abs(pull) > limit_[j] / 3 ? pull : wanted - torque[j];
    if (side * last_side_[j] < 0) ++swings_[j];
    if (side != 0) last_side_[j] = side;
    const bool winds_up = (wanted - torque[j]) * error > 0;
    if (sample.integrate && !winds_up) integral_[j] += gains_.i[j] * error * sample.seconds;
  }
  return torque;
}

}  // namespace parvis
