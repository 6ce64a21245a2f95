#include "cell/setups/pick_sensors.hpp"

#include <fmt/core.h>

#include "core/text.hpp"
#include "devices/drives/belt_counter.hpp"
#include "devices/drives/drive_options.hpp"
#include "sim/conveyor.hpp"
#include "sim/simulator.hpp"

namespace parvis {
namespace {

class BeltEncoder final : public RunHook {
 public:
  explicit BeltEncoder(EncoderSpec spec) : spec_(std::move(spec)) {}

  // Before the torque comes on.
  void prepare(DetectorSelection& /*selection*/) override {
    if (spec_.baud != 0) counter_.emplace(open_serial(spec_.source, spec_.baud));
  }
  void start(CellIo& io, const std::filesystem::path& /*folder*/) override {
    io_ = &io;
    if (Simulator* simulator = io.simulator()) conveyor_ = conveyor_of(simulator->actor());
  }

  void before_tick(Inputs& inputs) noexcept override {
    std::optional<double> counts;
    if (counter_) {
      counts = counter_->poll();
    } else if (conveyor_ != nullptr) {
      counts = std::floor(conveyor_->travel() / spec_.count);
    } else {
      counts = io_->sensors().belt;
    }
    if (counts) inputs.belt = BeltReading{inputs.time, *counts * spec_.count};
    heard_ = heard_ || counts;
  }

  bool needs_wall_clock() const override { return spec_.source != "sim"; }
  std::optional<std::string> failure() const override {
    if (heard_) return {};
    return fmt::format("the belt's encoder on {} never sent a count; check task.belt.baud",
                       spec_.source);
  }

 private:
  EncoderSpec spec_;
  std::optional<BeltCounter> counter_;
  const CellIo* io_ = nullptr;
  const Conveyor* conveyor_ = nullptr;
  bool heard_ = false;
};

// A vacuum switch, or the like. The simulator stands in for any kind.
class PartSensor final : public RunHook {
 public:
  void start(CellIo& io, const std::filesystem::path& /*folder*/) override {
    io_ = &io;
    if (Simulator* simulator = io.simulator()) conveyor_ = conveyor_of(simulator->actor());
  }
  void before_tick(Inputs& inputs) noexcept override {
    inputs.part_held = conveyor_ != nullptr ? conveyor_->holds_part() : io_->sensors().part;
  }

 private:
  const CellIo* io_ = nullptr;
  const Conveyor* conveyor_ = nullptr;
};

}  // namespace

RunHooks make_pick_sensors(const Cell& cell, const EncoderSpec& encoder) {
  RunHooks hooks;
  if (encoder.source != "none") hooks.push_back(std::make_shared<BeltEncoder>(encoder));
  // A simulated cup cannot grip what a recording shows.
  const bool can_grip = !cell.simulated_drive() || cell.cameras.front().simulated();
  const Section gripper = cell.settings.root().section("gripper");
  if (can_grip && gripper.has("sensor") && lower_case(gripper.text("sensor")) != "none") {
    hooks.push_back(std::make_shared<PartSensor>());
  }
  return hooks;
}

EncoderSpec read_encoder(const Section& belt, const Cell& cell) {
  EncoderSpec spec{belt.text("encoder", "none")};
  belt.allow({"baud", "counts_per_mm"});
  if (spec.source == "none") return spec;
  // The simulator stands in for a board's encoder, as it does for the board.
  const bool on_board = spec.source == "drive" && cell.drive() != nullptr &&
                        cell.drive()->arms() != MotorKind::kMeasured;
  if (spec.source == "drive" && !cell.real_time()) spec.source = "sim";
  const bool simulated = spec.source == "sim";
  if (simulated ? cell.real_time() : !on_board && spec.source.find('/') == std::string::npos) {
    belt.fail("encoder", fmt::format("must be \"none\", a serial port such as \"/dev/ttyACM1\", "
                                     "\"drive\" with drive.motors, or, in a "
                                     "simulated cell, \"sim\"; found \"{}\"",
                                     spec.source));
  }
  if (!simulated && !on_board) {
    spec.source = belt.path("encoder");
    spec.baud = belt.integer("baud", {1200, 12e6}, 115'200);
  }
  const double counts =
      belt.number("counts_per_mm", {-1e3, 1e3}, simulated ? std::optional(20.0) : std::nullopt);
  if (std::abs(counts) < 0.5)
    belt.fail("counts_per_mm", "an encoder needs a count for each 2 mm at least");
  spec.count = kMm / counts;
  return spec;
}

}  // namespace parvis
