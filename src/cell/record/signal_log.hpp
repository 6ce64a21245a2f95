#pragma once

#include "core/csv_writer.hpp"
#include "core/table.hpp"
#include "parvis/control/tick.hpp"

namespace parvis {

/// Writes signals.csv: the inputs that few runs have, or few ticks. A run without any has no file.
class SignalWriter {
 public:
  explicit SignalWriter(const std::filesystem::path& folder);

  void write(std::int64_t tick, const Inputs& inputs);
  void finish();

 private:
  void add_row(std::int64_t tick, Time time, std::string_view name, const RobotVector& values);

  std::filesystem::path path_;
  std::optional<CsvWriter> csv_;
  std::optional<Pose> goal_;
  std::optional<bool> part_held_;
};

class SignalReader {
 public:
  /// A goal has `axes` numbers.
  SignalReader(const std::filesystem::path& folder, int axes);

  /// Before the first `read`: whether a script led the run.
  [[nodiscard]] bool begins_with_order() const;
  /// Sets what signals.csv has of `signals`. Call it for each tick in turn.
  void read(std::int64_t tick, Signals& signals);

 private:
  void take_row(Signals& signals) const;

  std::optional<TableReader> table_;
  int axes_;
  bool row_waits_ = false;
};

}  // namespace parvis
