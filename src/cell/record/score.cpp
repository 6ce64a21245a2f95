#include "cell/record/score.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {
namespace {

constexpr std::size_t kMaxHistoryBins = 32768;

}  // namespace

void ErrorHistory::Bin::merge(const Bin& other) {
  count += other.count;
  sum += other.sum;
  squares += other.squares;
  max = std::max(max, other.max);
}

std::size_t ErrorHistory::bin_of(double t) const {
  return static_cast<std::size_t>(std::max(0.0, t - first_) / width_ + 1e-6);
}

void ErrorHistory::add(double t, double error) {
  if (empty()) first_ = t;
  last_ = t;
  while (bin_of(t) >= kMaxHistoryBins) {
    std::vector<Bin> wider(bins_.size() / 2 + 1);
    for (std::size_t i = 0; i < bins_.size(); ++i) wider[i / 2].merge(bins_[i]);
    bins_ = std::move(wider);
    width_ *= 2;
  }
  bins_.resize(std::max(bins_.size(), bin_of(t) + 1));
  bins_[bin_of(t)].merge({1, error, error * error, error});
}

std::optional<ErrorHistory::Statistics> ErrorHistory::between(double from, double to) const {
  Bin all;
  const std::size_t end = to > last_ ? bins_.size() : bin_of(to);
  for (std::size_t i = bin_of(from); i < end; ++i) all.merge(bins_[i]);
  if (all.count == 0) return std::nullopt;
  return Statistics{all.sum / all.count, std::sqrt(all.squares / all.count), all.max};
}

}  // namespace parvis
