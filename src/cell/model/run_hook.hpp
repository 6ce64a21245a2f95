#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>

#include "cell/model/cell_io.hpp"
#include "cell/model/detector_selection.hpp"

namespace parvis {

class AttemptTable;

/// Whatever feeds or watches a run from outside the tick: a page, a topic, a sensor, a scorer.
/// Its functions are called in the order below.
class RunHook {
 public:
  virtual ~RunHook() = default;

  /// Before any device is opened, and after the task has had its say.
  virtual void prepare(DetectorSelection& /*selection*/) {}
  /// `io` lasts until the last `after_tick` has returned.
  virtual void start(CellIo& /*io*/, const std::filesystem::path& /*run_folder*/) {}

  /// On the control thread: it must not wait, lock or allocate. It may set any of the Signals, but
  /// not take back a stop or a finish.
  virtual void before_tick(Inputs& /*inputs*/) noexcept {}
  /// In real time on the recorder's thread, a few milliseconds late; otherwise at once. What it
  /// throws ends the run in good order.
  virtual void after_tick(const Inputs& /*inputs*/, const Outputs& /*outputs*/,
                          const std::optional<GroundTruth>& /*truth*/,
                          const std::vector<AnnotatedFrame>& /*frames*/) {}

  /// The robots stand, and the devices are about to close.
  virtual void finish() {}
  virtual void summarize(nlohmann::ordered_json& /*summary*/) const {}
  /// Why the job failed although nothing broke, or nothing.
  [[nodiscard]] virtual std::optional<std::string> failure() const { return std::nullopt; }

  /// Whether somebody can clear a stop through it, so that a stop need not end the run.
  [[nodiscard]] virtual bool is_operator() const { return false; }
  /// Whether it deals with the real world, so that a simulation must keep to the wall clock.
  [[nodiscard]] virtual bool needs_wall_clock() const { return is_operator(); }
  /// The attempts that it keeps score of, if it does.
  [[nodiscard]] virtual const AttemptTable* attempts() const { return nullptr; }
};

using RunHooks = std::vector<std::shared_ptr<RunHook>>;

}  // namespace parvis
