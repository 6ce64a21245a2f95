#pragma once

#include <string_view>

namespace parvis {

/// How a long job speaks to whoever started it. The base class stays silent.
class JobMonitor {
 public:
  virtual ~JobMonitor() = default;

  /// `done` runs from 0 to 1 in each stage.
  virtual void progress(std::string_view /*stage*/, double /*done*/) {}
  virtual void warn(std::string_view /*message*/) {}
  /// True once the user has asked the job to stop.
  [[nodiscard]] virtual bool interrupted() const { return false; }
};

}  // namespace parvis
