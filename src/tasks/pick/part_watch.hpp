#pragma once

#include "control/interception.hpp"
#include "control/task.hpp"
#include "tasks/pick/part_locator.hpp"
#include "tasks/pick/pick_reach.hpp"

namespace parvis {

/// Why a part was let go.
enum class Miss : std::uint8_t {
  kTooLate,
  kOutOfReach,
  kTooFast,
  kLost,
  kNotGripped,
  kDropped,
  kWithoutBin,
  kTrayFull,
  kNotOrdered,
  kInterrupted
};

/// The notice that ends a part's story, with the miss's name.
[[nodiscard]] Notice notice_of(Miss miss, int part) noexcept;

/// How many parts each tray has been given.
class TrayFill {
 public:
  explicit TrayFill(const PickOptions& options) : options_(options), counts_(options.bins.size()) {}

  /// Why such a part has no place, if it has none.
  [[nodiscard]] std::optional<Miss> refusal(int kind) const noexcept;
  /// Where the tip lets go of the next one.
  [[nodiscard]] Eigen::Vector3d next(int kind) const noexcept {
    const TrayLayout& tray = options_.bins[kind].tray;
    return tray.place(counts_[kind] % tray.places());
  }
  void add(int kind) noexcept { ++counts_[kind]; }
  /// The last one proves to have stayed on the belt.
  void take_back(int kind) noexcept { --counts_[kind]; }

 private:
  const PickOptions& options_;
  std::vector<int> counts_;
};

/// The pick task's eyes: it keeps the parts in numbered slots, says which to take, and gives notice
/// of each one's end.
class PartWatch {
 public:
  /// What the cup is doing.
  struct Cup {
    /// When it was, or will be, down on a part and moving with it.
    Time landed = Time::max();
    Time lifted = Time::max();
    bool holding = false;
    /// Since when the robot has stood where it hides nothing of a table.
    Time clear_since = Time::max();
  };

  struct Part {
    int id = 0;  ///< 0 for an empty slot.
    int kind = 0;
    std::optional<double> angle{};
  };

  struct Choice {
    int slot = 0;
    double time = 0;      ///< Roughly, until the cup can be down on it.
    double earliest = 0;  ///< Until it is within reach.
  };

  /// Keeps references to `given` and `fill`.
  PartWatch(View view, const PickOptions& given, TrayFill& fill)
      : locator(std::move(view), given), options(given), trays(fill) {}
  PartWatch(const PartWatch&) = delete;
  PartWatch& operator=(const PartWatch&) = delete;
  virtual ~PartWatch() = default;

  /// Takes in a tick's frames and sensors.
  virtual void update(const TickContext& context, const Cup& cup, Outputs& outputs) noexcept = 0;
  /// Fills in the objects, the one in `first_slot` first.
  virtual void show(Time now, int first_slot, const Eigen::Vector3d& tool,
                    Outputs& outputs) const noexcept = 0;
  /// The part to set off for now, if any, with the cup over `cup` and free to travel in `delay`.
  [[nodiscard]] virtual std::optional<Choice> choose(const PickReach& reach,
                                                     const Eigen::Vector2d& cup, Time now,
                                                     double delay) noexcept = 0;
  [[nodiscard]] virtual Part part(int slot) const noexcept = 0;
  /// Of the part's top, at `time`.
  [[nodiscard]] virtual TargetMotion motion(int slot, Time time) const noexcept = 0;
  /// Whether the tool's mark is seen far from where the encoders put it.
  [[nodiscard]] virtual bool mismatched() const noexcept { return false; }

  /// Under a script's order, only the part that it names is chosen.
  void obey(const Order* order) noexcept { order_ = order; }
  [[nodiscard]] bool wants_any() const noexcept {
    return order_ == nullptr || order_->kind == Order::Kind::kPick;
  }
  /// That of its kind, unless the order names another.
  [[nodiscard]] int bin_for(int slot) const noexcept;
  /// The script has taken over while the cup held this part.
  void hand_over(int slot, int id, Outputs& outputs) noexcept {
    if (part(slot).id == id) end_missed(slot, Miss::kInterrupted, outputs);
  }
  /// Ends an order for a part that is no longer known.
  void report_lost_order(Outputs& outputs) const noexcept;

  /// The robot cannot get to this part just now.
  void decline(int slot, Miss why, Time now) noexcept;
  /// The cup rises, `error` from the part's centre. It should take the part with it, unless the
  /// sensor has said that it is not `held`.
  void lift(int slot, double error, bool held) noexcept;
  /// The cup lets go over the bin of `kind`. `held` is what a sensor said just before.
  void release(int slot, int id, int kind, std::optional<bool> held, Outputs& outputs) noexcept;

 protected:
  static constexpr int kSlots = 48;
  static constexpr int kMaxGrips = 2;

  /// What is noted about a part.
  struct Record {
    int id = 0;
    std::optional<Miss> miss{};  ///< Why it will have been let go, if it passes now.
    Time declined_until{};
    int grips = 0;
    bool lifted = false;               ///< It is believed to have left the belt.
    std::optional<int> released_as{};  ///< The kind, once the cup has let go of it.
    double error = 0;
    int sightings_since_lift = 0;
    int absences = 0;    ///< Frames since then in which it would have been seen.
    double missing = 0;  ///< For how long it has not been seen, with nothing to hide it.
  };

  [[nodiscard]] bool scripted() const noexcept { return order_ != nullptr; }
  [[nodiscard]] bool ordered(int slot) const noexcept {
    return scripted() && wants_any() && order_->object == records[slot].id;
  }
  [[nodiscard]] bool wanted(int slot) const noexcept { return !scripted() || ordered(slot); }
  [[nodiscard]] bool may_pick(int slot, Time now) noexcept;
  /// A lifted part is seen lying where it was.
  void left_behind(Record& record) noexcept;
  /// These end a part's story, and free its slot.
  void end_placed(int slot, bool verified, Outputs& outputs) noexcept;
  void end_missed(int slot, Miss why, Outputs& outputs) noexcept;
  virtual void remove(int slot) noexcept = 0;

  PartLocator locator;
  const PickOptions& options;
  TrayFill& trays;
  std::array<Record, kSlots> records{};

 private:
  const Order* order_ = nullptr;
  bool warned_ = false;
};

}  // namespace parvis
