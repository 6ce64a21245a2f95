#include "cell/record/skeletons.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "core/table.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

constexpr double kMaxJointDistance = 50;  // m; more means another unit
constexpr double kMaxRecording = 1e6;
constexpr std::size_t kMaxPacketBytes = 16384;

// Sensors write zeros for a joint that they do not see.
Eigen::Vector3d seen_or_nan(const Eigen::Vector3d& point) {
  return point.allFinite() && !point.isZero(0) ? point : Eigen::Vector3d::Constant(std::nan(""));
}

std::vector<Column> skeleton_columns() {
  std::vector<Column> columns{{.name = "t",
                               .quantity = Quantity::kTime,
                               .optional = true,
                               .other_names = {"time", "timestamp"}},
                              {.name = "frame", .optional = true}};
  for (const SkeletonJoint& joint : kSkeletonJoints) {
    for (const char axis : {'x', 'y', 'z'}) {
      columns.push_back({.name = fmt::format("{}_{}", joint.name, axis),
                         .quantity = Quantity::kLength,
                         .may_be_blank = true,
                         .other_names = {fmt::format("{}_{}", joint.other_name, axis),
                                         fmt::format("{}_{}", lower_case(joint.name), axis)},
                         .assumed_unit = 1});
    }
  }
  return columns;
}

std::string plain_name(std::string_view name) {
  std::string plain = lower_case(name);
  std::erase(plain, '_');
  return plain;
}

Eigen::Vector3d read_packet_point(const nlohmann::json& value, const char* name) {
  if (value.is_null()) return Eigen::Vector3d::Zero();
  if (!value.is_array() || value.size() != 3 ||
      !std::ranges::all_of(value, [](const auto& item) { return item.is_number(); })) {
    throw InputError(fmt::format("{} is not [x, y, z]", name));
  }
  Eigen::Vector3d point(value[0].get<double>(), value[1].get<double>(), value[2].get<double>());
  if (point.norm() > kMaxJointDistance) throw InputError(fmt::format("{} is not in metres", name));
  return point;
}

}  // namespace

std::vector<Skeleton> read_skeletons(const std::filesystem::path& path, double frames_per_s) {
  const Table table = read_table(path, skeleton_columns());
  const bool timed = !table.columns[0].empty();
  const std::vector<double>& stamps = table.columns[timed ? 0 : 1];
  if (stamps.empty())
    throw InputError(fmt::format("{}: needs a column t_s or frame", path.string()));

  std::vector<Skeleton> skeletons(table.rows());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const auto fail = [&](std::string_view problem) {
      throw InputError(fmt::format("{}:{}: {}", path.string(), table.lines[row], problem));
    };
    const double t = (stamps[row] - stamps[0]) / (timed ? 1 : frames_per_s);
    if (row > 0 && stamps[row] < stamps[row - 1]) fail("this row is earlier than the one before");
    if (t > kMaxRecording) fail("the recording lasts over 1000000 s");
    skeletons[row].time = time_at(t);
    for (std::size_t column = 2; const SkeletonJoint& joint : kSkeletonJoints) {
      Eigen::Vector3d point;
      for (double& coordinate : point) coordinate = table.columns[column++][row];
      if (point.norm() > kMaxJointDistance) {
        fail(fmt::format("{0} is {1:.0f} m away; name the unit in each heading, as in {0}_x_mm",
                         joint.name, point.norm()));
      }
      skeletons[row].*joint.point = seen_or_nan(point);
    }
  }
  for (const SkeletonJoint& joint : kSkeletonJoints) {
    const auto shows = [&](const Skeleton& body) { return (body.*joint.point).allFinite(); };
    if (std::ranges::none_of(skeletons, shows)) {
      throw InputError(fmt::format("{}: no row has x, y and z of {}", path.string(), joint.name));
    }
  }
  return skeletons;
}

Skeleton parse_skeleton_packet(std::string_view packet) {
  if (packet.size() > kMaxPacketBytes) throw InputError("it is over 16 KiB long");
  const auto document = nlohmann::json::parse(packet, nullptr, false);
  if (!document.is_object()) throw InputError("it is not a JSON object");
  if (document.contains("format") && document["format"] != 1)
    throw InputError("its format is not 1");
  const auto joints = document.find("joints");
  if (joints == document.end() || !joints->is_object())
    throw InputError("it lacks \"joints\": {...}");

  Skeleton skeleton;
  for (const SkeletonJoint& joint : kSkeletonJoints) {
    const std::array names{plain_name(joint.name), plain_name(joint.other_name)};
    Eigen::Vector3d point = Eigen::Vector3d::Zero();
    for (const auto& [key, value] : joints->items()) {
      if (std::ranges::count(names, plain_name(key)) > 0)
        point = read_packet_point(value, joint.name);
    }
    skeleton.*joint.point = seen_or_nan(point);
  }
  return skeleton;
}

std::string SkeletonInbox::receive(std::string_view packet) {
  ++received_;
  try {
    mailbox_.post(parse_skeleton_packet(packet));
    return {};
  } catch (const InputError& error) {
    ++dropped_;
    const std::scoped_lock lock(mutex_);
    return last_fault_ = error.what();
  }
}

void SkeletonInbox::deliver(Inputs& inputs) noexcept {
  if (const auto skeleton = mailbox_.take()) {
    inputs.skeleton = skeleton;
    inputs.skeleton->time = inputs.time;
  }
}

void SkeletonInbox::summarize(nlohmann::ordered_json& summary) const {
  const std::scoped_lock lock(mutex_);
  auto& packets = summary["skeleton_packets"];
  packets = {{"received", received_.load()}, {"dropped", dropped()}};
  if (!last_fault_.empty()) packets["last_fault"] = last_fault_;
}

}  // namespace parvis
