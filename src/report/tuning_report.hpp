#pragma once

#include <span>

#include "jobs/tuning.hpp"
#include "report/page.hpp"

namespace parvis {

/// A figure of a step response, as people read it.
struct ResponseFigure {
  const char* key;  ///< In JSON.
  const char* label;
  double StepResponse::* value;
  double unit;
};

/// The three criteria come first: ISE, IAE, ITAE.
[[nodiscard]] std::span<const ResponseFigure> response_figures();

/// Adds one robot's gains, its response before and after, the search and the checks.
void add_tuning(Page& page, const TorqueOptions& old, const TuningResult& result,
                const ResponseFigure& criterion);

}  // namespace parvis
