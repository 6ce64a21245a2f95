#pragma once

#include "live/live_page.hpp"
#include "setup/cell_draft.hpp"
#include "setup/workbench.hpp"

namespace parvis {

struct TouchSession;

/// All that the set-up page's orders work on. Orders come one at a time, but for those that stop
/// the robot or keep it going; the Workbench's jobs run beside them.
class SetupDesk {
 public:
  SetupDesk(const std::optional<std::string>& cell, JobMonitor& console);

  /// After an edit: tells the page, and has the cameras look for what the cell now names.
  void refresh(bool reopen_cameras = false);
  /// Does `work`, which opens the robot and the cameras itself, as the Workbench's job `name`.
  void start_with_cameras(const std::string& name, std::function<Findings()> work);
  /// Throws InputError unless the robot is simulated, or its reach has been declared clear.
  void require_consent(const Cell& cell) const;
  /// Likewise, or if a joint's direction is still to be confirmed. Clears the drive after a stop.
  void require_may_move(const Cell& cell);
  /// Whether the page began this file, whose untaught values are then only a preset's.
  [[nodiscard]] bool fresh() const { return results.done("fresh"); }

  /// What changes only with the file.
  struct Summary {
    int revision = 0;
    std::optional<CellRobot> robot{};
    nlohmann::json cell{};
  };
  /// A run that the page has started, and its live page.
  struct Run {
    std::shared_ptr<const Cell> cell;
    std::shared_ptr<LivePage> page;
  };

  std::atomic<std::shared_ptr<const Summary>> summary;
  std::atomic<std::shared_ptr<const Run>> run;
  std::atomic<std::shared_ptr<TouchSession>> touching;
  std::atomic<bool> consented = false;
  std::atomic<bool> needs_clearing = false;  ///< The drive may have latched a fault.
  CellDraft draft;
  StepResults results;
  CameraWatch cameras;
  Workbench bench;  // Last, since its jobs use the rest.
};

/// Returns what to tell the user. Throws an Error to refuse.
using SetupOrder = std::function<std::string(SetupDesk&, const nlohmann::json& details)>;
using SetupOrders = std::map<std::string, SetupOrder>;

// A file each.
[[nodiscard]] SetupOrders cell_orders();
[[nodiscard]] SetupOrders motor_orders();
[[nodiscard]] SetupOrders sight_orders();
[[nodiscard]] SetupOrders touch_orders();
[[nodiscard]] SetupOrders run_orders();

/// The presets that a cell can be begun from, with their values.
[[nodiscard]] nlohmann::json starting_points();
/// What the cameras show of `cell` while nothing else has them.
[[nodiscard]] CameraWatch::Finder preview_finder(const Cell& cell, int camera);
[[nodiscard]] nlohmann::json touch_json(TouchSession& session);
/// The cell that the motors are switched on with.
[[nodiscard]] Cell jogging_cell(const SetupDesk& desk);

}  // namespace parvis
