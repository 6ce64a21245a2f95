#include <fmt/format.h>

#include "cell/cameras/camera_feeds.hpp"
#include "cell/cameras/warn_or_throw.hpp"
#include "cell/io/open_cell_io.hpp"
#include "cell/io/real_robot.hpp"
#include "cell/model/cell.hpp"
#include "devices/io/real_time.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

class RealTimeIo final : public CellIo {
 public:
  RealTimeIo(const Cell& cell, const CellIoOptions& options, JobMonitor& monitor)
      : period_(from_seconds(cell.model().period)),
        monitor_(monitor),
        cameras_(cell, options.selection, monitor) {
    // The torque comes on last, when all else is known to work.
    granted_ = RealTimePriority().granted();
    if (!granted_) monitor.warn(RealTimePriority::kHint);
    if (cell.simulated_drive()) simulator_.emplace(*cell.rig, cell.seed, options.stream);
    auto custom = options.custom_drives.begin();
    for (const CellRobot& robot : cell.robots) {
      if (simulator_) {
        drives_.push_back(&simulator_->drive(static_cast<int>(drives_.size())));
      } else {
        RealRobot& real = *real_.emplace_back(
            std::make_unique<RealRobot>(cell, robot, robot.custom() ? *custom++ : nullptr));
        warn_or_throw(real.inspect(), robot.named("drive"), monitor);
        drives_.push_back(&real);
      }
      if (drives_.back()->mode() != robot.model.mode) {
        table_of(cell.settings.root(), "drive", robot.name)
            .fail("mode", "is not this drive's mode");
      }
    }
    for (Drive* drive : drives_) drive->enable();
    for (const auto& robot : real_) robot->home(monitor, options.home_again);
  }

  ~RealTimeIo() override {
    for (Drive* drive : drives_) drive->hold();
  }

  void sense(Inputs& inputs) override {
    if (!priority_) start();
    wait_for_tick();
    const Time woke = real_now();
    wake_.add(woke - due_);
    if (simulator_) simulator_->advance_to(Time(woke - origin_));
    inputs.joints.clear();
    for (Drive* drive : drives_) {
      JointState joints = drive->read();
      if (!simulator_) joints.time -= origin_.time_since_epoch();
      joints.fault = joints.fault || !still_faulty_.empty();
      inputs.joints.push_back(joints);
    }
    sensed_ = real_now();
    read_.add(sensed_ - woke);

    const std::exception_ptr error = cameras_.collect(inputs, arrivals_, sink_);
    inputs.time = Time(real_now() - origin_);
    if (error) std::rethrow_exception(error);
  }

  void act(const Outputs& outputs) override {
    const Time computed = real_now();
    for (std::size_t i = 0; i < drives_.size(); ++i) {
      const RobotOutputs& robot = outputs.robots[i];
      // A jammed joint would go on pushing at its last goal.
      if (robot.guard == GuardState::kStopped && robot.at_rest) {
        drives_[i]->hold();
      } else if (robot.command.velocity.size() != 0) {
        drives_[i]->write(robot.command);
      }
    }
    const Time sent = real_now();

    tick_.add(computed - sensed_);
    write_.add(sent - computed);
    for (const CameraFeeds::Arrival& frame : arrivals_) {
      computing_.add(frame.work + (computed - sensed_));
      received_to_sent_.add(sent - frame.received);
      exposed_to_sent_.add((sent - origin_) - frame.exposed.time_since_epoch());
    }
    ++ticks_;
    missed_ += (sent - due_) / period_;
  }

  // This talks to the motors for many ticks, so every drive is first left holding by itself.
  void clear_faults() override {
    const bool again = !std::exchange(still_faulty_, {}).empty();
    for (const auto& faulty : real_) {
      if (!again && faulty->fault_text().empty()) continue;
      for (Drive* drive : drives_) drive->hold();
      try {
        faulty->recover();
      } catch (const Error& error) {
        still_faulty_ = error.what();
      }
    }
  }

  void park() override {
    for (const auto& robot : real_) robot->park(monitor_);
  }

  [[nodiscard]] std::string diagnose() override {
    std::string text;
    for (const auto& robot : real_) text += robot->diagnose();
    return text;
  }

  [[nodiscard]] DriveSensors sensors() const noexcept override {
    return real_.empty() ? DriveSensors{} : real_.front()->sensors();
  }

  void set_looking(bool looking) override { cameras_.set_looking(looking); }
  void set_frame_sink(FrameSink sink) override { sink_ = std::move(sink); }

  [[nodiscard]] bool ended() const override { return cameras_.ended(); }

  [[nodiscard]] std::string fault_text() const override {
    std::vector<std::string> causes;
    for (const Drive* drive : drives_) {
      if (std::string text = drive->fault_text(); !text.empty()) causes.push_back(std::move(text));
    }
    if (causes.empty() && !still_faulty_.empty()) causes.push_back(still_faulty_);
    std::ranges::move(cameras_.troubles(), std::back_inserter(causes));
    return fmt::format("{}", fmt::join(causes, "; "));
  }

  [[nodiscard]] std::optional<GroundTruth> truth() const override {
    if (!simulator_) return std::nullopt;
    GroundTruth truth;
    for (int i = 0; i < std::ssize(drives_); ++i)
      truth.tools.push_back(simulator_->truth(i).tool_pose);
    return truth;
  }

  [[nodiscard]] std::optional<Timing> timing() const override {
    Timing timing{granted_, to_seconds(period_), ticks_, missed_, {}, {}, {}};
    const std::vector<PeriodicWork> cameras = cameras_.add_timing(timing);
    const StageTiming tick = tick_.summary("tick");
    timing.stages.insert(
        timing.stages.end(),
        {wake_.summary("wake_up"), read_.summary("drive_read"), tick, write_.summary("drive_write"),
         computing_.summary("detect_and_tick"), received_to_sent_.summary("frame_to_command"),
         exposed_to_sent_.summary("exposure_to_command")});
    // A drive's stages wait for the bus and leave the processor free, so they are not in this.
    timing.schedulability = test_schedulability({tick.worst, timing.period}, cameras);
    return timing;
  }

 private:
  // With the first tick, so that the caller's set-up is no part of the run's time.
  void start() {
    origin_ = real_now();
    cameras_.start(origin_);
    priority_.emplace();
    due_ = real_now();
  }

  // Ticks keep to a grid. Those that are already past are left out, not made up for.
  void wait_for_tick() {
    due_ += period_;
    due_ += std::max(real_now() - due_, Duration{}) / period_ * period_;
    std::this_thread::sleep_until(due_);
  }

  Duration period_;
  JobMonitor& monitor_;
  CameraFeeds cameras_;
  std::vector<std::unique_ptr<RealRobot>> real_;
  std::optional<Simulator> simulator_;
  std::vector<Drive*> drives_;
  FrameSink sink_;
  std::optional<RealTimePriority> priority_;
  bool granted_ = false;

  std::string still_faulty_;  // why the last clear failed

  Time origin_{};
  Time due_{};
  Time sensed_{};
  CameraFeeds::Arrivals arrivals_;
  std::int64_t ticks_ = 0;
  std::int64_t missed_ = 0;
  DurationHistogram wake_, read_, tick_, write_, computing_, received_to_sent_, exposed_to_sent_;
};

}  // namespace

std::unique_ptr<CellIo> open_real_time_io(const Cell& cell, const CellIoOptions& options,
                                          JobMonitor& monitor) {
  return std::make_unique<RealTimeIo>(cell, options, monitor);
}

}  // namespace parvis
