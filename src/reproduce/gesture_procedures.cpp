#include "cell/record/skeletons.hpp"
#include "cell/setups/basic_tasks.hpp"
#include "core/csv_writer.hpp"
#include "reproduce/probe.hpp"
#include "reproduce/procedures.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

// The script, in seconds. The right arm is held out while the left hand is raised.
constexpr double kRaiseLeft = 0.5;
constexpr double kLowerLeft = 1.5;
constexpr double kStartWaving = 3;
constexpr double kStopWaving = 15;
constexpr double kHoldUntil = 19;
constexpr double kEase = 1;

// The sensor.
constexpr double kSkeletonRate = 30;
constexpr double kSkeletonNoise = 5 * kMm;
constexpr double kSkeletonLoss = 0.02;

double eased(double from, double t) {
  const double s = std::clamp((t - from) / kEase, 0.0, 1.0);
  return s * s * (3 - 2 * s);
}

// Somebody 2 m from the sensor, whose right hand wanders about and then is held still.
class SyntheticPerson {
 public:
  explicit SyntheticPerson(Rng rng) : arm_(rng.uniform(0.55, 0.7)) {
    for (Wave& wave : waves_) wave = {rng.uniform(0.1, 0.7), rng.angle()};
  }

  /// The hand from the shoulder, in arms: to the right, and up.
  [[nodiscard]] Eigen::Vector2d reach(double t) const {
    Eigen::Vector2d wander = Eigen::Vector2d::Zero();
    for (int i = 0; const Wave& wave : waves_) {
      wander[i++ % 2] += 0.2 * std::sin(360 * kDeg * wave.hz * t + wave.phase);
    }
    return Eigen::Vector2d(0.99, 0) * (1 - eased(kLowerLeft + 0.3, t)) +
           wander * (eased(kStartWaving, t) - eased(kStopWaving - kEase, t));
  }

  [[nodiscard]] Skeleton at(double t) const {
    const Vector3d shoulder(0.19, 0.4, 2);
    const Vector3d left(-0.19, 0.4, 2);
    // The hand stays nine tenths of the arm away, or more, and the elbow hangs below.
    const Eigen::Vector2d across = reach(t);
    const Vector3d hand(across.x(), across.y(),
                        -std::sqrt(std::max(0.0, 0.81 - across.squaredNorm())));
    const Vector3d down = (hand * hand.y() / hand.squaredNorm() - Vector3d::UnitY()).normalized();
    const Vector3d elbow = hand / 2 + down * std::sqrt(1 - hand.squaredNorm()) / 2;
    const bool raised = t >= kRaiseLeft && t < kLowerLeft;
    return {Time{} + from_seconds(t),
            {0, 0.65, 2},
            left,
            left + Vector3d(-0.1, raised ? 0.12 : -0.5, -0.1),
            shoulder,
            shoulder + arm_ * elbow,
            shoulder + arm_ * hand};
  }

 private:
  struct Wave {
    double hz = 0;
    double phase = 0;
  };

  double arm_;
  std::array<Wave, 6> waves_;
};

std::vector<Skeleton> sensed_skeletons(const SyntheticPerson& person, Rng rng) {
  std::vector<Skeleton> frames;
  for (int frame = 0; frame <= kHoldUntil * kSkeletonRate; ++frame) {
    if (frame > 0 && rng.uniform() < kSkeletonLoss) continue;
    Skeleton& body = frames.emplace_back(person.at(frame / kSkeletonRate));
    for (const SkeletonJoint& joint : kSkeletonJoints) {
      for (double& coordinate : body.*joint.point) coordinate += rng.normal(kSkeletonNoise);
    }
  }
  return frames;
}

void write_skeleton_table(const std::filesystem::path& file, const std::vector<Skeleton>& frames) {
  std::vector<std::string> headings{"t_s"};
  for (const SkeletonJoint& joint : kSkeletonJoints) {
    for (const char* axis : {"_x", "_y", "_z"}) headings.push_back(joint.name + std::string(axis));
  }
  CsvWriter csv(file, headings, Overwrite::kRefuse);
  for (const Skeleton& body : frames) {
    csv.add(to_seconds(body.time));
    for (const SkeletonJoint& joint : kSkeletonJoints) {
      for (const double coordinate : body.*joint.point) csv.add(coordinate);
    }
    csv.end_row();
  }
  csv.finish();
}

