#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "report/page.hpp"

namespace parvis {

/// The times during which something held. Once there are too many, the nearest are joined.
class Periods {
 public:
  /// Call in order of time.
  void add(double from, double to);
  /// With the label and colour of `like`. The label says so if periods were joined.
  [[nodiscard]] std::vector<Page::Band> bands(const Page::Band& like) const;

 private:
  static constexpr double kNoGap = 1e-9;

  std::vector<std::pair<double, double>> periods_;
  double min_gap_ = kNoGap;
};

/// A run's log.csv, cut down to what a page can show, in the log's own units. A curve whose
/// columns the log lacks has no values.
struct LogCurves {
  struct Route {
    Trace from_above{2000};
    Trace height;
    Trace turn;
  };

  struct Joint {
    Trace angle;
    Trace planned_angle;
    Trace angle_error;
    Trace speed;
    Trace commanded_speed;
    Trace torque;
    Trace planned_torque;
  };

  struct GuardAction {
    std::string state;
    std::string reason;
    int times = 0;
    double first = 0;
    double seconds = 0;
  };

  std::string robot;  ///< Its name, in a cell of several. These curves are the first one's.
  std::vector<LogCurves> other_robots;

  double start = 0;
  double end = 0;
  bool has_truth = false;  ///< Then the routes are the true ones.
  Route tool;
  Route goal;
  Trace true_error;
  Trace measured_error;
  std::vector<Joint> joints;
  std::map<std::string, Trace> image_errors;  ///< By camera.

  Trace target_sigma;
  std::vector<Page::Circle> doubts;  ///< Two sigmas about the goal, while it is only predicted.
  Periods target_hidden;
  Periods robot_held;
  std::vector<GuardAction> guard_actions;
};

/// Takes the same memory for a log of any length. A last row that was cut off is left out. Throws
/// InputError if the log is missing or damaged.
[[nodiscard]] LogCurves read_log_curves(const std::filesystem::path& path);

}  // namespace parvis
