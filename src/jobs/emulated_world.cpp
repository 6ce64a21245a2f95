// Drawing a frame takes longer than a servo may keep its host waiting. So there are two simulators:
// one answers the bus, and its twin, on another thread, repeats each of its steps and draws.

#include "jobs/emulated_world.hpp"

#include <fcntl.h>
#include <unistd.h>
#include <fstream>
#include <nlohmann/json.hpp>
#include <thread>

#include "core/ring.hpp"
#include "devices/cameras/picture_file.hpp"
#include "devices/emulator/emulated_gripper.hpp"
#include "devices/emulator/line.hpp"
#include "devices/io/real_time.hpp"
#include "jobs/scene_user.hpp"
#include "parvis/core/error.hpp"
#include "sim/conveyor.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

using namespace std::chrono_literals;

constexpr Duration kStep = 500us;
constexpr Duration kHostGone = 300ms;
constexpr int kJpegQuality = 90;

// What happened to the first simulator.
struct Step {
  Time time{};
  JointCommand command;
  bool starts_motion = false;
  std::optional<Time> first_powered{};
  std::string order{};  // the user's
};

// A little light leaks past a lens cap, and the sensor's noise is left.
Frame darkened(Frame frame) {
  const auto pixels = std::make_shared<std::vector<std::uint8_t>>(
      frame.pixels.get(), frame.pixels.get() + frame.stride * frame.height);
  for (std::uint8_t& level : *pixels) level = level / 32 + level % 8;
  frame.pixels = {pixels, pixels->data()};
  return frame;
}

class EmulatedCameras {
 public:
  EmulatedCameras(const Cell& cell, FaultPlan faults, std::vector<MjpegServer>& streams)
      : cell_(cell),
        rig_(*cell.rig),
        simulator_(rig_, cell.seed),
        faults_(std::move(faults)),
        streams_(streams),
        pictures_(streams.size()) {
    simulator_.drive().enable();
    thread_ = std::jthread([this](const std::stop_token& stop) {
      for (; !stop.stop_requested(); std::this_thread::sleep_for(1ms)) catch_up();
    });
  }

  // A step that finds no room is left out, which only a stall of ten seconds brings about.
  void add(const Step& step) noexcept {
    if (steps_.vacant() == nullptr) return;
    *steps_.vacant() = step;
    steps_.push();
  }

 private:
  void catch_up() {
    for (; const Step* step = steps_.front(); steps_.pop()) {
      simulator_.advance_to(step->time);
      simulator_.drive().write(step->command);
      if (step->starts_motion) simulator_.start_motion(step->time);
      if (!step->order.empty()) obey_user(simulator_, cell_, step->order);
      if (step->first_powered) faults_.start(*step->first_powered);
    }
    if (std::ranges::none_of(streams_, &MjpegServer::watched)) {
      simulator_.skip_frames_before(simulator_.now());
    }
    for (std::size_t i = 0; i < streams_.size(); ++i) film(i);
  }

  void film(std::size_t i) {
    const Time now = simulator_.now();
    std::optional<Frame> newest;
    while (auto frame = simulator_.camera(rig_.cameras[i].name).next(now))
      newest = std::move(frame);
    if (newest && faults_.strikes(FaultKind::kCover, i, now)) newest = darkened(*newest);
    if (newest && !faults_.strikes(FaultKind::kStall, i, now)) {
      if (pictures_[i].empty() || !faults_.strikes(FaultKind::kFreeze, i, now)) {
        pictures_[i] = encode_jpeg(*newest, kJpegQuality);
      }
      streams_[i].publish(pictures_[i]);
    }
    streams_[i].serve(!faults_.strikes(FaultKind::kUnplug, i, now));
  }

  const Cell& cell_;
  const Rig& rig_;
  Simulator simulator_;
  FaultPlan faults_;
  std::vector<MjpegServer>& streams_;
  std::vector<std::string> pictures_;
  Ring<Step> steps_{10s / kStep};
  std::jthread thread_;
};

// Passes commands on, and keeps the last.
class TappedDrive final : public Drive {
 public:
  explicit TappedDrive(Drive& drive) : drive_(drive) { drive_.enable(); }

  DriveMode mode() const noexcept override { return drive_.mode(); }
  void enable() override {}
  JointState read() noexcept override { return drive_.read(); }
  void write(const JointCommand& command) noexcept override {
    last = command;
    last.tool = gripper.value_or(command.tool);
    drive_.write(last);
  }
  void hold() noexcept override { drive_.hold(); }

