#include <thread>

#include "cell/io/open_cell_io.hpp"
#include "cell/io/simulated_board.hpp"
#include "cell/model/cell.hpp"
#include "devices/cameras/recorded_camera.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

class SimulatedIo final : public CellIo {
 public:
  SimulatedIo(const Cell& cell, const CellIoOptions& options, JobMonitor& monitor)
      : simulator_(*cell.rig, cell.seed, options.stream),
        mechanism_(cell.robot().mechanism),
        period_(from_seconds(cell.model().period)),
        has_target_(options.selection.target && cell.rig->motion),
        paced_(options.paced) {
    for (int i = 0; const CameraConfig& config : cell.cameras) {
      auto recording = config.simulated() ? nullptr : open_recording(config.source);
      if (recording) recording->warn_of_guesses(monitor);
      Camera* camera = recording ? recording.get() : &simulator_.camera(config.name);
      feeds_.push_back(
          {std::move(recording), camera, CameraPipeline(cell, i++, options.selection, monitor)});
    }
    if (cell.robots.front().board) {
      drives_.push_back(&board_.emplace(cell, simulator_, monitor).robot());
      start_ = simulator_.now().time_since_epoch() + period_;
      simulator_.skip_frames_before(Time(start_));
    }
    if (has_target_) simulator_.start_motion(Time(start_));
    for (auto i = static_cast<int>(drives_.size()); i < std::ssize(cell.robots); ++i) {
      drives_.emplace_back(&simulator_.drive(i))->enable();
    }
  }

  void sense(Inputs& inputs) override {
    inputs.time = Time{} + period_ * ticks_++;
    if (paced_) keep_pace(inputs.time);
    board_ ? board_->advance_to(inputs.time + start_) : simulator_.advance_to(inputs.time);
    inputs.joints.clear();
    for (Drive* drive : drives_) {
      JointState joints = drive->read();
      joints.time -= start_;
      inputs.joints.push_back(joints);
    }
    inputs.sightings.clear();
    if (!looking_) return;
    for (Feed& feed : feeds_) {
      if (feed.broken) continue;
      feed.broken = true;  // stays so if this throws
      const Duration ahead = feed.recording ? Duration{} : start_;
      if (auto frame = feed.camera->next(inputs.time + ahead)) {
        frame->time -= ahead;
        for (const Sighting& s : feed.pipeline.process(*frame)) inputs.sightings.push_back(s);
        if (sink_) sink_(feed.pipeline.annotated());
      }
      feed.broken = false;
    }
  }

  void act(const Outputs& outputs) override {
    for (std::size_t i = 0; i < drives_.size(); ++i) {
      const JointCommand& command = outputs.robots[i].command;
      if (command.velocity.size() != 0) drives_[i]->write(command);
    }
  }

  void set_looking(bool looking) override {
    if (looking && !looking_) simulator_.skip_frames_before(simulator_.now());
    looking_ = looking;
  }
  void set_frame_sink(FrameSink sink) override { sink_ = std::move(sink); }

  [[nodiscard]] bool ended() const override {
    return std::ranges::any_of(feeds_, [](const Feed& feed) { return feed.camera->ended(); });
  }
  [[nodiscard]] std::string fault_text() const override {
    for (const Drive* drive : drives_) {
      if (std::string text = drive->fault_text(); !text.empty()) return text;
    }
    return {};
  }

  [[nodiscard]] std::optional<GroundTruth> truth() const override {
    const Truth truth = simulator_.truth();
    GroundTruth result{{}, {}, truth.target_covered};
    result.tools.push_back(truth.tool_pose);
    for (int i = 1; i < std::ssize(drives_); ++i)
      result.tools.push_back(simulator_.truth(i).tool_pose);
    if (truth.goal) result.goal = mechanism_->pose_at(*truth.goal);
    return result;
  }
  [[nodiscard]] Simulator* simulator() override { return &simulator_; }
  [[nodiscard]] std::optional<double> motion_duration() const override {
    return has_target_ ? std::optional(to_seconds(simulator_.motion_duration())) : std::nullopt;
  }

 private:
  struct Feed {
    std::unique_ptr<Camera> recording;
    Camera* camera;
    CameraPipeline pipeline;
    bool broken = false;
  };

  // A machine that is too slow runs in slow motion, and does not race afterwards.
  void keep_pace(Time time) {
    constexpr Duration kMaxBehind = std::chrono::milliseconds(100);
    const Time latest = std::chrono::steady_clock::now() - time.time_since_epoch();
    origin_ = origin_ ? std::max(*origin_, latest - kMaxBehind) : latest;
    std::this_thread::sleep_until(*origin_ + time.time_since_epoch());
  }

  Simulator simulator_;
  std::optional<SimulatedBoard> board_;
  Duration start_{};  // of the ticks by the simulator's clock, which a board's homing has moved on
  std::vector<Drive*> drives_;
  std::shared_ptr<const Mechanism> mechanism_;
  Duration period_;
  bool has_target_;
  bool paced_;
  std::optional<Time> origin_;
  std::vector<Feed> feeds_;
  FrameSink sink_;
  bool looking_ = true;
  std::int64_t ticks_ = 0;
};

}  // namespace

std::unique_ptr<CellIo> open_simulated_io(const Cell& cell, const CellIoOptions& options,
                                          JobMonitor& monitor) {
  return std::make_unique<SimulatedIo>(cell, options, monitor);
}

}  // namespace parvis
