#pragma once

#include <atomic>
#include <condition_variable>
#include <list>
#include <mutex>

#include "cell/model/run_hook.hpp"
#include "core/ring.hpp"
#include "parvis/cell/connection.hpp"

namespace parvis {

/// Joins a script's threads to a run: orders go in without a lock, and news comes out.
class ScriptLink final : public RunHook {
 public:
  /// The last order that set the robot going or held it.
  struct Motion {
    Order order{};
    std::int64_t serial = 0;
    bool under_way = false;
    std::optional<Notice> end{};  ///< Of a move or a pick.
  };

  /// The run as of its last recorded tick.
  struct News {
    Time time{};
    Joints joints;
    Outputs outputs;
    std::array<Frame, kMaxCameras> frames{};
    std::int64_t acknowledged = 0;  ///< The serial of the last order that a tick has taken.
    Motion motion;
    bool over = false;  ///< The run has returned.
  };
  using Condition = std::function<bool(const News&)>;

  /// With `lockstep`, ticks come only while the script waits.
  ScriptLink(ConnectionOptions options, bool lockstep)
      : options_(std::move(options)), lockstep_(lockstep) {}

  /// Returns the order's serial.
  std::int64_t send(const Order& order, const std::optional<Pose>& goal = {});
  /// Until `condition` holds after some tick, the run is over or the watchdog has tripped.
  [[nodiscard]] News wait(const Condition& condition);
  /// Whether the watchdog has held the robot since this was last asked.
  [[nodiscard]] bool take_trip() noexcept { return tripped_.exchange(false); }

  /// Ends the run in good order, or by a stop.
  void end(bool by_stop);
  [[nodiscard]] bool stop_asked() const noexcept { return stop_; }
  void note_over();

  void before_tick(Inputs& inputs) noexcept override;
  void after_tick(const Inputs& inputs, const Outputs& outputs,
                  const std::optional<GroundTruth>& truth,
                  const std::vector<AnnotatedFrame>& frames) override;
  [[nodiscard]] bool needs_wall_clock() const override { return !lockstep_; }

 private:
  struct Message {
    Order order;
    std::optional<Pose> goal;
    std::int64_t serial = 0;
  };
  struct Waiter {
    const Condition* condition = nullptr;
    bool met = false;
  };

  std::int64_t post(const Order& order, const std::optional<Pose>& goal);
  void watch_motion(const Outputs& outputs);
  [[nodiscard]] bool stalled(const RobotOutputs& robot);

  const ConnectionOptions options_;
  const bool lockstep_;

  // Shared with the control thread.
  Ring<Message> messages_{64};
  std::atomic<std::int64_t> taken_ = 0;
  std::atomic<Time> taken_at_{};
  std::atomic<Time> heard_{};  // by the wall clock
  std::atomic<bool> armed_ = false;
  std::atomic<bool> tripped_ = false;
  std::atomic<bool> finish_ = false;
  std::atomic<bool> stop_ = false;
  bool begun_ = false;

  std::mutex mutex_;  // for all below, and the writing of `messages_`
  std::condition_variable changed_;
  News news_;
  std::list<Waiter> waiters_;
  std::int64_t sent_ = 0;
  double nearest_ = HUGE_VAL;
  Time progressed_{};
};

}  // namespace parvis
