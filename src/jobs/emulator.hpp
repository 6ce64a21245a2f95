#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/files.hpp"
#include "core/job_monitor.hpp"

namespace parvis {

struct EmulatorOptions {
  std::string cell;
  std::vector<std::string> overrides;
  std::filesystem::path folder;  ///< Where the cell that points at the emulator is written.
  Overwrite overwrite = Overwrite::kRefuse;
  bool udp = false;
  /// Nothing is measured for the host, and a user acts on the scene through files in the folder.
  bool uncalibrated = false;
  std::vector<std::string> faults;  ///< As parse_fault reads them.
  std::optional<double> duration;
};

/// Where the emulated devices are.
struct EmulatorAddresses {
  std::filesystem::path cell;
  std::string drive_type;
  std::string port;
  std::vector<std::pair<std::string, std::string>> cameras;  ///< Names and URLs.
  std::vector<std::string> remote_cameras{};                 ///< Those that need a node.
};

/// What the emulated robot really did, which the program that drove it cannot know.
struct EmulatorVerdict {
  /// From tool to goal, in the second half of the target's last motion, while a host drove.
  std::optional<double> rms_error;
  /// From the host's last byte until the joints stood still. Empty if they never moved.
  std::optional<double> stop_time;
  double top_speed = 0;  ///< Of any joint.
  bool limit_crossed = false;
  bool standing = true;
  int motors_holding = 0;

  struct Parts {
    int ended = 0;  ///< Those that have left the belt or the cup.
    int placed = 0;
    /// Of those in trays, from their pockets' centres and angles.
    std::optional<double> max_offset{};
    std::optional<double> max_twist{};
  };
  std::optional<Parts> parts;  ///< Of a `pick` task.
};

/// Runs a cell's simulated robot in real time, behind its drive's protocol and its cameras'
/// streams, until the duration is over or the observer is interrupted. Calls `ready` once a host
/// can connect. The files that it wrote are removed at the end, as their addresses are then void.
[[nodiscard]] EmulatorVerdict emulate(const EmulatorOptions& options, JobMonitor& monitor,
                                      const std::function<void(const EmulatorAddresses&)>& ready);

}  // namespace parvis
