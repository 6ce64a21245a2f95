#include "tracking/frame_clock.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {
namespace {

constexpr std::size_t kMinFrames = 5;
constexpr std::size_t kRecentFrames = 12;  // that a change of rate is judged by
constexpr std::size_t kHindsight = 48;     // frames
constexpr double kLogOddsOfLoss = -3.5;
constexpr double kMaxPause = 1;  // s

}  // namespace

/// Of a least-squares line t = a + b k.
struct FrameClock::Sums {
  double n = 0, k = 0, t = 0, kk = 0, kt = 0, tt = 0;

  void add(double number, double stamp) noexcept {
    *this = {n + 1,
             k + number,
             t + stamp,
             kk + number * number,
             kt + number * stamp,
             tt + stamp * stamp};
  }
  /// With the numbers in `tail`, which is part of this, greater by `by`.
  [[nodiscard]] Sums renumbered(const Sums& tail, double by) const noexcept {
    return {n, k + by * tail.n, t, kk + by * (2 * tail.k + by * tail.n), kt + by * tail.t, tt};
  }
  [[nodiscard]] double spread() const noexcept { return kk - k * k / n; }
  [[nodiscard]] double period() const noexcept { return (kt - k * t / n) / spread(); }
  [[nodiscard]] double at(double number) const noexcept {
    return t / n + period() * (number - k / n);
  }
  [[nodiscard]] double squares() const noexcept {
    return std::max(0.0, tt - t * t / n - period() * period() * spread());
  }
};

FrameClock::Sums FrameClock::sums(std::size_t first) const noexcept {
  Sums result;
  for (std::size_t i = first; i < size_; ++i) result.add(numbers_[i], stamps_[i]);
  return result;
}

void FrameClock::keep_newest(std::size_t count) noexcept {
  if (count >= size_) return;
  for (auto* values : {numbers_.data(), stamps_.data()}) {
    std::copy(values + size_ - count, values + size_, values);
  }
  size_ = count;
}

void FrameClock::append(Time stamp) noexcept {
  const double gap = to_seconds(stamp - newest_);
  keep_newest(std::abs(gap) > kMaxPause ? 0 : kWindow - 1);
  // Frames that are surely lost. Whether one more is, the renumbering decides.
  const bool running = size_ >= kMinFrames && period_ > 0;
  const double step = running ? std::max(1.0, std::floor((gap + residual_) / period_ - 0.25)) : 1;
  const double newest = size_ > 0 ? numbers_[size_ - 1] : 0;
  for (std::size_t i = 0; i < size_; ++i) {
    numbers_[i] -= newest + step;
    stamps_[i] -= gap;
  }
  numbers_[size_] = stamps_[size_] = 0;
  ++size_;
  newest_ = stamp;
}

FrameClock::Renumbering FrameClock::best_renumbering(const Sums& all) const noexcept {
  // Keeps a few stamps that happen to lie on a line from proving anything.
  const double min_squares = 0.005 * all.period() * all.period();
  const double newest = numbers_[size_ - 1];
  Renumbering best{.log_odds = -HUGE_VAL};
  if (all.squares() < min_squares / 100) return best;  // one frame misnumbered would leave far more
  for (const double by : {1, -1}) {
    Sums tail;
    Sums tightest = all;
    double least = HUGE_VAL;
    std::size_t place = 0;
    for (std::size_t i = size_ - 1; i > 0 && i + kHindsight > size_; --i) {
      tail.add(numbers_[i], stamps_[i]);
      if (numbers_[i] + by <= numbers_[i - 1]) continue;
      const Sums other = all.renumbered(tail, by);
      if (other.squares() >= least) continue;
      least = other.squares();
      tightest = other;
      place = i;
    }
    const double log_odds =
        (all.n - 2) / 2 * std::log((all.squares() + min_squares) / (least + min_squares)) +
        by * kLogOddsOfLoss;
    if (log_odds > best.log_odds) {
      best = {place, by, log_odds, tightest.at(newest + by) - all.at(newest)};
    }
  }
  return best;
}

bool FrameClock::rate_has_changed(const Sums& all) const noexcept {
  if (size_ <= kRecentFrames) return false;
  Sums own;
  double squares = 0;
  for (std::size_t i = size_ - kRecentFrames; i < size_; ++i) {
    own.add(own.n, stamps_[i]);
    squares += std::pow(stamps_[i] - all.at(numbers_[i]), 2);
  }
  return squares > 9 * own.squares() + 1e-12;
}

FrameClock::Reading FrameClock::add(Time stamp) noexcept {
  append(stamp);
  residual_ = 0;
  if (size_ < kMinFrames) {
    return {stamp, size_ > 1 ? 0.1 * std::abs(stamps_[0] / numbers_[0]) : 0};
  }
  Sums all = sums();
  Renumbering rival = best_renumbering(all);
  for (int round = 0; round < 3 && rival.log_odds > 0; ++round) {
    for (std::size_t i = rival.first; i < size_; ++i) numbers_[i] += rival.by;
    all = sums();
    rival = best_renumbering(all);
  }
  if (rate_has_changed(all)) {
    keep_newest(kRecentFrames);
    for (std::size_t i = 0; i < size_; ++i) numbers_[i] = static_cast<double>(i);
    all = sums();
    rival = {};
  }

  const double newest = numbers_[size_ - 1];
  const double variance = all.squares() / (all.n - 2);
  const double leverage = 1 / all.n + std::pow(newest - all.k / all.n, 2) / all.spread();
  const double doubt = rival.shift * rival.shift / (1 + std::exp(-rival.log_odds));
  period_ = all.period();
  residual_ = -all.at(newest);
  return {stamp - from_seconds(residual_), std::sqrt(variance * leverage + doubt), residual_,
          std::sqrt(variance), std::sqrt(variance) * leverage};
}

}  // namespace parvis
