#include "calibration/samples_file.hpp"

#include <fmt/core.h>

#include "core/csv_writer.hpp"
#include "core/table.hpp"
#include "parvis/core/units.hpp"

namespace parvis {

SampleSet read_samples(const std::filesystem::path& path, std::span<const Axis> axes) {
  constexpr std::size_t kMaxSamples = 20000;
  constexpr std::array<const char*, kMaxJoints> kJoints{"q1", "q2", "q3", "q4", "q5", "q6"};
  const auto count = static_cast<int>(axes.size());
  std::vector<Column> wanted;
  wanted.reserve(2 * axes.size());
  for (int i = 0; i < count; ++i) wanted.push_back({kJoints.at(i), Quantity::kAngle});
  for (const Axis axis : axes) {
    const bool turn = axis == Axis::kPhi;
    wanted.push_back({info_of(axis).name, turn ? Quantity::kAngle : Quantity::kLength, turn});
  }
  const Table table = read_table(path, wanted, kMaxSamples);

  const auto turn = index_of(axes, Axis::kPhi);
  SampleSet set{{}, !turn || !table.columns[count + *turn].empty()};
  for (std::size_t row = 0; row < table.rows(); ++row) {
    RobotSample sample{Joints(count), Pose(count), static_cast<int>(table.lines[row])};
    for (int i = 0; i < count; ++i) {
      sample.q[i] = table.columns[i][row];
      sample.pose[i] = table.columns[count + i].empty() ? 0 : table.columns[count + i][row];
    }
    set.samples.push_back(sample);
  }
  return set;
}

void write_samples(const std::filesystem::path& path, const SampleSet& set,
                   std::span<const Axis> axes, Overwrite overwrite) {
  const auto measured = [&](Axis axis) { return axis != Axis::kPhi || set.turn_measured; };
  std::vector<std::string> headings;
  for (std::size_t i = 1; i <= axes.size(); ++i) headings.push_back(fmt::format("q{}_deg", i));
  for (const Axis axis : axes) {
    if (measured(axis)) headings.emplace_back(info_of(axis).column);
  }
  CsvWriter csv(path, headings, overwrite);
  for (const RobotSample& sample : set.samples) {
    for (const double angle : sample.q) csv.add(angle / kDeg, 7);
    for (int i = 0; i < std::ssize(axes); ++i) {
      if (measured(axes[i])) csv.add(sample.pose[i] / info_of(axes[i]).unit, 7);
    }
    csv.end_row();
  }
  csv.finish();
}

}  // namespace parvis
