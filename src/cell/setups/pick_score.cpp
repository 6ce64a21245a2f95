#include "cell/setups/pick_score.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "cell/record/attempts.hpp"
#include "parvis/core/units.hpp"
#include "sim/conveyor.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

constexpr double kBeliefPatience = 2.5;  // s for which a true outcome waits for the controller's

std::string why_not_gripped(const Conveyor::Touch& touch, const ConveyorSpec::Suction& cup) {
  if (touch.pressed > cup.stroke) {
    return fmt::format("the cup was pressed {:.1f} mm into it", touch.pressed / kMm);
  }
  if (touch.distance > cup.max_distance) {
    return fmt::format("the cup was {:.1f} mm from its centre", touch.distance / kMm);
  }
  if (-touch.pressed > cup.max_gap) {
    return fmt::format("the cup stayed {:.1f} mm above it", -touch.pressed / kMm);
  }
  if (touch.speed > cup.max_speed) {
    return fmt::format("the cup slid over it at {:.0f} mm/s", touch.speed / kMm);
  }
  return cup.leak_chance > 0 ? "the cup leaked, or did not stay with it for long enough"
                             : "the cup did not stay with it for long enough";
}

struct SquaredMean {
  double squares = 0;
  int count = 0;

  void add(const std::optional<double>& value) {
    squares += std::pow(value.value_or(0), 2);
    count += value ? 1 : 0;
  }
  void put(nlohmann::ordered_json& summary, const char* key, double unit) const {
    if (count > 0) summary[key] = std::round(std::sqrt(squares / count) / unit * 1e3) / 1e3;
  }
};

class PickScore final : public RunHook {
 public:
  PickScore(std::vector<std::string> kinds, bool sees_simulator, bool scripted)
      : kinds_(std::move(kinds)), sees_simulator_(sees_simulator), scripted_(scripted) {
    kinds_.emplace_back("unknown");
  }

  void start(CellIo& io, const std::filesystem::path& folder) override {
    if (Simulator* simulator = sees_simulator_ ? io.simulator() : nullptr) {
      conveyor_ = conveyor_of(simulator->actor());
      simulator->start_motion(simulator->now());
      homing_time_ = to_seconds(simulator->now());
    }
    table_.emplace(folder,
                   AttemptWords{"parts", "placed", "from the cup to a part's centre at the grip"},
                   conveyor_ != nullptr);
  }

  void before_tick(Inputs& inputs) noexcept override {
    if (scripted_) return;
    inputs.finish = inputs.finish || (conveyor_ != nullptr && conveyor_->done() &&
                                      judged_.empty() && taken_ == conveyor_->ended().size());
  }

  void after_tick(const Inputs& inputs, const Outputs& outputs,
                  const std::optional<GroundTruth>& /*truth*/,
                  const std::vector<AnnotatedFrame>& /*frames*/) override {
    const double t = to_seconds(inputs.time);
    for (const Notice& notice : outputs.notices) {
      if (notice.object >= 0) conclude(notice);
    }
    remember(t, outputs);
    if (conveyor_ == nullptr) return;
    if (!inputs.sightings.empty()) link(outputs);
    for (; taken_ < conveyor_->ended().size(); ++taken_)
      judged_.emplace_back(t, &conveyor_->ended()[taken_]);
    add_judged(t - kBeliefPatience);
  }

  void finish() override { add_judged(HUGE_VAL); }

  void summarize(nlohmann::ordered_json& summary) const override {
    table_->summarize(summary);
    summary["believed_successes"] = believed_;
    summary["verified_successes"] = verified_;
    if (conveyor_ != nullptr) summary["wrongly_verified"] = verified_ - rightly_verified_;
    const int gaps = table_->successes() - 1;
    const double span = last_success_ - first_success_;
    summary["picks_per_minute"] =
        gaps > 0 && span > 0 ? nlohmann::ordered_json(std::round(600 * gaps / span) / 10) : nullptr;
    offsets_.put(summary, "tray_rms_mm", kMm);
    twists_.put(summary, "tray_rms_deg", kDeg);
  }

  const AttemptTable* attempts() const override { return table_ ? &*table_ : nullptr; }

  std::optional<std::string> failure() const override {
    if (scripted_) return {};
    if (beliefs_.empty()) {
      return "no part was ever seen on the belt; look at the report's snapshots, and check the "
             "bins' colours or classes, [target] and [task.belt]";
    }
    if (table_->count() == 0 || table_->successes() > 0) return {};
    return fmt::format("none of the {} parts was placed; of the last, {}", table_->count(),
                       table_->last()->why);
  }