Vector3d goal_of_reach(const WorkBox& box, const Eigen::Vector2d& reach) {
  return box.at(Vector3d(reach.x(), 0, reach.y()).cwiseMax(-1).cwiseMin(1));
}

// Sharida and Hashlamon's equations 13 to 17: shoulder and arm are those of the gesture's frame.
class UnfilteredHand final : public RunHook {
 public:
  UnfilteredHand(std::vector<Skeleton> frames, WorkBox box)
      : frames_(std::move(frames)), box_(std::move(box)) {}

  void before_tick(Inputs& inputs) noexcept override {
    for (; next_ < frames_.size() && frames_[next_].time <= inputs.time; ++next_) {
      const Skeleton& body = frames_[next_];
      if (body.left_hand.y() > body.left_shoulder.y()) {
        shoulder_ = body.right_shoulder;
        arm_ = (body.right_hand - shoulder_).head<2>().norm();
      } else if (arm_ > 0) {
        inputs.goal = goal_of_reach(box_, (body.right_hand - shoulder_).head<2>() / arm_);
      }
    }
    inputs.finish = inputs.finish || next_ == frames_.size();
  }

 private:
  std::vector<Skeleton> frames_;
  WorkBox box_;
  std::size_t next_ = 0;
  Vector3d shoulder_ = Vector3d::Zero();
  double arm_ = 0;
};

// From the tool to where the hand was `lag` earlier, while it wanders.
double miss_with_lag(const ProbedRun& run, const SyntheticPerson& person, const WorkBox& box,
                     double lag) {
  RootMeanSquare miss;
  for (std::size_t i = 0; i < run.samples.size(); i += 5) {
    const ProbeSample& sample = run.samples[i];
    if (sample.time < kStartWaving + kEase || sample.time > kStopWaving - kEase) continue;
    miss.add((sample.tool - goal_of_reach(box, person.reach(sample.time - lag))).norm());
  }
  return miss.value();
}

// About the tool's own mean, once the hand is still.
double tremble_of(const ProbedRun& run) {
  const auto still =
      std::ranges::lower_bound(run.samples, kStopWaving + kEase, {}, &ProbeSample::time);
  const std::span<const ProbeSample> samples(still, run.samples.end());
  Vector3d mean = Vector3d::Zero();
  for (const ProbeSample& sample : samples) mean += sample.tool / samples.size();
  RootMeanSquare tremble;
  for (const ProbeSample& sample : samples) tremble.add((sample.tool - mean).norm());
  return tremble.value();
}

Outcome steer_by_person(const TrialJob& job, bool unfiltered) {
  const Rng rng(job.seed);
  const SyntheticPerson person(rng.fork(0));
  const std::vector<Skeleton> frames = sensed_skeletons(person, rng.fork(1));
  const std::filesystem::path file = job.folder / "person.csv";
  write_skeleton_table(file, frames);
  Cell cell = job.cell({"task.skeleton=" + file.string()});
  const WorkBox& box = cell.robot().work_box;
  RunHooks hooks;
  if (unfiltered) {
    cell.control.slow_speed = cell.model().joint_speed.minCoeff();
    cell.task = kGoalTask.read(cell.settings.root(), cell);
    hooks.push_back(std::make_shared<UnfilteredHand>(frames, box));
  }
  ProbedRun run = run_probed(job, cell, hooks);

  Outcome& outcome = run.outcome;
  std::vector<double> misses(400);  // by the millisecond
  for (int ms = 0; double& miss : misses) miss = miss_with_lag(run, person, box, ms++ * kMs);
  outcome.values = {
      {"moving_rms_mm", misses.front() / kMm},
      {"lag_ms", static_cast<double>(std::ranges::min_element(misses) - misses.begin())},
      {"tremble_mm", tremble_of(run) / kMm}};
  for (ProbeSample& sample : run.samples) {
    sample.goal.reset();
    if (sample.time >= kStartWaving) sample.goal = goal_of_reach(box, person.reach(sample.time));
  }
  trace_samples(run.samples, outcome);
  return outcome;
}

}  // namespace

Outcome steer_by_teleop(const TrialJob& job) { return steer_by_person(job, false); }

Outcome steer_unfiltered(const TrialJob& job) { return steer_by_person(job, true); }

}  // namespace parvis