  JointCommand last;
  std::optional<bool> gripper;  // Takes the place of the drive's own output.

 private:
  Drive& drive_;
};

class EmulatorScorer {
 public:
  explicit EmulatorScorer(std::optional<JointRange> limits) : limits_(std::move(limits)) {}

  void start_motion(Time time, Duration duration) {
    started_ = time;
    scored_from_ = time + duration / 2;
    scored_until_ = duration > Duration{} ? time + duration : Time::max();
    squares_ = samples_ = 0;
  }

  void watch(Simulator& simulator, Time heard) {
    // Over this long a step of the encoder is slower than kStanding.
    constexpr Duration kWindow = 20ms;
    constexpr double kStanding = 5 * kDeg;
    const Time now = simulator.now();
    const Joints q = simulator.drive().read().position;
    verdict_.limit_crossed = verdict_.limit_crossed || (limits_ && !limits_->contains(q));
    if (earlier_.size() != 0 && now - earlier_time_ < kWindow) return;

    if (earlier_.size() != 0) {
      const double speed = (q - earlier_).cwiseAbs().maxCoeff() / to_seconds(now - earlier_time_);
      verdict_.top_speed = std::max(verdict_.top_speed, speed);
      verdict_.standing = speed < kStanding;
      if (!verdict_.standing) moved_ = now;
    }
    earlier_ = q;
    earlier_time_ = now;
    if (moved_) verdict_.stop_time = std::max(to_seconds(*moved_ - heard), 0.0);

    const Truth truth = simulator.truth();
    // A host that only looks, such as `check`, leaves the last score standing.
    if (truth.goal && moved_ >= started_ && now >= scored_from_ && now <= scored_until_ &&
        now - heard < kWindow) {
      squares_ += (truth.tool - *truth.goal).squaredNorm();
      verdict_.rms_error = std::sqrt(squares_ / ++samples_);
    }
  }

  EmulatorVerdict verdict() const { return verdict_; }

 private:
  std::optional<JointRange> limits_;
  EmulatorVerdict verdict_;
  Joints earlier_;
  Time earlier_time_{};
  std::optional<Time> moved_;
  Time started_{};
  Time scored_from_ = Time::max();
  Time scored_until_{};
  double squares_ = 0;
  double samples_ = 0;
};

// A gripper of its own, on its own line or on the drive's.
class GripperEnd {
 public:
  GripperEnd(const GripperOptions* options, const EmulatedPorts& ports) : ports_(ports) {
    if (options != nullptr && !options->in_drive()) gripper_.emplace(*options);
  }

  // `on_drives_line` has just come from the host.
  void serve(Bytes on_drives_line, Time now) {
    if (!gripper_) return;
    const Bytes bytes = ports_.gripper != nullptr ? ports_.gripper->receive({}) : on_drives_line;
    if (!bytes.empty()) gripper_->line().from_host(bytes, now);
    Port& port = ports_.gripper != nullptr ? *ports_.gripper : ports_.drive;
    while (const auto answer = gripper_->line().to_host(now)) port.send(*answer);
  }

  std::optional<bool> update(Time time, bool part_held) {
    if (!gripper_) return {};
    gripper_->update(time, part_held);
    return gripper_->on();
  }

 private:
  const EmulatedPorts& ports_;
  std::optional<EmulatedGripper> gripper_;
};

// The two files through which a person, or a test, acts on the scene and looks at it.
class UserEnd {
 public:
  UserEnd(const Cell& cell, const std::filesystem::path& folder, JobMonitor& monitor)
      : cell_(cell),
        folder_(folder),
        monitor_(monitor),
        fifo_(folder.empty() ? -1
                             : open((folder / "user").c_str(), O_RDWR | O_NONBLOCK | O_CLOEXEC)) {}

  // Returns the order that it has carried out, if any.
  std::string serve(Simulator& simulator) {
    constexpr Duration kScenePeriod = 100ms;
    constexpr std::size_t kMaxOrders = 4096;
    if (folder_.empty()) return {};
    if (simulator.now() >= next_look_) {
      next_look_ = simulator.now() + kScenePeriod;
      write_scene(scene_of(simulator, cell_).dump());
      std::array<char, kMaxOrders> bytes{};
      const ssize_t size = read(fifo_.get(), bytes.data(), bytes.size());
      if (size > 0) orders_.append(bytes.data(), size);
    }
    const std::size_t end =
        orders_.size() > 2 * kMaxOrders ? orders_.size() - 1 : orders_.find('\n');
    if (end == std::string::npos) return {};
    std::string order = orders_.substr(0, end);
    orders_.erase(0, end + 1);
    try {
      obey_user(simulator, cell_, order);
      return order;
    } catch (const InputError& error) {
      monitor_.warn(error.what());
      return {};
    }
  }

