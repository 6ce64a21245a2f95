#include "tracking/track.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/median.hpp"
#include "core/table.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

enum : std::size_t { kT, kX, kY, kZ, kPhi };

constexpr std::size_t kMaxPoints = 2'000'000;
constexpr double kMaxMetres = 1e4;
constexpr double kMaxSeconds = 1e7;

Column coordinate(const std::string& name, Quantity quantity, bool optional) {
  return {name, quantity, optional, true, {"pos_" + name, "position_" + name, name + "_position"}};
}

// Checks the present row against the one before. Returns false if it only repeats it.
bool follows(const TableReader& reader, const Track& track, const TrackPoint& point) {
  const TrackPoint& last = track.points.back();
  if (point.t == last.t && point.position == last.position && point.phi == last.phi) return false;
  if (point.t < last.t) {
    reader.fail(
        fmt::format("the row is out of order: its time, {:.13g} s, is before line {}'s, "
                    "{:.13g} s; sort the rows by time",
                    reader.number(kT), last.line, track.start_time + last.t));
  }
  if (point.t < last.t + 1e-7) {
    reader.fail(
        fmt::format("the row has the time of line {}, {:.13g} s, but another position; "
                    "remove one, or write the times with more decimals",
                    last.line, reader.number(kT)));
  }
  if (point.t > kMaxSeconds) {
    reader.fail(
        fmt::format("the track lasts over {:g} s; is the unit of time right?", kMaxSeconds));
  }
  return true;
}

}  // namespace

std::size_t Track::step_at(double t) const noexcept {
  const auto after =
      std::ranges::upper_bound(points.begin() + 1, points.end() - 1, t, {}, &TrackPoint::t);
  return after - points.begin() - 1;
}

Eigen::Vector3d Track::position_at(double t) const noexcept {
  const std::size_t step = step_at(t);
  const TrackPoint& a = points[step];
  const TrackPoint& b = points[step + 1];
  return a.position + std::clamp((t - a.t) / (b.t - a.t), 0.0, 1.0) * (b.position - a.position);
}

double Track::median_step() const {
  std::vector<double> steps(points.size() - 1);
  for (std::size_t i = 0; i < steps.size(); ++i) steps[i] = points[i + 1].t - points[i].t;
  return median_in_place(steps);
}

Track read_track(const std::filesystem::path& path) {
  TableReader reader(
      path, {{.name = "t", .quantity = Quantity::kTime, .other_names = {"time", "timestamp"}},
             coordinate("x", Quantity::kLength, false),
             coordinate("y", Quantity::kLength, false),
             coordinate("z", Quantity::kLength, true),
             coordinate("phi", Quantity::kAngle, true)});
  Track track{
      .name = path.string(), .points = {}, .has_z = reader.has(kZ), .has_phi = reader.has(kPhi)};
  while (reader.next()) {
    TrackPoint point{
        .position = {reader.number(kX), reader.number(kY), track.has_z ? reader.number(kZ) : 0},
        .phi = track.has_phi ? reader.number(kPhi) : 0,
        .line = reader.line()};
    if (point.position.head(track.has_z ? 3 : 2).array().isNaN().all()) continue;
    if (point.position.hasNaN() || std::isnan(point.phi)) {
      reader.fail("a coordinate is empty or not a number; give them all, or none for a gap");
    }
    if (point.position.cwiseAbs().maxCoeff() > kMaxMetres) {
      reader.fail(fmt::format("the position is over {:g} m away; is its unit right?", kMaxMetres));
    }
    if (track.points.size() == kMaxPoints) {
      reader.fail(fmt::format("over the limit of {} rows", kMaxPoints));
    }
    if (track.points.empty()) track.start_time = reader.number(kT);
    point.t = reader.number(kT) - track.start_time;
    if (track.points.empty() || follows(reader, track, point)) track.points.push_back(point);
  }
  if (track.points.size() < 2) {
    throw InputError(fmt::format("{}: a track needs at least two rows with a position, but has {}",
                                 track.name, track.points.size()));
  }
  return track;
}

}  // namespace parvis
