#include <fmt/format.h>

#include <deque>

#include "cell/camera_thread.hpp"
#include "cell/cell.hpp"
#include "cell/open_station.hpp"
#include "devices/hardware_drive.hpp"
#include "devices/real_time.hpp"
#include "devices/recorded_camera.hpp"
#include "parvis/core/error.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

// Warns of what is doubtful, and throws for what is wrong.
void heed(const Findings& findings, const std::string& device, Observer& observer) {
  for (const Finding& finding : findings) {
    if (finding.level == Finding::kWarning) observer.warn(device + ": " + finding.text);
  }
  const std::string problems = problems_in(findings);
  if (!problems.empty()) throw DeviceError(device + ": " + problems);
}

class RealTimeStation final : public Station {
 public:
  RealTimeStation(const Cell& cell, const StationOptions& options, Observer& observer)
      : period_(from_seconds(cell.model().period)), observer_(observer) {
    // The torque comes on last, when all else is known to work.
    for (int i = 0; const CameraConfig& config : cell.cameras) {
      pipelines_.emplace_back(cell, i++, options.lookout, observer);
      open_feed(config);
    }
    for (std::size_t i = 0; Feed & feed : feeds_) try_feed(feed, pipelines_[i++]);
    granted_ = RealTimePriority().granted();
    if (!granted_) observer.warn(RealTimePriority::kHint);
    if (cell.simulated_drive()) simulator_.emplace(*cell.rig, cell.seed, options.stream);
    auto custom = options.custom_drives.begin();
    for (const CellRobot& robot : cell.robots) {
      if (robot.drive) {
        HardwareDrive& hardware = *hardware_.emplace_back(open_drive(*robot.drive));
        heed(hardware.inspect(), robot.named("drive"), observer);
        drives_.push_back(&hardware);
      } else {
        drives_.push_back(simulator_ ? &simulator_->drive(static_cast<int>(drives_.size()))
                                     : *custom++);
      }
      if (drives_.back()->mode() != robot.model.mode) {
        table_of(cell.settings.root(), "drive", robot.name)
            .fail("mode", "is not this drive's mode");
      }
    }
    for (Drive* drive : drives_) drive->enable();
  }

  ~RealTimeStation() override {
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
      inputs.joints.push_back(joints);
    }
    sensed_ = real_now();
    read_.add(sensed_ - woke);

