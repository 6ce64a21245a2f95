#pragma once

#include <string>

#include "report/saved_run.hpp"

// What the report of one run and the comparison of several draw alike.

namespace parvis {

/// Logarithmic, since the approach is a hundred times the error that follows it.
inline Page::Chart error_chart() {
  return {.title = "Distance from tool to goal", .y_label = "error (mm)", .log_floor = 0.01};
}

/// Of a long run too few points are left to join them without cutting corners.
inline Page::Series route_series(std::string name, const Trace& route, int color,
                                 Page::Style style = Page::Style::kLine) {
  constexpr std::size_t kMaxJoinedStride = 64;
  return {std::move(name), route.points(),
          route.stride() > kMaxJoinedStride ? Page::Style::kDots : style, color};
}

}  // namespace parvis
