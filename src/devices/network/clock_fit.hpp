#pragma once

#include <deque>

namespace parvis {

/// A question and its answer, timed in seconds at both ends.
struct ClockExchange {
  double asked = 0;     ///< On our clock.
  double received = 0;  ///< On theirs.
  double answered = 0;  ///< On theirs.
  double heard = 0;     ///< On ours.
};

/// Follows another machine's clock: theirs = ours + offset + drift × (ours − t₀).
///
/// An exchange gives the offset to within half its round trip, so of each half second only the
/// quickest is kept. A line is fitted to the last half minute of these, the quicker the weightier.
/// If one direction is always the slower, half the difference remains as an error.
class ClockFit {
 public:
  /// Ignores an exchange that cannot have happened. Starts afresh if their clock has jumped.
  void add(const ClockExchange& exchange);

  [[nodiscard]] bool ready() const { return exchanges_ >= 4; }
  [[nodiscard]] double offset(double ours) const { return offset_ + drift_ * (ours - centre_); }
  [[nodiscard]] double to_ours(double theirs) const {
    return centre_ + (theirs - offset_ - centre_) / (1 + drift_);
  }
  [[nodiscard]] double drift() const { return drift_; }
  /// The quickest of late.
  [[nodiscard]] double round_trip() const { return round_trip_; }

 private:
  struct Sample {
    double time = 0;
    double offset = 0;
    double round_trip = 0;
  };

  void fit();

  std::deque<Sample> samples_;
  int exchanges_ = 0;
  double centre_ = 0;
  double offset_ = 0;
  double drift_ = 0;
  double round_trip_ = 0;
};

}  // namespace parvis
