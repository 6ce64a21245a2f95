#include "control/follow/resonance_finder.hpp"

#include "parvis/core/units.hpp"

namespace parvis {
namespace {

constexpr double kMinResonance = 5 * 360 * kDeg;
constexpr double kMaxResonance = 30 * 360 * kDeg;
constexpr double kFrameDamping = 0.06;
constexpr double kBankStep = 0.004;    // s
constexpr double kMaxCatchUp = 0.5;    // s
constexpr double kBlurredShare = 0.8;  // of the ringing that a webcam's long exposure shows
constexpr double kUsualMissPx = 0.4;
constexpr double kQuietMissPx = 0.15;  // RMS
constexpr double kMinLogOdds = 3;
constexpr double kKept = 0.997;  // of the evidence, from frame to frame

}  // namespace

ResonanceFinder::ResonanceFinder(int cameras, int joints)
    : omega_(PerCandidate::LinSpaced(std::log(kMinResonance), std::log(kMaxResonance)).exp()),
      banks_(cameras) {
  const PerCandidate decay = (-kFrameDamping * kBankStep * omega_).exp();
  cosine_ = decay * (kBankStep * omega_).cos();
  sine_ = decay * (kBankStep * omega_).sin();
  for (Bank& bank : banks_) {
    bank.real.setZero(kCandidates, joints);
    bank.imaginary = bank.real;
  }
}

void ResonanceFinder::advance(Bank& bank, Time time, const JointObserver& joints) const noexcept {
  const Duration step = from_seconds(kBankStep);
  if (!bank.time || time - *bank.time > from_seconds(kMaxCatchUp)) {
    bank.time = time - from_seconds(kMaxCatchUp);
    bank.position.resize(0);
    bank.real.setZero();
    bank.imaginary.setZero();
  }
  const Time end = std::min(time, joints.state()->time - step);
  for (; *bank.time + step <= end; *bank.time += step) {
    const auto next = joints.position_at(*bank.time + 2 * step);
    if (!next) continue;
    if (bank.position.size() == 0) bank.velocity = 0 * (bank.position = *next);
    const Joints velocity = (*next - bank.position) / kBankStep;
    for (int i = 0; i < velocity.size(); ++i) {
      const PerCandidate real = bank.real.col(i);
      bank.real.col(i) =
          cosine_ * real - sine_ * bank.imaginary.col(i) + (velocity[i] - bank.velocity[i]);
      bank.imaginary.col(i) = sine_ * real + cosine_ * bank.imaginary.col(i);
    }
    bank.position = *next;
    bank.velocity = velocity;
  }
}

void ResonanceFinder::add(int camera, Time time, const JointObserver& joints,
                          const PixelJacobian& by_joints, const Eigen::Vector2d& miss) noexcept {
  // A marker that is where it should be hides no ringing, and the bank can catch up later.
  usual_miss_ += 0.1 * (miss.squaredNorm() - usual_miss_);
  if (usual_miss_ < kQuietMissPx * kQuietMissPx) return;
  Bank& bank = banks_[camera];
  advance(bank, time, joints);
  const double since = std::clamp(to_seconds(time - *bank.time), -kBankStep, 2 * kBankStep);
  PerCandidate u = PerCandidate::Zero();
  PerCandidate v = PerCandidate::Zero();
  for (int i = 0; i < by_joints.cols(); ++i) {
    const PerCandidate r =
        -kBlurredShare * (bank.imaginary.col(i) / omega_ + since * bank.real.col(i));
    u += by_joints(0, i) * r;
    v += by_joints(1, i) * r;
  }

  // The misses are taken to have Cauchy's long tails, so that no one frame decides.
  const double noise = kUsualMissPx * kUsualMissPx;
  const PerCandidate left = (miss.x() - u).square() + (miss.y() - v).square();
  log_odds_ = kKept * log_odds_ + ((noise + miss.squaredNorm()) / (noise + left)).log();
  int best = 0;
  best_ = log_odds_.maxCoeff(&best) > kMinLogOdds ? std::optional(best) : std::nullopt;
}

}  // namespace parvis
