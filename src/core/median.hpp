#pragma once

#include <algorithm>
#include <span>
#include <vector>

namespace parvis {

/// The upper middle one of `values`, which it reorders; 0 for none. It allocates nothing.
[[nodiscard]] inline double median_in_place(std::span<double> values) noexcept {
  if (values.empty()) return 0;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

[[nodiscard]] inline double median_of(std::vector<double> values) noexcept {
  return median_in_place(values);
}

}  // namespace parvis