 private:
  // What the controller believes of each part, until the cup has it.
  void remember(double t, const Outputs& outputs) {
    const bool tool = outputs.robots[0].command.tool;
    for (const TrackedObject& object : outputs.objects) {
      Attempt& belief = beliefs_[object.id];
      if (tool && belief.object && &object == outputs.objects.begin()) continue;
      belief.t = t;
      belief.kind = kinds_.at(object.kind);
      belief.object = object.id;
      belief.place = object.position;
    }
    constexpr std::size_t kMaxBeliefs = 1000;
    while (beliefs_.size() > kMaxBeliefs) beliefs_.erase(beliefs_.begin());
  }

  void conclude(const Notice& notice) {
    Attempt& belief = beliefs_[notice.object];
    belief.outcome = belief.believed = notice.name;
    belief.success = notice.name.starts_with("placed");
    belief.error = notice.value;
    if (!belief.success) belief.why = notice.text;
    believed_ += belief.success ? 1 : 0;
    verified_ += notice.name == "placed" ? 1 : 0;
    if (conveyor_ == nullptr) add(belief);
  }

  void add(const Attempt& attempt) {
    table_->add(attempt);
    offsets_.add(attempt.offset);
    twists_.add(attempt.twist);
    if (!attempt.success) return;
    first_success_ = std::min(first_success_, attempt.t);
    last_success_ = std::max(last_success_, attempt.t);
    rightly_verified_ += attempt.believed == "placed" ? 1 : 0;
  }

  // Which of the controller's objects each true part is.
  void link(const Outputs& outputs) {
    for (const Conveyor::Part& part : conveyor_->parts()) {
      double reach = conveyor_->spec().kinds[part.kind].size.y() / 2;
      for (const TrackedObject& object : outputs.objects) {
        const double distance = (object.position - part.top).norm();
        if (part.gripped || distance >= reach) continue;
        objects_[part.number] = object.id;
        reach = distance;
      }
    }
  }

  // Those of which the controller has said its word, or which ended before `overdue`.
  void add_judged(double overdue) {
    for (; !judged_.empty(); judged_.pop_front()) {
      const auto& [t, part] = judged_.front();
      const auto object = objects_.find(part->number);
      if (object != objects_.end() && beliefs_[object->second].believed.empty() && t > overdue)
        return;
      add(judge(t, *part));
    }
  }

  Attempt judge(double t, const Conveyor::Part& part) {
    Attempt attempt{.t = part.touch ? part.touch->time - homing_time_ : t,
                    .success = part.fate == Conveyor::Fate::kPlaced,
                    .outcome = "placed",
                    .kind = kinds_.at(part.kind),
                    .place = part.touch ? part.touch->place : part.top,
                    .offset = part.offset,
                    .twist = part.twist};
    if (part.gripped) attempt.error = part.touch->distance;
    if (const auto link = objects_.extract(part.number)) {
      attempt.object = link.mapped();
      attempt.believed = beliefs_[link.mapped()].believed;
    }
    if (!attempt.success) std::tie(attempt.outcome, attempt.why) = cause(part, attempt.object);
    return attempt;
  }

  std::pair<std::string, std::string> cause(const Conveyor::Part& part, std::optional<int> object) {
    using enum Conveyor::Fate;
    if (part.fate == kWrongBin) return {"wrong_bin", "it was put into the bin of another kind"};
    if (part.fate == kStacked) return {"stacked", "it was put on another part in its tray"};
    if (part.fate == kDropped) return {"dropped", "it fell outside the bins"};
    if (part.fate == kRemoved) return {"lost", "it was taken off the belt on the way"};
    if (part.touch) return {"not_gripped", why_not_gripped(*part.touch, conveyor_->spec().suction)};
    if (!object) {
      return {"unseen",
              "the controller never knew of it; check its bin's colour or class, and [target]"};
    }
    const Attempt& belief = beliefs_[*object];
    if (belief.success)
      return {"not_gripped", "the cup never came near it, but took it for gripped"};
    if (belief.outcome.empty()) return {"lost", "the controller lost track of it"};
    return {belief.outcome, belief.why};
  }

  std::vector<std::string> kinds_;
  bool sees_simulator_;
  bool scripted_;  // the script ends the run, and may leave parts alone
  const Conveyor* conveyor_ = nullptr;
  double homing_time_ = 0;  // by which the simulator's clock is ahead of the run's
  std::optional<AttemptTable> table_;
  std::map<int, Attempt> beliefs_;  // by the controller's id
  std::map<int, int> objects_;      // that id, by the true part's number
  std::size_t taken_ = 0;           // of the conveyor's ended parts
  std::deque<std::pair<double, const Conveyor::Part*>> judged_;

  int believed_ = 0;
  int verified_ = 0;
  int rightly_verified_ = 0;
  double first_success_ = HUGE_VAL;
  double last_success_ = 0;
  SquaredMean offsets_;
  SquaredMean twists_;
};

}  // namespace

std::shared_ptr<RunHook> make_pick_score(std::vector<std::string> kinds, bool sees_simulator,
                                         bool scripted) {
  return std::make_shared<PickScore>(std::move(kinds), sees_simulator, scripted);
}

}  // namespace parvis
