#include "setup/workbench.hpp"

#include <fmt/format.h>

#include "devices/drives/drive_options.hpp"
#include "devices/io/port.hpp"
#include "jobs/scene_user.hpp"
#include "setup/simulated_scene.hpp"

namespace parvis {

using namespace std::chrono_literals;

namespace {
constexpr const char* kJog = "jog";
constexpr const char* kOperatorsStop = "the operator asked for a stop";
}  // namespace

// Passes everything on, and shows the page what goes by. It never waits for a lock.
class Workbench::WatchedIo final : public CellIo {
 public:
  WatchedIo(Workbench& bench, std::shared_ptr<const Cell> cell, const CellIoOptions& options,
            bool for_jogging)
      : bench_(bench),
        cell_(std::move(cell)),
        io_(open_cell_io(*cell_, options, bench)),
        skips_(!options.paced && !cell_->real_time()),
        for_jogging_(for_jogging) {
    WatchedIo::set_frame_sink({});
    if (for_jogging && io_->simulator() != nullptr) stage_for_setup(*io_->simulator(), *cell_);
  }

  void sense(Inputs& inputs) override {
    if (for_jogging_) io_->set_looking(bench_.cameras_.wanted());
    io_->sense(inputs);
    if (for_jogging_) inputs.sightings.clear();
    now_ = to_seconds(inputs.time);
    q_ = inputs.joints[0].position;
  }

  void act(const Outputs& outputs) override {
    io_->act(outputs);
    const std::unique_lock lock(bench_.mutex_, std::try_to_lock);
    if (!lock) return;
    Status& status = bench_.status_;
    status.robot = outputs.robots[0];
    status.q = q_;
    if (skips_) status.skipped += now_ - std::exchange(counted_, now_);
    Simulator* simulator = io_->simulator();
    if (simulator == nullptr || skips_) return;
    for (const auto& action : std::exchange(bench_.actions_, {})) action(*simulator, *cell_);
    if (now_ < next_scene_) return;
    status.scene = scene_of(*simulator, *cell_);
    next_scene_ = now_ + 0.05;
  }

  void set_frame_sink(FrameSink sink) override {
    io_->set_frame_sink([this, sink = std::move(sink)](AnnotatedFrame annotated) {
      bench_.cameras_.offer(annotated);
      if (sink && !for_jogging_) sink(std::move(annotated));
    });
  }
  void set_looking(bool looking) override {
    if (!for_jogging_) io_->set_looking(looking);
  }

  void clear_faults() override { io_->clear_faults(); }
  void park() override { io_->park(); }
  std::string diagnose() override { return io_->diagnose(); }
  DriveSensors sensors() const noexcept override { return io_->sensors(); }
  bool ended() const override { return io_->ended(); }
  std::string fault_text() const override { return io_->fault_text(); }
  std::optional<GroundTruth> truth() const override { return io_->truth(); }
  Simulator* simulator() override { return io_->simulator(); }
  std::optional<double> motion_duration() const override { return io_->motion_duration(); }
  std::optional<Timing> timing() const override { return io_->timing(); }

 private:
  Workbench& bench_;
  std::shared_ptr<const Cell> cell_;
  std::unique_ptr<CellIo> io_;
  bool skips_;
  bool for_jogging_;
  double now_ = 0;
  double counted_ = 0;
  double next_scene_ = 0;
  Joints q_;
};

Workbench::Workbench(CameraWatch& cameras, StepResults& results, JobMonitor& console)
    : cameras_(cameras),
      results_(results),
      console_(console),
      thread_([this](const std::stop_token& quit) { run(quit); }) {}

Workbench::~Workbench() {
  stop_ = true;
  thread_ = {};
}

CellIoOptions Workbench::watched(const Cell& cell, bool paced) {
  return {.open = [this, own = std::make_shared<const Cell>(cell),
                   paced](const DetectorSelection& selection) {
    return std::make_unique<WatchedIo>(
        *this, own,
        CellIoOptions{
            .selection = selection, .stream = paced ? 0U : 1U, .consented = true, .paced = paced},
        false);
  }};
}

void Workbench::enqueue(Job job) {
  constexpr std::size_t kMaxWaitingSteps = 2;
  const std::scoped_lock lock(mutex_);
  if (!status_.stopped.empty()) throw InputError("the robot is stopped; clear the stop first");
  const bool jogging = job.name == kJog;
  const auto in_the_way = [&](const std::string& name) {
    return !name.empty() && !(jogging && name == kJog);
  };
  if (in_the_way(status_.job) || jobs_.size() > kMaxWaitingSteps)
    throw InputError("the robot is busy");
  if (jogging && !status_.on) throw InputError("switch the motors on first");
  status_.job = job.name;
  status_.stage.clear();
  status_.refusal.clear();
  jobs_.push_back(std::move(job));
  called_ = true;
  changed_.notify_all();
}

void Workbench::start(const std::string& name, std::function<Findings()> work) {
  enqueue({name, [this, name, work = std::move(work)] {
             close_robot();
             results_.forget({name});
             Findings findings = work();
             const std::scoped_lock lock(mutex_);
             std::ranges::move(warnings_, std::back_inserter(findings));
             if (!findings.empty()) results_.report(name, findings);
           }});
}

void Workbench::switch_on(Cell cell, bool home_again) {
  // The cameras are the CameraWatch's, but for the simulator's own.
  std::erase_if(cell.cameras, [](const CameraConfig& camera) { return !camera.simulated(); });
  start("power", [this, own = std::make_shared<const Cell>(std::move(cell)), home_again] {
    const CellIoOptions options{.selection = {.target = false, .tool = false},
                                .consented = true,
                                .paced = true,
                                .home_again = home_again};
    Cell blind = *own;
    blind.cameras.clear();
    const auto open = [&](const DetectorSelection&) {
      return std::make_unique<WatchedIo>(*this, own, options, true);
    };
    jogger_ = std::make_unique<Jogger>(std::move(blind), 0, CellIoOptions{.open = open}, *this);
    jogger_->come_in();
    const Joints degrees = jogger_->state().position / kDeg;
    const bool homes = own->drive() != nullptr && own->drive()->arms() == MotorKind::kStepper;
    return Findings{
        {Finding::kFine, fmt::format("{}the motors came on with the joints at {:.1f}°",
                                     homes ? "it is homed, and " : "", fmt::join(degrees, "°, "))}};
  });
}

void Workbench::jog(std::function<void(Jogger&)> move) {
  enqueue({kJog, [this, move = std::move(move)] {
             if (jogger_) move(*jogger_);
           }});
}

void Workbench::switch_off() {
  if (status().on) enqueue({"off", [this] { close_robot(); }});
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return status_.job != "off"; });
}

