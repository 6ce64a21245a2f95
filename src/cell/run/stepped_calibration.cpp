// The public Calibration. The procedures are written as plain sequences of moves, so each runs on a
// thread of its own, in lockstep with the caller's ticks.

#include <fmt/core.h>

#include <atomic>
#include <condition_variable>
#include <future>
#include <mutex>

#include "cell/calibrate/cell_views.hpp"
#include "cell/calibrate/latency.hpp"
#include "cell/calibrate/view_grid.hpp"
#include "cell/load/read_cell.hpp"
#include "parvis/cell/calibration.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

/// What the caller and the procedure share. Between a caller's ticks the procedure may compute, but
/// it takes inputs and gives outputs only within one.
struct Lockstep final : JobMonitor {
  enum class Turn { kStarting, kCaller, kProcedure, kOver };

  void progress(std::string_view /*stage*/, double done) override { share_done = done; }
  void warn(std::string_view message) override {
    const std::scoped_lock lock(mutex);
    warnings.emplace_back(message);
  }
  [[nodiscard]] bool interrupted() const override { return stop; }

  void pass_to(Turn next) {
    const std::scoped_lock lock(mutex);
    turn = next;
    changed.notify_all();
  }
  template <typename Ready>
  void await(Ready ready) {
    std::unique_lock lock(mutex);
    changed.wait(lock, ready);
  }

  std::mutex mutex;
  std::condition_variable changed;
  std::atomic<Turn> turn = Turn::kStarting;
  std::atomic<bool> stop = false;
  std::atomic<bool> abandoned = false;
  std::atomic<double> share_done = 0;
  std::array<PictureSize, kMaxCameras> sizes{};  // under the mutex
  std::vector<std::string> warnings;
  Inputs inputs;
  Outputs outputs;
};

class LockstepIo final : public CellIo {
 public:
  LockstepIo(Lockstep& shared, Duration period) : shared_(shared), period_(period) {
    shared_.pass_to(Lockstep::Turn::kCaller);
  }
  LockstepIo(const LockstepIo&) = delete;
  LockstepIo& operator=(const LockstepIo&) = delete;
  ~LockstepIo() override { shared_.pass_to(Lockstep::Turn::kOver); }

  void sense(Inputs& inputs) override {
    shared_.await([&] { return shared_.turn == Lockstep::Turn::kProcedure || shared_.abandoned; });
    if (shared_.abandoned) {
      inputs.time += period_;  // nobody listens any more: the procedure only has to come to its end
      return;
    }
    inputs.time = shared_.inputs.time;
    inputs.joints = shared_.inputs.joints;
    inputs.sightings = shared_.inputs.sightings;
    for (const Sighting& sighting : inputs.sightings) {
      if (sighting.camera < 0 || sighting.camera >= kMaxCameras || !sink_) continue;
      const std::scoped_lock lock(shared_.mutex);
      const PictureSize size = shared_.sizes[sighting.camera];
      sink_({sighting.camera, {sighting.time, size.width, size.height, 0, {}}, {}, {}});
    }
  }
  void act(const Outputs& outputs) override {
    shared_.outputs = outputs;
    shared_.pass_to(Lockstep::Turn::kCaller);
  }
  void set_frame_sink(FrameSink sink) override { sink_ = std::move(sink); }
  [[nodiscard]] bool ended() const override { return false; }
  [[nodiscard]] std::string fault_text() const override { return {}; }

 private:
  Lockstep& shared_;
  Duration period_;
  FrameSink sink_;
};

Calibration::Result carry_out(Calibration::Kind kind, const Cell& cell,
                              const CellIoOptions& options, JobMonitor& monitor) {
  Calibration::Result result;
  if (kind == Calibration::Kind::kViews) {
    const StoredViews views = run_view_grid(cell, options, monitor);
    std::ignore = fit_views(cell, views);
    result.views = format_views(views);
    return result;
  }
  for (const NamedTime& time : measure_latency(cell, options, monitor)) {
    if (!time.fit.rejection.empty()) {
      throw JobError(fmt::format("{}: {}", time.key, time.fit.rejection));
    }
    add_overrides(time, result.overrides);
  }
  return result;
}

}  // namespace

