#include "jobs/genetic_search.hpp"

#ifdef PARVIS_WITHOUT_PAGMO

#include "parvis/core/error.hpp"

parvis::Genes parvis::search_genetically(const std::function<double(const Genes&)>& /*cost*/,
                                         const GeneticOptions& /*options*/,
                                         const std::function<void(double)>& /*on_generation*/) {
  throw InputError(
      "tuning needs pagmo, which this build lacks; install libpagmo-dev and build again");
}

#else

#include <map>
#include <pagmo/algorithms/sga.hpp>
#include <pagmo/population.hpp>
#include <pagmo/problem.hpp>

namespace parvis {
namespace {

// What pagmo calls a user-defined problem. It is copied freely.
struct GeneticProblem {
  std::function<double(const Genes&)> cost;
  std::pair<Genes, Genes> bounds;

  [[nodiscard]] Genes fitness(const Genes& genes) const { return {cost(genes)}; }
  [[nodiscard]] std::pair<Genes, Genes> get_bounds() const { return bounds; }
};

}  // namespace

Genes search_genetically(const std::function<double(const Genes&)>& cost,
                         const GeneticOptions& options,
                         const std::function<void(double)>& on_generation) {
  // Many a child is its parent over again.
  std::map<Genes, double> known;
  const auto remembered = [&](const Genes& genes) {
    const auto [entry, is_new] = known.try_emplace(genes);
    if (is_new) entry->second = cost(genes);
    return entry->second;
  };
  pagmo::population population(
      pagmo::problem(GeneticProblem{remembered, {options.min, options.max}}),
      options.population - 1, options.seed);
  population.push_back(options.guess);
  on_generation(population.champion_f()[0]);

  constexpr double kCrossover = 0.9;
  constexpr double kCrossoverIndex = 2;
  constexpr double kMutation = 0.3;
  constexpr double kMutationIndex = 15;
  const pagmo::sga algorithm(1, kCrossover, kCrossoverIndex, kMutation, kMutationIndex, 2, "sbx",
                             "polynomial", "tournament", options.seed);
  for (int generation = 0; generation < options.generations; ++generation) {
    population = algorithm.evolve(std::move(population));
    on_generation(population.champion_f()[0]);
  }
  return population.champion_x();
}

}  // namespace parvis

#endif