void Workbench::hold(double id, const std::function<std::vector<Pose>(const Jogger&)>& way,
                     double speed, bool ends_at_edge) {
  constexpr Duration kLease = 100ms;
  held_until_ = real_now() + kLease;
  if (held_id_.exchange(id) == id) return;
  jog([=, this](Jogger& jogger) {
    const auto held = [&] { return held_id_ == id && real_now() < held_until_.load(); };
    const auto reached = [&](const Pose& goal) { return jogger.move_while(goal, speed, held); };
    if (std::ranges::all_of(way(jogger), reached)) {
      if (ends_at_edge) throw JobError("that is as far as the robot may go this way");
    } else if (double lapsed = id; held_until_.load() != Time{}) {
      held_id_.compare_exchange_strong(lapsed, -1);  // a page that has only stalled may go on
    }
  });
}

void Workbench::stop() {
  stop_ = true;
  const std::scoped_lock lock(mutex_);
  if (status_.stopped.empty()) status_.stopped = kOperatorsStop;
}

void Workbench::clear() {
  const std::scoped_lock lock(mutex_);
  if (!status_.stopped.empty() && (status_.on || !status_.job.empty()))
    throw InputError("the robot does not stand yet");
  status_.stopped.clear();
  stop_ = false;
}

void Workbench::reach_in(std::function<void(Simulator&, const Cell&)> action) {
  const std::scoped_lock lock(mutex_);
  if (actions_.size() < 16) actions_.push_back(std::move(action));
}

Workbench::Status Workbench::status() const {
  const std::scoped_lock lock(mutex_);
  return status_;
}

void Workbench::progress(std::string_view stage, double done) {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock) return;
  status_.stage = stage;
  status_.done = done;
}

void Workbench::warn(std::string_view message) {
  const std::scoped_lock lock(mutex_);
  if (std::ranges::count(warnings_, message, &Finding::text) == 0 && warnings_.size() < 10) {
    warnings_.push_back({Finding::kWarning, std::string(message)});
  }
}

void Workbench::close_robot() {
  jogger_.reset();
  const std::scoped_lock lock(mutex_);
  status_.on = false;
  actions_.clear();
}

void Workbench::fail(const Job& job, const std::string& why, bool stops) {
  if (stops || job.name != kJog) close_robot();
  if (job.name != kJog && !stop_) results_.report(job.name, {{Finding::kProblem, why}});
  const std::scoped_lock lock(mutex_);
  jobs_.clear();
  if (stops && status_.stopped.empty()) status_.stopped = why;
  if (!stops && job.name == kJog) status_.refusal = why;
}

void Workbench::attempt(const Job& job) {
  try {
    if (!interrupted() || job.name == kJog) job.work();
  } catch (const SafetyStop& stop) {
    fail(job, stop.what(), true);
  } catch (const std::exception& error) {
    fail(job, error.what(), false);
  }
}

void Workbench::run(const std::stop_token& quit) {
  while (!quit.stop_requested()) {
    std::unique_lock lock(mutex_);
    status_.on = jogger_ != nullptr;
    if (jobs_.empty()) status_.job.clear();
    changed_.notify_all();
    if (!jogger_ && !changed_.wait(lock, quit, [&] { return !jobs_.empty(); })) break;
    Job job{kJog, [this] { jogger_->wait([this] { return called_.load(); }); }};
    if (!jobs_.empty()) {
      job = std::move(jobs_.front());
      jobs_.pop_front();
    }
    called_ = !jobs_.empty();
    warnings_.clear();
    lock.unlock();
    attempt(job);
  }
  jogger_.reset();
}

}  // namespace parvis
