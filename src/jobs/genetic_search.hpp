#pragma once

#include <cstdint>
#include <functional>
#include <vector>

namespace parvis {

using Genes = std::vector<double>;

struct GeneticOptions {
  Genes min;
  Genes max;
  Genes guess;  ///< One of the first generation; the rest are random.
  int population = 24;
  int generations = 28;
  std::uint32_t seed = 1;
};

/// The genes of least `cost` that pagmo's simple genetic algorithm finds. `on_generation` gets the
/// least cost so far, first of the starting population. One seed gives one result. Throws
/// InputError in a build without pagmo.
[[nodiscard]] Genes search_genetically(const std::function<double(const Genes&)>& cost,
                                       const GeneticOptions& options,
                                       const std::function<void(double)>& on_generation);

}  // namespace parvis
