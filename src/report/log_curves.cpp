#include "report/log_curves.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/table.hpp"
#include "parvis/control/tick.hpp"

namespace parvis {
namespace {

constexpr std::size_t kMaxPeriods = 400;
constexpr std::size_t kMaxDoubts = 300;
constexpr std::size_t kMaxGuardActions = 100;
constexpr std::size_t kMaxPlottedJoints = 6;
// Encoder counts are too coarse to give a speed from one tick to the next.
constexpr double kSpeedWindow = 0.02;
constexpr std::string_view kImageError = "_error_px";

using Place = std::array<double, 4>;  // x, y, z, φ

// Gathers a LogCurves row by row. Each member that stands for a column holds its index in columns_.
class Gatherer {
 public:
  Gatherer(std::filesystem::path path, std::vector<std::string> headings, const std::string& robot)
      : path_(std::move(path)),
        headings_(std::move(headings)),
        prefix_(robot.empty() ? "" : robot + "_") {
    log_.robot = robot;
    for (std::size_t n = 1; n <= kMaxPlottedJoints && has(fmt::format("q{}_deg", n)); ++n) {
      joints_.push_back({number(fmt::format("q{}_deg", n)), number(fmt::format("goal_q{}_deg", n)),
                         number(fmt::format("command_speed{}_deg_s", n)),
                         number(fmt::format("torque{}_nm", n)),
                         number(fmt::format("plan_torque{}_nm", n))});
    }
    log_.joints.resize(joints_.size());
    log_.has_truth = has("true_tool_x_mm");
    for (const std::string& heading : headings_) {
      if (!heading.ends_with(kImageError)) continue;
      Trace& trace = log_.image_errors[heading.substr(0, heading.size() - kImageError.size())];
      cameras_.emplace_back(shared(heading), &trace);
    }
  }

  LogCurves read() && {
    TableReader row(path_, columns_, TableKind::kLog);
    for (bool first = true; row.next(); first = false) {
      const double t = row.number(0);
      if (first) log_.start = log_.end = t;
      if (t < log_.end) row.fail("t_s goes back in time");
      add_places(row, t);
      add_joints(row, t);
      add_target(row, t);
      add_guard(row, t);
      for (const auto& [column, trace] : cameras_) trace->add(t, row.number(column));
      log_.end = t;
    }
    return std::move(log_);
  }

 private:
  using PlaceColumns = std::array<std::size_t, 4>;

  struct JointColumns {
    std::size_t angle;
    std::size_t planned_angle;
    std::size_t commanded_speed;
    std::size_t torque;
    std::size_t planned_torque;
    Page::Point window_start{-HUGE_VAL, NAN};
  };

  [[nodiscard]] bool has(const std::string& heading) const {
    return std::ranges::find(headings_, prefix_ + heading) != headings_.end();
  }

  // One of the robot's own columns.
  std::size_t number(const std::string& heading, Quantity quantity = Quantity::kNumber) {
    return shared(prefix_ + heading, quantity);
  }

  std::size_t shared(const std::string& heading, Quantity quantity = Quantity::kNumber) {
    columns_.push_back(
        {.name = heading, .quantity = quantity, .optional = true, .may_be_blank = true});
    return columns_.size() - 1;
  }

  PlaceColumns place(const std::string& name) {
    return {number(name + "_x_mm"), number(name + "_y_mm"), number(name + "_z_mm"),
            number(name + "_phi_deg")};
  }

  static Place read_place(const TableReader& row, const PlaceColumns& columns) {
    return {row.number(columns[0]), row.number(columns[1]), row.number(columns[2]),
            row.number(columns[3])};
  }

  static std::string_view word(const TableReader& row, std::size_t column) {
    return row.has(column) ? row.text(column) : "";
  }

  static void extend(LogCurves::Route& route, double t, const Place& place) {
    route.from_above.add(place[0], place[1]);
    route.height.add(t, place[2]);
    route.turn.add(t, place[3]);
  }

  void add_places(const TableReader& row, double t) {
    const Place tool = read_place(row, log_.has_truth ? true_tool_ : tool_);
    // A path is its own true goal. A simulated robot that follows a real video has none.
    const Place true_goal = read_place(row, simulated_path_ ? goal_ : true_goal_);
    has_true_goal_ = has_true_goal_ || std::isfinite(true_goal[0]);
    extend(log_.tool, t, tool);
    extend(log_.goal, t, has_true_goal_ ? true_goal : read_place(row, goal_));
    const double rise = std::isnan(tool[2]) ? 0 : tool[2] - true_goal[2];
    log_.true_error.add(t, std::hypot(tool[0] - true_goal[0], tool[1] - true_goal[1], rise));
    log_.measured_error.add(t, row.number(error_));
  }

  void add_joints(const TableReader& row, double t) {
    for (std::size_t i = 0; i < joints_.size(); ++i) {
      JointColumns& columns = joints_[i];
      LogCurves::Joint& joint = log_.joints[i];
      const double angle = row.number(columns.angle);
      joint.angle.add(t, angle);
      joint.planned_angle.add(t, row.number(columns.planned_angle));
      joint.angle_error.add(t, angle - row.number(columns.planned_angle));
      joint.commanded_speed.add(t, row.number(columns.commanded_speed));
      joint.torque.add(t, row.number(columns.torque));
      joint.planned_torque.add(t, row.number(columns.planned_torque));

      const auto [since, was] = columns.window_start;
      if (t - since < kSpeedWindow) continue;
      if (std::isfinite(since)) joint.speed.add((since + t) / 2, (angle - was) / (t - since));
      columns.window_start = {t, angle};
    }
  }

