#pragma once

#include <span>

#include "control/heartbeat.hpp"
#include "control/joint_observer.hpp"

namespace parvis {

/// The sightings of one frame.
using FrameSightings = std::span<const Sighting>;

/// What a task may look at in a tick.
struct TickContext {
  const Inputs& inputs;
  /// This tick's frames, without those that make no sense.
  std::span<const FrameSightings> frames;
  std::span<const JointObserver> robots;
  std::span<const Heartbeat> cameras;
  /// Whether the Guard let every robot move in the last tick.
  bool moving = false;
  /// The order in force, in a run that a script leads.
  const Order* order = nullptr;

  /// Whether the task is only to watch, while the robot holds or goes where the script says.
  [[nodiscard]] bool standby() const noexcept {
    return order != nullptr &&
           (order->kind == Order::Kind::kHold || order->kind == Order::Kind::kMove);
  }
};

/// Decides what the robots should do. It runs in the tick, so it neither allocates nor throws.
class Task {
 public:
  virtual ~Task() = default;

  /// Fills in one request for each robot, and its own part of `outputs`.
  virtual void step(const TickContext& context, std::span<Request> requests,
                    Outputs& outputs) noexcept = 0;
  /// How many cameras must be delivering frames.
  [[nodiscard]] virtual int cameras_needed() const noexcept { return 0; }
};

}  // namespace parvis
