#include "cell/setups/pick_score.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>

#include "cell/record/attempts.hpp"
#include "parvis/core/units.hpp"
#include "sim/conveyor.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

std::string why_not_gripped(const Conveyor::Touch& touch) {
  if (touch.pressed > Conveyor::kCupStroke) {
    return fmt::format("the cup was pressed {:.1f} mm into it", touch.pressed / kMm);
  }
  if (touch.distance > Conveyor::kGripDistance) {
    return fmt::format("the cup was {:.1f} mm from its centre", touch.distance / kMm);
  }
  if (touch.speed > Conveyor::kGripSpeed) {
    return fmt::format("the cup slid over it at {:.0f} mm/s", touch.speed / kMm);
  }
  return "the cup did not stay with it for long enough";
}

class PickScore final : public RunHook {
 public:
  PickScore(std::vector<std::string> kinds, bool sees_simulator)
      : kinds_(std::move(kinds)), sees_simulator_(sees_simulator) {}

  void start(CellIo& io, const std::filesystem::path& folder) override {
    if (Simulator* simulator = sees_simulator_ ? io.simulator() : nullptr) {
      conveyor_ = conveyor_of(simulator->actor());
      simulator->start_motion(simulator->now());
    }
    io_ = &io;
    table_.emplace(folder,
                   AttemptWords{"parts", "placed", "from the cup to a part's centre at the grip"},
                   conveyor_ != nullptr);
  }

  void before_tick(Inputs& inputs) noexcept override {
    inputs.finish = inputs.finish || (conveyor_ != nullptr && conveyor_->done());
    const std::optional<bool> part = io_->sensors().part;
    if (part) sensed_ = true;
    if (part.value_or(false)) last_held_ = to_seconds(inputs.time);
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
    while (table_->count() < std::ssize(conveyor_->ended())) {
      table_->add(judge(t, conveyor_->ended()[table_->count()]));
    }
  }

  void summarize(nlohmann::ordered_json& summary) const override { table_->summarize(summary); }
  const AttemptTable* attempts() const override { return table_ ? &*table_ : nullptr; }

  std::optional<std::string> failure() const override {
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
    if (tool) last_on_ = t;
    for (const TrackedObject& object : outputs.objects) {
      Attempt& belief = beliefs_[object.id];
      if (tool && belief.object && &object == outputs.objects.begin()) continue;
      belief = {.t = t,
                .outcome = {},
                .kind = kinds_.at(object.kind),
                .object = object.id,
                .place = object.position};
    }
    constexpr std::size_t kMaxBeliefs = 1000;
    while (beliefs_.size() > kMaxBeliefs) beliefs_.erase(beliefs_.begin());
  }

  void conclude(const Notice& notice) {
    Attempt& belief = beliefs_[notice.object];
    belief.outcome = notice.name;
    belief.success = notice.name == "placed";
    belief.error = notice.value;
    if (!belief.success) belief.why = notice.text;
    // A part that arrives at its bin is still sensed just before the tool goes off.
    if (belief.success && sensed_ && last_held_ < last_on_ - kSensorDelay) {
      belief.success = false;
      belief.outcome = "not_gripped";
      belief.why = "the gripper's sensor found no part in it at the bin";
    }
    if (conveyor_ == nullptr) table_->add(belief);
  }

  // Which of the controller's objects each true part is.
  void link(const Outputs& outputs) {
    for (const Conveyor::Part& part : conveyor_->parts()) {
      for (const TrackedObject& object : outputs.objects) {
        const double apart = (object.position - part.top).head<2>().norm();
        if (!part.gripped && apart < conveyor_->spec().diameter / 2)
          objects_[part.number] = object.id;
      }
    }
  }

  Attempt judge(double t, const Conveyor::Part& part) {
    Attempt attempt{.t = part.touch ? part.touch->time : t,
                    .success = part.fate == Conveyor::Fate::kPlaced,
                    .outcome = "placed",
                    .kind = kinds_.at(part.kind),
                    .place = part.touch ? part.touch->place : part.top};
    if (part.gripped) attempt.error = part.touch->distance;
    if (const auto link = objects_.extract(part.number)) attempt.object = link.mapped();
    if (!attempt.success) std::tie(attempt.outcome, attempt.why) = cause(part, attempt.object);
    return attempt;
  }

  std::pair<std::string, std::string> cause(const Conveyor::Part& part, std::optional<int> object) {
    using enum Conveyor::Fate;
    if (part.fate == kWrongBin) return {"wrong_bin", "it was put into another colour's bin"};
    if (part.fate == kDropped) return {"dropped", "it was let go outside the bins"};
    if (part.fate == kRemoved) return {"lost", "it was taken off the belt on the way"};
    if (part.touch) return {"not_gripped", why_not_gripped(*part.touch)};
    if (!object)
      return {"unseen", "the controller never knew of it; check its bin's colour and [target]"};
    const Attempt& belief = beliefs_[*object];
    if (belief.success)
      return {"not_gripped", "the cup never came near it, but took it for gripped"};
    if (belief.outcome.empty()) return {"lost", "the controller lost track of it"};
    return {belief.outcome, belief.why};
  }

  static constexpr double kSensorDelay = 0.15;

  const CellIo* io_ = nullptr;
  // The control thread writes these two.
  std::atomic<bool> sensed_ = false;
  std::atomic<double> last_held_ = -std::numeric_limits<double>::infinity();
  double last_on_ = 0;
  std::vector<std::string> kinds_;
  bool sees_simulator_;
  const Conveyor* conveyor_ = nullptr;
  std::optional<AttemptTable> table_;
  std::map<int, Attempt> beliefs_;  // by the controller's id
  std::map<int, int> objects_;      // that id, by the true part's number
};

}  // namespace

std::shared_ptr<RunHook> make_pick_score(std::vector<std::string> kinds, bool sees_simulator) {
  return std::make_shared<PickScore>(std::move(kinds), sees_simulator);
}

}  // namespace parvis
