#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "robot/belt_layout.hpp"
#include "robot/tray_layout.hpp"
#include "sim/actor.hpp"
#include "sim/belt_ripple.hpp"

namespace parvis {

struct ConveyorSpec {
  struct Kind {
    Paint paint;
    std::optional<TrayLayout> tray;  ///< None for a stranger, which belongs nowhere.
    std::string name{};
    /// Length, width and height of a packet. A disc has its diameter twice.
    Eigen::Vector3d size{0.03, 0.03, 0.004};
    bool packet = false;
    int symmetry = 2;  ///< How often it looks the same in a whole turn.
  };

  /// When a suction cup grips, and how well it holds.
  struct Suction {
    double time = 0.035;                 ///< To grip, and to let go.
    double max_distance = 0.003;         ///< From the tip to the centre of the part's top.
    double max_gap = HUGE_VAL;           ///< Of that, above the top.
    double max_speed = 0.03;             ///< Against the part.
    double stroke = 0.006;               ///< Of the bellows: pressed further, it does not grip.
    double max_acceleration = HUGE_VAL;  ///< Beyond it a part falls off.
    double leak_chance = 0;              ///< That a grip fails although all else is right.
  };

  BeltLayout layout;
  double z = 0;
  double from = 0;  ///< Where parts appear, along the belt, and where they leave it.
  double to = 0;
  double speed = 0.2;                 ///< 0 for a table, on which all parts are laid at once.
  std::optional<double> step_time{};  ///< At which the speed changes to the next.
  double step_speed = 0;

  std::vector<Kind> kinds{};
  int parts = 20;
  double min_gap = 0.5;  ///< Between arrivals, in seconds.
  double max_gap = 1.2;
  int remove_every = 0;  ///< One part in so many is taken off halfway; 0 for none.

  Eigen::Vector3d cup = Eigen::Vector3d::Zero();  ///< Its tip, from the platform's centre.
  Suction suction{};
  std::optional<SimMarker> mark{};       ///< On the tool.
  std::optional<Eigen::Vector3d> led{};  ///< It shines while the tool is on.
  Paint paint{58, 56, 54};

  [[nodiscard]] bool is_table() const noexcept { return speed == 0; }
  /// What a user lays out to calibrate suits the cell: by this factor it is larger than in
  /// delta-sort or delta-table.
  [[nodiscard]] double scale() const noexcept { return layout.width / (is_table() ? 0.25 : 0.12); }
  [[nodiscard]] double mark_diameter() const noexcept { return 0.016 * scale(); }
  [[nodiscard]] double bin_radius() const noexcept { return 0.04 * std::min(scale(), 1.0); }
  [[nodiscard]] Eigen::Vector3d point(double along, double across,
                                      double above = 0) const noexcept {
    const Eigen::Vector2d place = layout.to_base({along, across});
    return {place.x(), place.y(), z + above};
  }
};

/// A belt or table with parts on it, a suction cup, and bins or trays. It is kinematic: parts weigh
/// nothing, and nothing collides. A grip takes only if the cup keeps within ConveyorSpec::Suction
/// for all of its time.
class Conveyor {
 public:
  enum class Fate { kPlaced, kWrongBin, kStacked, kDropped, kPassed, kRemoved };

  /// How the cup met a part.
  struct Touch {
    double time = 0;
    Eigen::Vector3d place = Eigen::Vector3d::Zero();
    double distance = 0;  ///< From the tip to the centre of the part's top.
    double speed = 0;     ///< Of the one against the other.
    double pressed = 0;   ///< Negative for a gap.
  };

  struct Part {
    int number = 0;
    int kind = 0;
    Eigen::Vector3d top = Eigen::Vector3d::Zero();
    double angle = 0;  ///< Of its length.
    /// The grip; or else the nearest thing to one, if the cup came down on it with the tool on.
    std::optional<Touch> touch{};
    bool gripped = false;
    Fate fate = Fate::kPassed;  ///< Once it has ended.
    /// In a tray: from its pocket's centre, and from the tray's angle.
    std::optional<double> offset{};
    std::optional<double> twist{};
  };

  Conveyor(ConveyorSpec spec, Rng rng);

  /// The belt runs from the first step on, but is empty until this sends its parts.
  void start(double time);
  void step(double time, double seconds, const TruePlatform& platform);

  /// What a user does in setting up.
  void set_running(bool running) noexcept { running_ = running; }
  /// A zigzag of calibration marks, with the first well upstream.
  void lay_marks();
  void lay_mark(const Eigen::Vector2d& point) {
    marks_.emplace_back(point.x(), point.y(), spec_.z);
  }
  /// A part that counts for nothing.
  void lay_sample(int kind, const Eigen::Vector2d& point, double angle);
  /// Takes off all parts and marks, and sends no more.
  void clear() noexcept;

  [[nodiscard]] const ConveyorSpec& spec() const noexcept { return spec_; }
  [[nodiscard]] bool running() const noexcept { return running_ && !spec_.is_table(); }
  [[nodiscard]] double travel() const noexcept { return travel_; }
  [[nodiscard]] const Eigen::Vector3d& tip() const noexcept { return tip_; }
  [[nodiscard]] const std::vector<Eigen::Vector3d>& marks() const noexcept { return marks_; }
  /// Those on the belt or in the cup.
  [[nodiscard]] const std::vector<Part>& parts() const noexcept { return parts_; }
  /// Those that lie in the trays. A tray is emptied a second after its last pocket was served.
  [[nodiscard]] const std::vector<Part>& in_trays() const noexcept { return in_trays_; }
  /// All that have met their fate, in that order.
  [[nodiscard]] const std::deque<Part>& ended() const noexcept { return ended_; }
  [[nodiscard]] bool holds_part() const noexcept;
  [[nodiscard]] bool done() const noexcept {
    return ordered_ > 0 && std::ssize(ended_) >= ordered_;
  }

 private:
  [[nodiscard]] Part draw_part();
  [[nodiscard]] bool has_room(const Part& part, double gap) const;
  void feed(double time);
  void fill_table();
  void suck(double time, double seconds, const Eigen::Vector3d& relative_velocity);
  [[nodiscard]] Fate drop(Part& part);
  void change_trays(double time, bool let_go);
  [[nodiscard]] std::optional<Fate> ride(Part& part, const Eigen::Vector3d& belt_step) const;

  ConveyorSpec spec_;
  Rng rng_;
  Rng leaks_;
  BeltRipple ripple_;
  bool running_ = true;
  double travel_ = 0;
  double next_arrival_ = 0;
  int ordered_ = 0;
  int arrived_ = 0;
  std::vector<Part> parts_;
  std::vector<Part> in_trays_;
  std::vector<double> tray_changes_;  // when each is due
  std::deque<Part> ended_;
  std::vector<Eigen::Vector3d> marks_;

  Eigen::Vector3d tip_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d felt_velocity_ = Eigen::Vector3d::Zero();  // by a part, through the bellows
  double wrist_ = 0;
  double sealed_for_ = 0;
  double off_for_ = 0;
  bool leaking_ = false;
};

/// Makes a Conveyor the rig's actor.
void add_conveyor(Rig& rig, const ConveyorSpec& spec);
/// The one that `actor` is, or null.
[[nodiscard]] Conveyor* conveyor_of(Actor* actor);

}  // namespace parvis