 private:
  // Whole, and without waiting for the disk.
  void write_scene(const std::string& text) const {
    std::ofstream(folder_ / "scene.new") << text << '\n';
    std::error_code ignored;
    std::filesystem::rename(folder_ / "scene.new", folder_ / "scene.json", ignored);
  }

  const Cell& cell_;
  std::filesystem::path folder_;
  JobMonitor& monitor_;
  Descriptor fifo_;
  Time next_look_{};
  std::string orders_;
};

EmulatorVerdict::Parts count_parts(const Conveyor& conveyor) {
  EmulatorVerdict::Parts parts;
  for (const Conveyor::Part& part : conveyor.ended()) {
    ++parts.ended;
    if (part.fate != Conveyor::Fate::kPlaced) continue;
    ++parts.placed;
    if (part.offset) parts.max_offset = std::max(parts.max_offset.value_or(0), *part.offset);
    if (part.twist) parts.max_twist = std::max(parts.max_twist.value_or(0), std::abs(*part.twist));
  }
  return parts;
}

}  // namespace

EmulatorVerdict run_emulated_world(const Cell& cell, const CellRobot& host, const FaultPlan& faults,
                                   const EmulatedPorts& ports,
                                   const std::function<bool(double)>& go_on, JobMonitor& monitor) {
  Port& port = ports.drive;
  Simulator simulator(*cell.rig, cell.seed);
  EmulatedCameras cameras(cell, faults, ports.streams);
  TappedDrive tapped(simulator.drive());
  EmulatedMotors motors(*host.drive, tapped, faults);
  GripperEnd gripper(host.gripper.get(), ports);
  const Conveyor* conveyor = conveyor_of(simulator.actor());
  EmulatedLine line(motors, static_cast<std::uint32_t>(cell.seed));
  EmulatorScorer scorer(cell.robot().joint_limits);
  UserEnd user(cell, ports.user_folder, monitor);
  const bool self_starting = cell.rig->motion || (cell.rig->actor && ports.user_folder.empty());
  cameras.add({{}, tapped.last});

  const RealTimePriority priority;
  const Duration origin = real_now().time_since_epoch();
  Time heard = Time{} - kHostGone;
  bool new_host = false;
  while (go_on(to_seconds(simulator.now()))) {
    const Bytes bytes =
        port.receive(std::min(line.next_arrival(), simulator.now() + kStep) + origin);
    const Time now = real_now() - origin;
    if (!bytes.empty()) {
      new_host = new_host || now - heard >= kHostGone;
      heard = now;
      line.from_host(bytes, now);
    }
    gripper.serve(bytes, now);
    // The device hears first, so that a pause of this process is not taken for the host's.
    while (const auto answer = line.to_host(now)) port.send(*answer);
    if (now < simulator.now() + kStep) continue;

    // Likewise, the motors' clock takes a long pause in short steps.
    const Time time = std::min(now, simulator.now() + 10 * kStep);
    simulator.advance_to(time);
    if (conveyor != nullptr) {
      motors.part_held = conveyor->holds_part();
      motors.belt_travel = conveyor->travel();
    }
    tapped.gripper = gripper.update(time, motors.part_held);
    motors.update(time);
    // Each host gets the target's motion from its start, once the robot can follow.
    const bool starts_motion = self_starting && motors.ready() && std::exchange(new_host, false);
    if (starts_motion) {
      simulator.start_motion(time);
      scorer.start_motion(time, simulator.motion_duration());
    }
    cameras.add({time, tapped.last, starts_motion, motors.first_powered(), user.serve(simulator)});
    scorer.watch(simulator, heard);
  }

  EmulatorVerdict verdict = scorer.verdict();
  for (std::size_t i = 0; i < motors.size(); ++i) verdict.motors_holding += motors.powered(i);
  if (conveyor != nullptr) verdict.parts = count_parts(*conveyor);
  return verdict;
}

}  // namespace parvis
