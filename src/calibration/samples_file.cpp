#include "calibration/samples_file.hpp"

#include "core/csv_writer.hpp"
#include "core/table.hpp"
#include "parvis/core/units.hpp"

namespace parvis {

SampleSet read_samples(const std::filesystem::path& path, bool planar) {
  constexpr std::size_t kMaxSamples = 20000;
  const Table table =
      read_table(path,
                 {{"q1", Quantity::kAngle},
                  {"q2", Quantity::kAngle},
                  {"q3", Quantity::kAngle},
                  {"x", Quantity::kLength},
                  {"y", Quantity::kLength},
                  planar ? Column{"phi", Quantity::kAngle, true} : Column{"z", Quantity::kLength}},
                 kMaxSamples);
  const auto& columns = table.columns;
  SampleSet set{{}, !columns[5].empty()};
  for (std::size_t i = 0; i < table.rows(); ++i) {
    set.samples.push_back(
        {Eigen::Vector3d(columns[0][i], columns[1][i], columns[2][i]),
         Eigen::Vector3d(columns[3][i], columns[4][i], set.turn_measured ? columns[5][i] : 0),
         static_cast<int>(table.lines[i])});
  }
  return set;
}

void write_samples(const std::filesystem::path& path, const SampleSet& set, bool planar,
                   Overwrite overwrite) {
  std::vector<std::string> headings{"q1_deg", "q2_deg", "q3_deg", "x_mm", "y_mm"};
  const bool third = !planar || set.turn_measured;
  if (third) headings.emplace_back(planar ? "phi_deg" : "z_mm");
  CsvWriter csv(path, headings, overwrite);
  for (const RobotSample& sample : set.samples) {
    for (const double angle : sample.q) csv.add(angle / kDeg, 7);
    csv.add(sample.pose[0] / kMm, 7).add(sample.pose[1] / kMm, 7);
    if (third) csv.add(sample.pose[2] / (planar ? kDeg : kMm), 7);
    csv.end_row();
  }
  csv.finish();
}

}  // namespace parvis
