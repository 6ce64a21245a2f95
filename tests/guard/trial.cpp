#include "guard/trial.hpp"

#include <fstream>
#include <iostream>
#include <utility>

#include "guard/plant.hpp"
#include "parvis/cell/loop.hpp"
#include "parvis/core/error.hpp"
#include "support/allocations.hpp"

namespace trial {
namespace {

using parvis::from_seconds;

// The gaps between ticks, in periods: a steady one, and each tick off that grid by up to `jitter`.
struct Rhythm {
  double gap = 1;
  double jitter = 0;

  // The Guard should wait out the last two.
  static Rhythm draw(Random& random, bool extreme) {
    const std::array<Rhythm, 7> rhythms{{{1, 0},
                                         {1, 0.02},
                                         {1, 0.4},
                                         {random.between(1.05, 1.45), 0},
                                         {random.between(0.77, 0.95), 0},
                                         {random.between(0.3, 0.75), 0},
                                         {random.between(1.5, 2), 0}}};
    return rhythms[random.below(extreme ? 7 : 5)];
  }
};

enum class Stamps : std::uint8_t { kTrue, kStale, kMissing, kFuture, kAncient, kShaky, kNan };

class Trial {
 public:
  Trial(Random& random, const Episode& episode, parvis::Loop& loop, Findings& findings, bool trace)
      : random_(random),
        episode_(episode),
        loop_(loop),
        findings_(findings),
        trace_(trace),
        rhythm_(Rhythm::draw(random, false)),
        seconds_(episode.period) {
    for (const Robot& robot : episode.robots) {
      plants_.emplace_back(robot);
      checkers_.emplace_back(robot, episode.overtravel, findings);
      inputs_.joints.push_back({});
      earlier_.push_back({});
    }
    inputs_.time = parvis::time_at(random.between(0, 1e5));
  }

  void run() {
    if (plants_.size() == 1) come_in();
    const double end = now_ + (plants_.size() == 1 ? 6 : 3);
    while (now_ < end && going()) {
      interfere();
      tick();
    }
    inputs_.finish = true;
    inputs_.clear = false;
    do {
      tick();
      findings_.require(now_ < end + 5, "it comes to rest");
    } while (going() && !outputs_->at_rest());
    findings_.counts["ticks"] = ticks_;
    findings_.counts["ticks at a limit"] = held_back_;
  }

 private:
  [[nodiscard]] bool going() const { return findings_.broken.empty() && !singular_; }

  void come_in() {
    const Robot& robot = episode_.robots.front();
    inputs_.goal = robot.home.pose;
    while (going() && (plants_[0].joints() - robot.home.q).norm() > 1 * kDegree) {
      tick();
      findings_.require(now_ < 15 && !outputs_->stopped(), "no start is trapped");
    }
  }

  std::optional<parvis::Pose> draw_goal() {
    const Robot& robot = episode_.robots.front();
    const Vec spill = Vec::Constant(20 * kDegree);
    switch (random_.below(16)) {
      case 0:
        return std::nullopt;
      case 1:
        return Vec(0, std::nan(""), 0);
      case 2:
        return random_.chance(0.5) ? parvis::Pose(Vec(random_.around(1e300))) : parvis::Pose();
      case 3:
      case 4:
        return robot.home.pose + random_.around(robot.linkage.legs[0].crank);
      case 5:
        return checkers_[0].posture().pose + random_.around(0.01);
      default:
        // Within reach, whatever lies in between: a limit, a singularity, the other assembly.
        for (int attempt = 0; attempt < 5; ++attempt) {
          const Vec q = random_.within(robot.lower - spill, robot.upper + spill);
          if (const auto there = robot.linkage.close(q, robot.home.pose)) return there->pose;
        }
        return robot.home.pose;
    }
  }

  void draw_fault() {
    const double length = random_.scale(0.01, 0.5);
    switch (random_.below(8)) {
      case 0:
      case 1:
        plants_[random_.below(static_cast<int>(plants_.size()))].snagged = random_.below(3);
        snag_end_ = now_ + length;
        ++findings_.counts["snags"];
        break;
      case 2:
      case 3:
        stamps_ = static_cast<Stamps>(1 + random_.below(6));
        stamps_end_ = now_ + length;
        break;
      case 4:
        inputs_.stop = true;
        break;
      case 5:
        step_back_ = random_.scale(0.05, 100);
        break;
      default:
        rhythm_ = Rhythm::draw(random_, true);
    }
  }

  void interfere() {
    inputs_.stop = false;
    inputs_.clear = outputs_ != nullptr && outputs_->stopped() && !inputs_.clear;
    if (now_ > next_goal_) {
      inputs_.goal = draw_goal();
      next_goal_ = now_ + random_.scale(0.03, 1);
    }
    if (now_ > snag_end_) {
      for (Plant& plant : plants_) plant.snagged.reset();
    }
    if (now_ > stamps_end_) stamps_ = Stamps::kTrue;
    if (random_.chance(0.7 * seconds_)) draw_fault();
  }

  void read(std::size_t i) {
    parvis::JointState state{inputs_.time, plants_[i].reading(), {}};
    if (episode_.robots[i].reads_late) std::swap(state, earlier_[i]);
    switch (stamps_) {
      case Stamps::kTrue:
        break;
      case Stamps::kStale:
        return;
      case Stamps::kMissing:
        state.position.resize(0);
        break;
      case Stamps::kFuture:
        state.time += from_seconds(random_.scale(0.02, 100));
        break;
      case Stamps::kAncient:
        state.time -= from_seconds(random_.scale(0.02, 100));
        break;
      case Stamps::kShaky:
        state.time += from_seconds(random_.between(-1, 1) * 1e-3);
        break;
      case Stamps::kNan:
        state.position *= std::nan("");
    }
    inputs_.joints[i] = state;
  }

