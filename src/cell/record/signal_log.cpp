#include "cell/record/signal_log.hpp"

#include <fmt/core.h>
#include <utility>

#include "cell/record/skeletons.hpp"

namespace parvis {
namespace {

constexpr const char* kSignalsFile = "signals.csv";
constexpr int kValues = RobotVector::MaxRowsAtCompileTime;
enum SignalColumn { kSignalTick, kSignalTime, kSignalName, kFirstValue };

std::vector<std::string> signal_headings() {
  std::vector<std::string> names{"tick", "t_s", "name"};
  for (int i = 1; i <= kValues; ++i) names.push_back(fmt::format("value{}", i));
  return names;
}

bool same_goal(const std::optional<Pose>& a, const std::optional<Pose>& b) {
  if (!a || !b) return !a && !b;
  return a->size() == b->size() &&
         (a->array() == b->array() || (a->array().isNaN() && b->array().isNaN())).all();
}

}  // namespace

SignalWriter::SignalWriter(const std::filesystem::path& folder) : path_(folder / kSignalsFile) {
  std::error_code absent;
  std::filesystem::remove(path_, absent);  // an earlier run's, under --force
}

void SignalWriter::add_row(std::int64_t tick, Time time, std::string_view name,
                           const RobotVector& values) {
  if (!csv_) {
    csv_.emplace(path_, signal_headings(), Overwrite::kAllow, CsvWriter::Appear::kAsItGoes);
  }
  csv_->add(tick).add(to_seconds(time)).add(name);
  for (int i = 0; i < kValues; ++i) csv_->add(i < values.size() ? values[i] : std::nan(""));
  csv_->end_row();
  csv_->flush();
}

void SignalWriter::write(std::int64_t tick, const Inputs& inputs) {
  // This stops compiling when Signals grows, so that no new member is forgotten.
  [[maybe_unused]] const auto& [stop, clear, finish, goal, skeleton, belt, law, new_target,
                                part_held, order] = static_cast<const Signals&>(inputs);
  if (order) {
    const Eigen::Vector4d values(static_cast<int>(order->kind), order->speed, order->object,
                                 order->bin);
    add_row(tick, inputs.time, "order", values);
  }
  if (!same_goal(goal, goal_)) {
    add_row(tick, inputs.time, goal ? "goal" : "no_goal", goal.value_or(Pose()));
    goal_ = goal;
  }
  if (skeleton) {
    for (const auto& [kinect_name, name, point] : kSkeletonJoints) {
      add_row(tick, skeleton->time, name, (*skeleton).*point);
    }
  }
  if (belt) add_row(tick, belt->time, "belt", RobotVector::Constant(1, belt->travel));
  if (law) add_row(tick, inputs.time, "law", RobotVector::Constant(1, *law));
  if (new_target) add_row(tick, inputs.time, "new_target", {});
  if (std::exchange(part_held_, part_held) != part_held) {
    add_row(tick, inputs.time, "part_held",
            part_held ? RobotVector(RobotVector::Constant(1, *part_held ? 1 : 0)) : RobotVector());
  }
}

void SignalWriter::finish() {
  if (csv_) csv_->finish();
}

SignalReader::SignalReader(const std::filesystem::path& folder, int axes) : axes_(axes) {
  if (!std::filesystem::exists(folder / kSignalsFile)) return;
  std::vector<Column> columns;
  for (const std::string& name : signal_headings()) {
    columns.push_back({name, name == "name" ? Quantity::kText : Quantity::kNumber, false,
                       columns.size() >= kFirstValue});
  }
  row_waits_ = table_.emplace(folder / kSignalsFile, columns, TableKind::kLog).next();
}

void SignalReader::take_row(Signals& signals) const {
  const std::string_view name = table_->text(kSignalName);
  const Time time = time_at(table_->number(kSignalTime));
  RobotVector values(kValues);
  for (int i = 0; i < kValues; ++i) values[i] = table_->number(kFirstValue + i);

  for (const auto& [kinect_name, point_name, point] : kSkeletonJoints) {
    if (name != point_name) continue;
    if (!signals.skeleton) signals.skeleton = Skeleton{time};
    (*signals.skeleton).*point = values.head<3>();
    return;
  }
  if (name == "goal") {
    signals.goal = values.head(axes_);
  } else if (name == "no_goal") {
    signals.goal.reset();
  } else if (name == "belt") {
    signals.belt = {time, values[0]};
  } else if (name == "law") {
    signals.law = static_cast<int>(table_->integer(kFirstValue));
  } else if (name == "part_held") {
    signals.part_held = std::isnan(values[0]) ? std::nullopt : std::optional(values[0] == 1);
  } else if (name == "order") {
    const auto whole = [&](int i) { return static_cast<int>(table_->integer(kFirstValue + i)); };
    signals.order = {static_cast<Order::Kind>(whole(0)), values[1], whole(2), whole(3)};
  } else if (name == "new_target") {
    signals.new_target = true;
  } else {
    table_->fail(fmt::format("there is no signal '{}'", name));
  }
}

bool SignalReader::begins_with_order() const {
  return row_waits_ && table_->text(kSignalName) == "order";
}

void SignalReader::read(std::int64_t tick, Signals& signals) {
  signals = {.goal = signals.goal, .part_held = signals.part_held};
  for (; row_waits_ && table_->integer(kSignalTick) <= tick; row_waits_ = table_->next()) {
    if (table_->integer(kSignalTick) < tick) table_->fail("the ticks are out of order");
    take_row(signals);
  }
}

}  // namespace parvis
