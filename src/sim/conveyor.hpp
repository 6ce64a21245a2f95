#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "robot/belt_layout.hpp"
#include "sim/belt_ripple.hpp"
#include "sim/rig.hpp"

namespace parvis {

struct ConveyorSpec {
  struct Kind {
    Paint paint;
    Eigen::Vector3d bin;  ///< The middle of its opening.
  };

  BeltLayout layout;
  double z = 0;
  double from = 0;  ///< Where parts appear, along the belt, and where they leave it.
  double to = 0;
  double speed = 0.2;
  std::optional<double> step_time{};  ///< At which the speed changes to the next.
  double step_speed = 0;

  std::vector<Kind> kinds{};
  int parts = 20;
  double min_gap = 0.5;  ///< Between arrivals, in seconds.
  double max_gap = 1.2;
  double diameter = 0.03;
  double height = 0.004;
  int remove_every = 0;  ///< One part in so many is taken off halfway; 0 for none.

  Eigen::Vector3d cup = Eigen::Vector3d::Zero();  ///< Its tip, from the platform's centre.
  double suction_time = 0.035;                    ///< To grip, and to let go.
  SimMarker mark{};
};

/// A belt with discs on it, a suction cup, and bins. It is kinematic: parts weigh nothing.
///
/// A grip takes only if, with the tool on for all of the suction time, the cup's tip stays within
/// kGripDistance of the centre of the part's top and within kGripSpeed of its velocity. The cup is
/// a bellows: pressed onto a part it gives way by up to kCupStroke, and beyond that it fails.
class Conveyor {
 public:
  static constexpr double kGripDistance = 0.003;
  static constexpr double kGripSpeed = 0.03;
  static constexpr double kCupStroke = 0.006;
  static constexpr double kBinRadius = 0.04;

  enum class Fate { kPlaced, kWrongBin, kDropped, kPassed, kRemoved };

  /// How the cup met a part.
  struct Touch {
    double time = 0;
    Eigen::Vector3d place = Eigen::Vector3d::Zero();
    double distance = 0;  ///< From the tip to the centre of the part's top.
    double speed = 0;     ///< Of the one against the other.
    double pressed = 0;
  };

  struct Part {
    int number = 0;
    int kind = 0;
    Eigen::Vector3d top = Eigen::Vector3d::Zero();
    /// The grip; or else the nearest thing to one, if the cup came down on it with the tool on.
    std::optional<Touch> touch{};
    bool gripped = false;
    Fate fate = Fate::kPassed;  ///< Once it has ended.
  };

  Conveyor(ConveyorSpec spec, Rng rng);

  /// The belt runs from the first step on, but is empty until this sends its parts.
  void start(double time) noexcept {
    next_arrival_ = time;
    ordered_ = arrived_ + spec_.parts;
  }
  /// Of the platform.
  void step(double time, double seconds, const Eigen::Vector3d& position,
            const Eigen::Vector3d& velocity, bool tool);

  [[nodiscard]] const ConveyorSpec& spec() const noexcept { return spec_; }
  [[nodiscard]] double travel() const noexcept { return travel_; }
  /// Those on the belt or in the cup.
  [[nodiscard]] const std::vector<Part>& parts() const noexcept { return parts_; }
  /// All that have met their fate, in that order.
  [[nodiscard]] const std::deque<Part>& ended() const noexcept { return ended_; }
  [[nodiscard]] bool done() const noexcept { return std::ssize(ended_) >= std::max(ordered_, 1); }

 private:
  void feed(double time);
  void suck(double time, double seconds, const Eigen::Vector3d& tip,
            const Eigen::Vector3d& relative_velocity);
  [[nodiscard]] Fate drop(const Part& part) const noexcept;
  [[nodiscard]] std::optional<Fate> move(Part& part, const Eigen::Vector3d& belt_step,
                                         const Eigen::Vector3d& cup_step) const noexcept;

  ConveyorSpec spec_;
  Rng rng_;
  BeltRipple ripple_;
  double travel_ = 0;
  double next_arrival_ = 0;
  int ordered_ = 0;
  int arrived_ = 0;
  std::vector<Part> parts_;
  std::deque<Part> ended_;
  Eigen::Vector3d tip_ = Eigen::Vector3d::Zero();
  double sealed_for_ = 0;
  double off_for_ = 0;
};

/// Makes a Conveyor the rig's actor.
void add_conveyor(Rig& rig, const ConveyorSpec& spec);
/// The one that `actor` is, or null.
[[nodiscard]] const Conveyor* conveyor_of(const Actor* actor);

}  // namespace parvis
