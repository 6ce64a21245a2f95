#pragma once

#include <filesystem>

#include "calibration/geometry_fit.hpp"
#include "core/files.hpp"

namespace parvis {

struct SampleSet {
  std::vector<RobotSample> samples;
  bool turn_measured = true;  ///< False for a planar robot's file without phi_deg.
};

/// Reads q1_deg and so on, and a column for each axis, of which phi_deg may be absent. Other units
/// and spellings are as for every table. Throws InputError.
[[nodiscard]] SampleSet read_samples(const std::filesystem::path& path, std::span<const Axis> axes);

/// Throws as write_file does.
void write_samples(const std::filesystem::path& path, const SampleSet& set,
                   std::span<const Axis> axes, Overwrite overwrite);

}  // namespace parvis
