#pragma once

#include <optional>
#include <vector>

namespace parvis {

/// An error over time, kept in bounded memory, to be summed up once the run's length is known.
class ErrorHistory {
 public:
  struct Statistics {
    double mean = 0;
    double rms = 0;
    double max = 0;
  };

  /// `t` never decreases.
  void add(double t, double error);
  /// Over from <= t < to, to the nearest 2 ms, or 1/16000 of the run if that is more. Nothing if
  /// no error is known there.
  [[nodiscard]] std::optional<Statistics> between(double from, double to) const;

  [[nodiscard]] bool empty() const { return bins_.empty(); }
  [[nodiscard]] double first_time() const { return first_; }
  [[nodiscard]] double last_time() const { return last_; }

 private:
  struct Bin {
    double count = 0;
    double sum = 0;
    double squares = 0;
    double max = 0;

    void merge(const Bin& other);
  };

  [[nodiscard]] std::size_t bin_of(double t) const;

  std::vector<Bin> bins_;
  double width_ = 0.002;
  double first_ = 0;
  double last_ = 0;
};

}  // namespace parvis
