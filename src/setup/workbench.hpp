#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <thread>

#include "jobs/jogger.hpp"
#include "setup/camera_watch.hpp"
#include "setup/step_results.hpp"

namespace parvis {

/// The one thread that moves the robot during a set-up. It does one job at a time. While the motors
/// are on it ticks the Guard between the jobs too. Any thread may call it.
class Workbench final : public JobMonitor {
 public:
  struct Status {
    std::string job{};  ///< The name of the result that is being worked on; "jog"; or empty.
    std::string stage{};
    double done = 0;
    bool on = false;
    std::string stopped{};  ///< Why, until the stop is cleared.
    std::string refusal{};  ///< Of the last jog.
    std::optional<RobotOutputs> robot{};
    Joints q{};
    double skipped = 0;      ///< Seconds of the robot's time that a simulation has not waited for.
    nlohmann::json scene{};  ///< What only a simulator's user can see.
  };

  Workbench(CameraWatch& cameras, StepResults& results, JobMonitor& console);
  ~Workbench() override;

  /// Does `work` with the robot to itself, and reports what it returns, its warnings and its
  /// failure as the result `name`. This and the next two throw InputError while a stop or another
  /// job lasts.
  void start(const std::string& name, std::function<Findings()> work);
  /// Enables the motors for jogging, which homes steppers that need it.
  void switch_on(Cell cell, bool home_again);
  void jog(std::function<void(Jogger&)> move);
  /// Leaves the robot holding, and its drive free.
  void switch_off();

  /// A move that lasts while it is asked for again, under the same `id`, every 0.1 s at most.
  void hold(double id, const std::function<std::vector<Pose>(const Jogger&)>& way, double speed,
            bool ends_at_edge);
  void let_go() { held_until_ = Time{}; }

  void stop();
  void clear();
  /// Is called before the next tick, if the robot is simulated.
  void reach_in(std::function<void(Simulator&, const Cell&)> action);

  /// For a job to open `cell` with, so that the page sees its robot and its frames.
  [[nodiscard]] CellIoOptions watched(const Cell& cell, bool paced);
  [[nodiscard]] Status status() const;

  void progress(std::string_view stage, double done) override;
  void warn(std::string_view message) override;
  [[nodiscard]] bool interrupted() const override { return stop_ || console_.interrupted(); }

 private:
  class WatchedIo;
  struct Job {
    std::string name;
    std::function<void()> work;
  };

  void enqueue(Job job);
  void run(const std::stop_token& quit);
  void attempt(const Job& job);
  void fail(const Job& job, const std::string& why, bool stops);
  void close_robot();

  CameraWatch& cameras_;
  StepResults& results_;
  JobMonitor& console_;
  std::unique_ptr<Jogger> jogger_;  // The thread's own.

  std::atomic<bool> stop_ = false;
  std::atomic<bool> called_ = false;  // there is a job
  std::atomic<Time> held_until_{};
  std::atomic<double> held_id_ = -1;

  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<Job> jobs_;
  std::vector<std::function<void(Simulator&, const Cell&)>> actions_;
  Findings warnings_;
  Status status_;
  std::jthread thread_;
};

}  // namespace parvis
