#pragma once

#include <map>
#include <string>

#include "guard/episode.hpp"
#include "parvis/robot/drive.hpp"

namespace trial {

/// What an episode has shown.
struct Findings {
  std::string broken;                   ///< The first promise that was.
  std::map<std::string, double> worst;  ///< Figures for the summary, of which the greatest counts.
  std::map<std::string, long> counts;

  void require(bool holds, const char* promise) {
    if (!holds && broken.empty()) broken = promise;
  }
  void note(const char* name, double value) {
    double& known = worst[name];
    known = std::max(known, value);
  }
};

/// How far something is past its limit, where it may have begun past it: it must not get worse.
class Excess {
 public:
  void excuse(double now) { allowed_ = std::max(now, 0.0); }
  [[nodiscard]] double growth(double now) {
    allowed_ = std::clamp(now, 0.0, allowed_);
    return now - allowed_;
  }

 private:
  double allowed_ = HUGE_VAL;
};

/// Holds one robot to the promises of docs/safety.md, by the true time and the true joints.
class Checker {
 public:
  Checker(const Robot& robot, double overtravel, Findings& findings)
      : robot_(robot), overtravel_(overtravel), findings_(findings), at_(robot.start) {}

  /// `seconds` have passed since the last. `regular` is false if the Loop cannot know that time,
  /// and `stopped` if it may take up its position afresh from the encoders.
  void check_command(const parvis::JointCommand& command, double seconds, bool regular,
                     bool stopped);
  /// Returns false if the mechanism has reached a parallel singularity, where the model ends.
  /// While `disturbed`, as by a snag, the tool may leave its box and a leg may stretch.
  bool check_joints(const Vec& q, bool disturbed);

  [[nodiscard]] const Posture& posture() const { return at_; }

 private:
  [[nodiscard]] double past_limits(const Vec& q) const;
  void check_box(bool excused);

  const Robot& robot_;
  double overtravel_;
  Findings& findings_;
  Posture at_;
  bool came_in_ = false;
  bool elbows_out_ = false;
  Excess box_;

  std::optional<Vec> position_;
  Vec velocity_ = Vec::Zero();
  std::optional<Vec> acceleration_;
  double last_seconds_ = 0;
  bool was_stopped_ = false;
};

}  // namespace trial
