#pragma once

#include "cell/cameras/camera_pipeline.hpp"

namespace parvis {

struct CellIoOptions {
  DetectorSelection selection{};
  /// Varies a simulator's noise, so that a calibration and a run do not share theirs.
  std::uint64_t stream = 0;
  /// A real robot moves only if the user has consented, or does when asked.
  bool consented = false;
  std::function<bool(const std::string& question)> ask{};
  /// Simulated time keeps to the wall clock, so that a person can take part.
  bool paced = false;
  /// The user's own, one for each robot whose drive's type is "custom". They outlive the CellIo.
  std::vector<Drive*> custom_drives{};
  /// Steppers are homed if they need it; with this, in any case.
  bool home_again = false;
  /// Takes the place of the cell's own cameras and drives.
  std::function<std::unique_ptr<CellIo>(const DetectorSelection&)> open{};
};

/// Opens the cell's cameras and drive. A simulated target appears only if it is looked for.
[[nodiscard]] std::unique_ptr<CellIo> open_cell_io(const Cell& cell, const CellIoOptions& options,
                                                   JobMonitor& monitor);

/// In simulated time, as fast as it computes: the simulated robot, with simulated or recorded
/// cameras.
[[nodiscard]] std::unique_ptr<CellIo> open_simulated_io(const Cell& cell,
                                                        const CellIoOptions& options,
                                                        JobMonitor& monitor);

/// By the wall clock, with a thread for each camera: a real robot, or the simulated one with a live
/// camera. The thread that calls `sense` gets real-time priority.
[[nodiscard]] std::unique_ptr<CellIo> open_real_time_io(const Cell& cell,
                                                        const CellIoOptions& options,
                                                        JobMonitor& monitor);

/// Throws InputError if the cell lacks what a real robot needs before it may move.
void require_joint_limits(const Cell& cell);
/// Likewise, and unless the user has consented to that, or does when asked.
void require_consent(const Cell& cell, const CellIoOptions& options);

}  // namespace parvis
