#pragma once

#include "cell/model/cell.hpp"
#include "cell/model/cell_io.hpp"
#include "cell/record/signal_log.hpp"
#include "core/csv_writer.hpp"
#include "core/table.hpp"

namespace parvis {

/// Rounds the joint readings, by 1e-16 at most, to values that survive being logged in degrees.
/// Call it before the tick, so that a replay gets the very same numbers.
void make_loggable(Inputs& inputs) noexcept;

/// Writes a run's log.csv, sightings.csv and signals.csv as it goes. Throws DeviceError if the disk
/// fails.
class RunLogWriter {
 public:
  RunLogWriter(const Cell& cell, const std::filesystem::path& folder);

  void write(const Inputs& inputs, const Outputs& outputs, const std::optional<GroundTruth>& truth);
  void finish();

 private:
  void write_sightings(const Inputs& inputs);
  void write_robot(const CellRobot& robot, const JointState& joints, const RobotOutputs& outputs);
  void add(const CellRobot& robot, const Joints& values, double unit, int decimals);
  void add(const CellRobot& robot, const std::optional<Pose>& pose);

  const Cell& cell_;
  CsvWriter sightings_;
  SignalWriter signals_;
  CsvWriter log_;
  std::int64_t tick_ = 0;
  Time flushed_{};
};

/// Reads them back, tick by tick, up to the last whole row.
class RunLogReader {
 public:
  RunLogReader(const Cell& cell, const std::filesystem::path& folder);

  /// False at the end. Each robot's command is as logged: in degrees, and empty if there was none.
  bool next(Inputs& inputs, std::vector<JointCommand>& commands_deg);

 private:
  [[nodiscard]] Joints take_joints(const CellRobot& robot, std::size_t& column) const;
  [[nodiscard]] Sighting sighting() const;

  const Cell& cell_;
  std::vector<std::string> cameras_;
  TableReader log_;
  TableReader sightings_;
  SignalReader signals_;
  bool sighting_waits_;
  std::int64_t tick_ = 0;
};

}  // namespace parvis
