#include <fmt/core.h>

#include <algorithm>

#include "cell/record/attempts.hpp"
#include "cell/setups/catch_setup.hpp"
#include "sim/cube_drops.hpp"
#include "sim/simulator.hpp"
#include "tasks/catch/catch_task.hpp"
#include "tasks/catch/flight_tracker.hpp"

namespace parvis {
namespace {

constexpr double kPredictionLead = 0.1;  // s before the contact
constexpr std::size_t kMaxCubeEstimates = 5000;

class CatchScore final : public RunHook {
 public:
  void start(CellIo& io, const std::filesystem::path& folder) override {
    Simulator* simulator = io.simulator();
    drops_ = simulator != nullptr ? dynamic_cast<CubeDrops*>(simulator->actor()) : nullptr;
    if (drops_ != nullptr) drops_->start(0);
    table_.emplace(folder,
                   AttemptWords{"drops", "caught",
                                "from the cube's place at contact to that predicted 100 ms before"},
                   drops_ != nullptr);
  }

  void before_tick(Inputs& inputs) noexcept override {
    inputs.finish = inputs.finish || (drops_ != nullptr && drops_->finished());
  }

  void after_tick(const Inputs& inputs, const Outputs& outputs,
                  const std::optional<GroundTruth>& /*truth*/,
                  const std::vector<AnnotatedFrame>& /*frames*/) override {
    for (const Notice& notice : outputs.notices) hear(notice, to_seconds(inputs.time));
    for (const TrackedObject& cube : outputs.objects) {
      if (beliefs_.size() < kMaxCubeEstimates)
        beliefs_.push_back({inputs.time, cube.position, cube.velocity});
    }
    if (drops_ == nullptr) {
      if (outputs.objects.empty()) finish();
    } else if (std::ssize(drops_->drops()) > table_->count()) {
      close(judged(drops_->drops().back()));
    }
  }

  // Without the truth, an attempt is over when the hand has let go.
  void finish() override {
    if (drops_ == nullptr && told_) close(*told_);
  }

  void summarize(nlohmann::ordered_json& summary) const override {
    if (table_) table_->summarize(summary);
  }
  [[nodiscard]] const AttemptTable* attempts() const override {
    return table_ ? &*table_ : nullptr;
  }

 private:
  void hear(const Notice& notice, double t) {
    if (!told_ || notice.name == kDropSeen) {
      told_ = {.t = t, .outcome = "unfinished", .why = "the hand had not finished with it"};
      told_->object = notice.object;
    }
    if (notice.name == kDropSeen) return;
    told_->success = notice.name == kCaught;
    told_->outcome = notice.name;
    told_->why = told_->success ? "" : notice.text;
  }

  // The task's own account stands if it knows of a failure; a success needs the truth's.
  [[nodiscard]] Attempt judged(const Drop& drop) const {
    Attempt attempt = told_.value_or(
        Attempt{.outcome = "unseen", .why = "the cameras did not see the cube falling"});
    attempt.t = drop.touched.value_or(drop.released);
    attempt.place = drop.place;
    if (attempt.success && !drop.caught()) {
      attempt.success = false;
      attempt.outcome = "badly_held";
      attempt.why = fmt::format(
          "the fingertips alone held it by its side faces for {:.2f} s, and a catch takes {:g} s",
          drop.held, Drop::kCatchTime);
    }
    if (drop.touched) {
      const Time contact = time_at(*drop.touched);
      const auto later = std::ranges::upper_bound(beliefs_, contact - from_seconds(kPredictionLead),
                                                  {}, &Flight::time);
      if (later != beliefs_.begin() && later != beliefs_.end()) {
        attempt.error = (std::prev(later)->at(contact).position - drop.place).norm();
      }
    }
    return attempt;
  }

  void close(const Attempt& attempt) {
    table_->add(attempt);
    told_.reset();
    beliefs_.clear();
  }

  CubeDrops* drops_ = nullptr;
  std::optional<AttemptTable> table_;
  std::optional<Attempt> told_;  // by the task, of the present drop
  std::vector<Flight> beliefs_;  // likewise, tick by tick
};

}  // namespace

std::shared_ptr<RunHook> make_catch_score() { return std::make_shared<CatchScore>(); }

}  // namespace parvis
