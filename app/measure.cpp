#include <fmt/core.h>

#include "cell/calibrate/mark_pair.hpp"
#include "cell/load/read_cell.hpp"
#include "command.hpp"
#include "consent.hpp"
#include "parvis/core/error.hpp"

namespace parvis::app {
namespace {

class Measure final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    declare_consent(arguments, io_);
    arguments.optional("--poses", poses_,
                       "For marks that ride on the tool: measure at this many poses");
    arguments.optional("--expect", expected_mm_, "Their true distance in mm, to state the error");
    arguments.optional("--seed", seed_, "The simulator's seed; the same as sim.seed");
  }

  Reply run(JobMonitor& console) override {
    if (seed_) cell_.overrides.push_back(fmt::format("sim.seed={}", *seed_));
    if (poses_ < 0 || poses_ > 1000) throw InputError("--poses must be from 0 to 1000");
    const Cell cell = read_cell(Settings::load(cell_.name, cell_.overrides));
    const std::vector<MarkPair> pairs = measure_mark_pair(cell, poses_, io_, console);

    const double count = static_cast<double>(pairs.size());
    double mean = 0;
    double error = 0;
    Reply reply;
    for (const auto& [a, b] : pairs) {
      const double distance = (a - b).norm() / kMm;
      mean += distance / count;
      error += std::abs(distance - expected_mm_.value_or(0)) / count;
      reply.json["pairs"].push_back({{"first_mm", {a.x() / kMm, a.y() / kMm, a.z() / kMm}},
                                     {"second_mm", {b.x() / kMm, b.y() / kMm, b.z() / kMm}},
                                     {"distance_mm", distance}});
    }
    reply.json["distance_mm"] = mean;
    reply.text = fmt::format("The marks are {:.3f} mm apart, as the mean of {} measurements.\n",
                             mean, pairs.size());
    if (expected_mm_) {
      reply.json["mean_error_mm"] = error;
      reply.text +=
          fmt::format("One measurement is {:.3f} mm from {:g} on average.\n", error, *expected_mm_);
    }
    return reply;
  }

 private:
  CellArgument cell_;
  int poses_ = 0;
  std::optional<double> expected_mm_;
  std::optional<int> seed_;
  CellIoOptions io_;
};

const Registered<Measure> kMeasure(
    {"measure", "Measure the distance between two marks of the target's colour, to check a cell",
     "parvis measure delta-lab --set sim.pair_mm=25 --set target.color=green --poses 20 --expect "
     "25"});

}  // namespace
}  // namespace parvis::app