struct Calibration::Parts {
  explicit Parts(Cell read) : cell(std::move(read)) {}
  Parts(const Parts&) = delete;
  Parts& operator=(const Parts&) = delete;
  ~Parts() {
    shared.stop = shared.abandoned = true;
    shared.pass_to(Lockstep::Turn::kOver);
    if (result.valid()) result.wait();
  }

  Cell cell;
  Lockstep shared;
  std::vector<CameraPipeline> cameras;
  std::shared_future<Result> result;
};

Calibration::Calibration(Kind kind, const std::string& cell,
                         const std::vector<std::string>& overrides)
    : parts_(std::make_unique<Parts>(read_cell(Settings::load(cell, overrides)))) {
  Parts& parts = *parts_;
  const Section& root = parts.cell.settings.root();
  if (parts.cell.robots.size() > 1) root.fail("robots", "a Calibration moves one robot");
  if (parts.cell.simulated_drive()) {
    root.section("drive").fail("type",
                               "a Calibration drives your own motors, so it needs \"custom\"");
  }
  require_joint_limits(parts.cell);

  CellIoOptions options;
  options.open = [&parts, tick = period()](const DetectorSelection& selection) {
    for (int i = 0; i < std::ssize(parts.cell.cameras); ++i) {
      parts.cameras.emplace_back(parts.cell, i, selection, parts.shared);
    }
    return std::make_unique<LockstepIo>(parts.shared, tick);
  };
  parts.result = std::async(std::launch::async, [&parts, kind, options] {
    try {
      return carry_out(kind, parts.cell, options, parts.shared);
    } catch (...) {
      parts.shared.pass_to(Lockstep::Turn::kOver);
      throw;
    }
  });
  parts.shared.await([&] { return parts.shared.turn != Lockstep::Turn::kStarting; });
  if (done()) std::ignore = result();  // throws why it could not start
}

Calibration::Calibration(Calibration&&) noexcept = default;
Calibration& Calibration::operator=(Calibration&&) noexcept = default;
Calibration::~Calibration() = default;

Duration Calibration::period() const noexcept { return from_seconds(parts_->cell.model().period); }

const Sightings& Calibration::look(int camera, const Frame& frame) {
  if (camera < 0 || camera >= std::ssize(parts_->cameras)) {
    throw InputError(fmt::format("there is no camera {}: the cell has {}, counted from 0", camera,
                                 parts_->cameras.size()));
  }
  const Sightings& sightings = parts_->cameras[camera].process(frame);
  const std::scoped_lock lock(parts_->shared.mutex);
  parts_->shared.sizes[camera] = {frame.width, frame.height};
  return sightings;
}

const Outputs& Calibration::tick(const Inputs& inputs) {
  Lockstep& shared = parts_->shared;
  std::unique_lock lock(shared.mutex);
  if (shared.turn == Lockstep::Turn::kCaller) {
    shared.inputs = inputs;
    if (inputs.stop || inputs.finish) shared.stop = true;
    shared.turn = Lockstep::Turn::kProcedure;
    shared.changed.notify_all();
    shared.changed.wait(lock, [&] { return shared.turn != Lockstep::Turn::kProcedure; });
  }
  return shared.outputs;
}

double Calibration::progress() const noexcept {
  return done() ? 1 : parts_->shared.share_done.load();
}

bool Calibration::done() const noexcept { return parts_->shared.turn == Lockstep::Turn::kOver; }

Calibration::Result Calibration::result() {
  if (!done()) throw JobError("the calibration is not done; go on ticking until done()");
  Result result = parts_->result.get();
  result.warnings = parts_->shared.warnings;
  return result;
}

}  // namespace parvis