  void add_target(const TableReader& row, double t) {
    const std::string_view state = word(row, target_);
    ever_seen_ = ever_seen_ || state == "seen";
    const double sigma = row.number(target_sigma_);
    log_.target_sigma.add(t, state == "lost" ? NAN : sigma);
    if (ever_seen_ && state != "seen") log_.target_hidden.add(log_.end, t);

    const Place goal = read_place(row, goal_);
    if (state != "predicted" || t < next_doubt_ || !std::isfinite(goal[0] + goal[1] + sigma))
      return;
    if (log_.doubts.size() == kMaxDoubts) {
      std::erase_if(log_.doubts, [odd = false](const Page::Circle&) mutable { return odd = !odd; });
      doubt_step_ *= 2;
    }
    log_.doubts.push_back({{goal[0], goal[1]}, 2 * sigma});
    next_doubt_ = t + doubt_step_;
  }

  void add_guard(const TableReader& row, double t) {
    const std::string_view state = word(row, guard_);
    const std::string_view reason = word(row, reason_);
    std::vector<LogCurves::GuardAction>& actions = log_.guard_actions;
    const std::size_t before = std::exchange(last_action_, SIZE_MAX);
    if (state.empty() || state == "free" || reason == "finished") return;
    if (state != "limiting") log_.robot_held.add(log_.end, t);

    const auto same = [&](const auto& known) {
      return known.state == state && known.reason == reason;
    };
    last_action_ = std::ranges::find_if(actions, same) - actions.begin();
    if (last_action_ == kMaxGuardActions) row.fail("too many different states of the Guard");
    if (last_action_ == actions.size()) {
      actions.push_back({.state = std::string(state), .reason = std::string(reason), .first = t});
    }
    actions[last_action_].times += static_cast<int>(last_action_ != before);
    actions[last_action_].seconds += t - log_.end;
  }

  std::filesystem::path path_;
  std::vector<Column> columns_{{.name = "t_s"}};
  std::vector<std::string> headings_;
  std::string prefix_;
  PlaceColumns tool_ = place("tool");
  PlaceColumns goal_ = place("goal");
  PlaceColumns true_tool_ = place("true_tool");
  PlaceColumns true_goal_ = place("true_goal");
  std::size_t error_ = number("error_mm");
  std::size_t target_sigma_ = shared("target_sigma_mm");
  std::size_t target_ = shared("target", Quantity::kText);
  std::size_t guard_ = number("guard", Quantity::kText);
  std::size_t reason_ = number("reason", Quantity::kText);
  std::vector<JointColumns> joints_;
  std::vector<std::pair<std::size_t, Trace*>> cameras_;

  bool simulated_path_ = has("true_tool_x_mm") && has("goal_q1_deg");

  LogCurves log_;
  bool has_true_goal_ = false;
  bool ever_seen_ = false;
  double next_doubt_ = -HUGE_VAL;
  double doubt_step_ = 0.06;
  std::size_t last_action_ = SIZE_MAX;
};

}  // namespace

void Periods::add(double from, double to) {
  if (!periods_.empty() && from - periods_.back().second < min_gap_) {
    periods_.back().second = to;
    return;
  }
  periods_.emplace_back(from, to);
  if (periods_.size() <= kMaxPeriods) return;

  min_gap_ = std::max(2 * min_gap_, 2 * (to - periods_.front().first) / kMaxPeriods);
  std::vector<std::pair<double, double>> joined;
  for (const auto& period : periods_) {
    if (joined.empty() || period.first - joined.back().second >= min_gap_) joined.push_back(period);
    joined.back().second = period.second;
  }
  periods_ = std::move(joined);
}

std::vector<Page::Band> Periods::bands(const Page::Band& like) const {
  const std::string label = like.label + (min_gap_ > kNoGap ? " at times" : "");
  std::vector<Page::Band> result;
  result.reserve(periods_.size());
  for (const auto& [from, to] : periods_) result.push_back({from, to, label, like.grey});
  return result;
}

LogCurves read_log_curves(const std::filesystem::path& path) {
  constexpr std::string_view kEachRobotHas = "_q_time_s";
  const auto headings = TableReader(path, {{.name = "t_s"}}, TableKind::kLog).headings();
  std::vector<std::string> robots;
  for (const std::string& heading : headings) {
    if (!heading.ends_with(kEachRobotHas) || robots.size() == kMaxRobots) continue;
    robots.push_back(heading.substr(0, heading.size() - kEachRobotHas.size()));
  }
  LogCurves log = Gatherer(path, headings, robots.empty() ? "" : robots.front()).read();
  for (std::size_t i = 1; i < robots.size(); ++i) {
    log.other_robots.push_back(Gatherer(path, headings, robots[i]).read());
  }
  return log;
}

}  // namespace parvis