  void tick() {
    const bool stepped_back = step_back_ > 0 && outputs_ != nullptr;
    inputs_.time -= from_seconds(step_back_);
    for (parvis::JointState& state : earlier_) state.time -= from_seconds(step_back_);
    step_back_ = 0;
    for (std::size_t i = 0; i < plants_.size(); ++i) read(i);

    const auto allocations = parvis::test::allocation_count();
    outputs_ = &loop_.tick(inputs_);
    findings_.require(parvis::test::allocation_count() == allocations, "nothing is allocated");
    findings_.require(outputs_->stopped() || !(stepped_back || inputs_.stop), "it stops at once");
    ++ticks_;

    const double off_grid = random_.between(-1, 1) * rhythm_.jitter;
    const double gap =
        std::clamp(rhythm_.gap + off_grid - std::exchange(off_grid_, off_grid), 0.1, 2.0);
    const parvis::Duration next = from_seconds(gap * episode_.period);
    for (std::size_t i = 0; i < plants_.size(); ++i) {
      const parvis::RobotOutputs& robot = outputs_->robots[i];
      checkers_[i].check_command(robot.command, seconds_, !stepped_back, outputs_->stopped());
      if (trace_) print(i);
      plants_[i].run(robot.command, parvis::to_seconds(next));
      singular_ |= !checkers_[i].check_joints(plants_[i].joints(), disturbed());
    }
    count_limits();
    if (plants_.size() == 2) check_gap();
    seconds_ = parvis::to_seconds(next);
    now_ += seconds_;
    inputs_.time += next;
  }

  // A joint that is let go needs a while to catch up, and the robot to brake.
  [[nodiscard]] bool disturbed() const { return now_ < snag_end_ + 0.6; }

  void count_limits() {
    using enum parvis::Reason;
    const parvis::Reason reason = outputs_->robots[0].reason;
    if (reason == kJointLimit || reason == kWorkspaceLimit || reason == kSingularity ||
        reason == kRobotsTooClose) {
      ++held_back_;
    }
  }

  void check_gap() {
    const double gap = gap_between(episode_.robots[0], checkers_[0].posture(), episode_.robots[1],
                                   checkers_[1].posture());
    const double intrusion = episode_.clearance - gap;
    if (disturbed()) clearance_.excuse(intrusion);
    const double growth = clearance_.growth(intrusion);
    if (growth > 0) findings_.note("into the clearance of two robots, mm", growth * 1e3);
    findings_.require(growth < episode_.clearance, "two robots do not touch");
  }

  void print(std::size_t i) const {
    const parvis::RobotOutputs& robot = outputs_->robots[i];
    const Eigen::IOFormat row(5, Eigen::DontAlignCols, " ", " ");
    std::cout << now_ << " s, robot " << i << ": " << name_of(robot.reason) << "; joints "
              << (plants_[i].joints() / kDegree).format(row) << "; command "
              << (robot.command.position / kDegree).format(row) << " at "
              << robot.command.velocity.format(row) << "; lag " << robot.lag * 1e3
              << "; determinant "
              << checkers_[i].posture().determinant() / episode_.robots[i].home.determinant()
              << "; gap " << seconds_ / episode_.period << "; stamps " << static_cast<int>(stamps_)
              << (plants_[i].snagged ? "; snagged\n" : "\n");
  }

  Random& random_;
  const Episode& episode_;
  parvis::Loop& loop_;
  Findings& findings_;
  bool trace_;
  std::vector<Plant> plants_;
  std::vector<Checker> checkers_;
  Excess clearance_;
  parvis::Inputs inputs_;
  const parvis::Outputs* outputs_ = nullptr;
  std::vector<parvis::JointState> earlier_;

  Rhythm rhythm_;
  double off_grid_ = 0;
  double seconds_;  // since the last tick
  double now_ = 0;
  long ticks_ = 0;
  long held_back_ = 0;
  bool singular_ = false;

  double next_goal_ = 0;
  double snag_end_ = -1;
  Stamps stamps_ = Stamps::kTrue;
  double stamps_end_ = 0;
  double step_back_ = 0;
};

}  // namespace

Findings run_trial(std::uint64_t seed, const std::filesystem::path& file, bool trace) {
  Random random(seed);
  const Episode episode = draw_episode(random);
  std::ofstream(file) << episode.cell;
  if (trace) std::cout << episode.cell << "# true lag " << episode.robots[0].lag << '\n';
  Findings findings;
  std::optional<parvis::Loop> loop;
  try {
    loop.emplace(file.string());
  } catch (const parvis::JobError&) {
    ++findings.counts["paths refused"];
    return findings;
  }
  Trial(random, episode, *loop, findings, trace).run();

  constexpr std::array kMotors{"position", "springy position", "velocity", "torque"};
  const Robot& robot = episode.robots.front();
  const std::string kind = kMotors[static_cast<int>(robot.motor)];
  const long ticks = findings.counts["ticks"];
  findings.counts["ticks of " + kind + " drives"] = ticks;
  if (robot.linkage.planar) findings.counts["ticks of 3-RRRs"] = ticks;
  if (robot.jerk) findings.counts["ticks with a jerk limit"] = ticks;
  if (episode.robots.size() > 1) findings.counts["ticks of two robots"] = ticks;
  if (!findings.broken.empty()) {
    findings.broken += " (" + kind + (robot.linkage.planar ? ", 3-RRR)" : ", Delta)");
  }
  return findings;
}

}  // namespace trial