    inputs.sightings.clear();
    arrivals_.clear();
    std::exception_ptr error;
    for (Feed& feed : feeds_) collect(feed, inputs, error);
    inputs.time = Time(real_now() - origin_);
    if (error) std::rethrow_exception(error);
  }

  void act(const Outputs& outputs) override {
    const Time computed = real_now();
    for (std::size_t i = 0; i < drives_.size(); ++i) {
      const RobotOutputs& robot = outputs.robots[i];
      // A jammed joint would go on pushing at its last goal. Torques, though, hold the robot up.
      if (robot.guard == GuardState::kStopped && robot.at_rest &&
          robot.command.torque.size() == 0) {
        drives_[i]->hold();
      } else if (robot.command.velocity.size() != 0) {
        drives_[i]->write(robot.command);
      }
    }
    const Time sent = real_now();

    tick_.add(computed - sensed_);
    write_.add(sent - computed);
    for (const Arrival& frame : arrivals_) {
      computing_.add(frame.work + (computed - sensed_));
      received_to_sent_.add(sent - frame.received);
      exposed_to_sent_.add((sent - origin_) - frame.exposed.time_since_epoch());
    }
    ++ticks_;
    missed_ += (sent - due_) / period_;
  }

  void set_looking(bool looking) override { looking_ = looking; }
  void set_shot_sink(ShotSink sink) override { sink_ = std::move(sink); }

  [[nodiscard]] bool ended() const override {
    return std::ranges::any_of(
        feeds_, [](const Feed& feed) { return feed.thread && feed.thread->ended(); });
  }

  [[nodiscard]] std::string fault_text() const override {
    std::vector<std::string> causes;
    for (const Drive* drive : drives_) {
      if (std::string text = drive->fault_text(); !text.empty()) causes.push_back(std::move(text));
    }
    for (const Feed& feed : feeds_) {
      const std::string trouble = feed.live != nullptr ? feed.live->status().trouble : "";
      if (!trouble.empty()) causes.push_back(fmt::format("camera {}: {}", feed.name, trouble));
    }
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
    std::vector<PeriodicWork> cameras;
    for (const Feed& feed : feeds_) {
      const StageTiming& stage =
          timing.stages.emplace_back(feed.work.summary("detect_" + feed.name));
      const StageTiming gaps = feed.gaps.summary({});
      if (gaps.count == 0) continue;
      cameras.push_back({stage.worst, gaps.median});
      timing.cameras.push_back({feed.name, 1 / gaps.median,
                                feed.live != nullptr ? feed.live->status().reconnections : 0});
    }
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
  struct Feed {
    std::string name;
    std::unique_ptr<Camera> camera;
    LiveCamera* live = nullptr;
    DurationHistogram work;
    DurationHistogram gaps;
    std::optional<Time> last_stamp;
    std::optional<CameraThread> thread;  // Last, so that it ends first.
  };

  struct Arrival {
    Time exposed{};
    Time received{};
    Duration work{};
  };

  void open_feed(const CameraConfig& config) {
    Feed& feed = feeds_.emplace_back();
    feed.name = config.name;
    if (!config.live) {
      feed.camera = open_recording(config.source);
      return;
    }
    auto live = open_live_camera(*config.live);
    feed.live = live.get();
    feed.camera = std::move(live);
  }

  void try_feed(Feed& feed, const CameraPipeline& pipeline) {
    if (feed.live == nullptr) return;
    heed(feed.live->inspect(), "camera " + feed.name, observer_);
    pipeline.check_size(feed.live->next(Time::max()).value());
  }

  // With the first tick, so that the caller's set-up is no part of the run's time.
  void start() {
    origin_ = real_now();
    for (std::size_t i = 0; Feed & feed : feeds_) {
      feed.thread.emplace(*feed.camera, feed.live == nullptr, std::move(pipelines_[i++]), origin_,
                          looking_);
    }
    priority_.emplace();
    due_ = real_now();
  }

  // Ticks keep to a grid. Those that are already past are left out, not made up for.
  void wait_for_tick() {
    due_ += period_;
    due_ += std::max(real_now() - due_, Duration{}) / period_ * period_;
    std::this_thread::sleep_until(due_);
  }

  void collect(Feed& feed, Inputs& inputs, std::exception_ptr& error) {
    Ring<CameraThread::Result>& results = feed.thread->results();
    for (auto* result = results.front(); result != nullptr; result = results.front()) {
      if (result->error) {
        error = result->error;
        return results.pop();
      }
      // A frame that does not fit waits for the next tick, whole.
      if (inputs.sightings.size() + result->sightings.size() > kMaxSightings) return;
      const Time stamp = result->sightings[0].time;
      if (!arrivals_.push_back({stamp, result->received, result->work})) return;
      for (const Sighting& sighting : result->sightings) inputs.sightings.push_back(sighting);
      feed.work.add(result->work);
      if (const auto last = std::exchange(feed.last_stamp, stamp)) feed.gaps.add(stamp - *last);
      if (sink_) sink_(std::move(result->shot));
      results.pop();
    }
  }

  Duration period_;
  Observer& observer_;
  std::vector<std::unique_ptr<HardwareDrive>> hardware_;
  std::optional<Simulator> simulator_;
  std::vector<Drive*> drives_;
  std::vector<CameraPipeline> pipelines_;  // Until their threads take them.
  std::atomic<bool> looking_ = true;
  std::deque<Feed> feeds_;
  ShotSink sink_;
  std::optional<RealTimePriority> priority_;
  bool granted_ = false;

  Time origin_{};
  Time due_{};
  Time sensed_{};
  FixedVector<Arrival, 64> arrivals_;
  std::int64_t ticks_ = 0;
  std::int64_t missed_ = 0;
  DurationHistogram wake_, read_, tick_, write_, computing_, received_to_sent_, exposed_to_sent_;
};

}  // namespace

std::unique_ptr<Station> open_real_time_station(const Cell& cell, const StationOptions& options,
                                                Observer& observer) {
  return std::make_unique<RealTimeStation>(cell, options, observer);
}

}  // namespace parvis
