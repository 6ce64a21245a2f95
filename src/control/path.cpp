#include "control/path.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {

using Eigen::Vector3d;
using Eigen::Vector4d;

/// x, y, z and φ as functions of one parameter.
class Path::Curve {
 public:
  struct Point {
    Vector4d value = Vector4d::Zero();
    Vector4d first = Vector4d::Zero();  ///< Derivatives by the parameter.
    Vector4d second = Vector4d::Zero();
  };

  virtual ~Curve() = default;
  [[nodiscard]] virtual Point at(double s) const noexcept = 0;
  /// The rows that it was made from, if any. The parameter is then their time.
  [[nodiscard]] virtual const Track* source() const noexcept { return nullptr; }
};

namespace {

constexpr double kFullTurn = 2 * std::numbers::pi;
constexpr double kRampPeak = 1.5;  // a smooth-step ramp's peak slope over its mean

Vector4d with_phi(const Vector3d& p, double phi) { return {p.x(), p.y(), p.z(), phi}; }

class Line final : public Path::Curve {
 public:
  Line(const Vector3d& from, const Vector3d& to, double phi)
      : from_(with_phi(from, phi)), direction_(with_phi((to - from).normalized(), 0)) {}

  [[nodiscard]] Point at(double s) const noexcept override {
    return {.value = from_ + s * direction_, .first = direction_};
  }

 private:
  Vector4d from_;
  Vector4d direction_;
};

class Coil final : public Path::Curve {
 public:
  Coil(Helix helix, double phi) : helix_(std::move(helix)), phi_(phi) {}

  [[nodiscard]] double turn_length() const {
    return std::hypot(kFullTurn * helix_.radius, helix_.pitch);
  }

  [[nodiscard]] Point at(double s) const noexcept override {
    const double k = kFullTurn / turn_length();
    const Vector4d out = helix_.radius * Vector4d(std::cos(k * s), std::sin(k * s), 0, 0);
    const Vector4d up(0, 0, helix_.pitch, 0);
    return {with_phi(helix_.centre, phi_) + out + (s / turn_length() - helix_.turns / 2) * up,
            k * Vector4d(-out.y(), out.x(), 0, 0) + up / turn_length(), -k * k * out};
  }

 private:
  Helix helix_;
  double phi_;
};

// The cubic spline that minimises Σ wᵢ |f(tᵢ) - yᵢ|² + τ⁴ ∫ |f''|² dt, wᵢ being the time that row
// i stands for. It passes frequency ω with the gain 1 / (1 + (ωτ)⁴), whatever the rate of the rows.
class Spline final : public Path::Curve {
 public:
  Spline(Track track, double smoothing) : track_(std::move(track)) {
    // Rows far closer than the smoothing add nothing but rounding error.
    const double min_step = smoothing / 50;
    for (const TrackPoint& point : track_.points) {
      if (times_.size() > 1 && times_.back() - times_[times_.size() - 2] < min_step) {
        times_.pop_back();
        values_.pop_back();
      }
      times_.push_back(point.t);
      values_.push_back(with_phi(point.position, point.phi));
    }
    smooth(std::pow(smoothing, 4));
  }

  [[nodiscard]] Point at(double t) const noexcept override {
    const std::size_t i =
        std::upper_bound(times_.begin() + 1, times_.end() - 1, t) - times_.begin() - 1;
    const double h = step(i);
    const double u = t - times_[i];
    const Vector4d& bend = bends_[i];
    const Vector4d jerk = (bends_[i + 1] - bend) / h;
    const Vector4d slope = (values_[i + 1] - values_[i]) / h - h * (bend / 2 + jerk * h / 6);
    return {values_[i] + u * (slope + u * (bend / 2 + u * jerk / 6)),
            slope + u * (bend + u * jerk / 2), bend + u * jerk};
  }

  [[nodiscard]] const Track* source() const noexcept override { return &track_; }

 private:
  [[nodiscard]] double step(std::size_t i) const { return times_[i + 1] - times_[i]; }

  // The change of slope at knot i: row i of Q f.
  [[nodiscard]] Vector4d kink(const std::vector<Vector4d>& f, std::size_t i) const {
    Vector4d change = Vector4d::Zero();
    if (i + 1 < f.size()) change += (f[i + 1] - f[i]) / step(i);
    if (i > 0) change -= (f[i] - f[i - 1]) / step(i - 1);
    return change;
  }

  // Solves (R + λ Q W⁻¹ Q) f'' = Q y, which has five bands, by L D Lᵀ; then f = y - λ W⁻¹ Q f''.
  void smooth(double lambda) {
    const std::size_t n = times_.size();
    const auto give = [&](std::size_t i) {
      return 2 * lambda / (times_[std::min(i + 1, n - 1)] - times_[i == 0 ? 0 : i - 1]);
    };
    const auto centre = [&](std::size_t i) { return 1 / step(i - 1) + 1 / step(i); };
    std::vector<double> d(n, 0);
    std::vector<double> l1(n, 0);
    std::vector<double> l2(n, 0);
    bends_.assign(n, Vector4d::Zero());
    for (std::size_t i = 1; i + 1 < n; ++i) {
      const std::size_t j = i - 1;
      const std::size_t k = std::max<std::size_t>(i, 2) - 2;
      d[i] = (step(j) + step(i)) / 3 + give(j) / (step(j) * step(j)) +
             give(i) * centre(i) * centre(i) + give(i + 1) / (step(i) * step(i)) -
             l1[j] * l1[j] * d[j] - l2[k] * l2[k] * d[k];
      if (i + 2 < n) {
        l1[i] = (step(i) / 6 - (give(i) * centre(i) + give(i + 1) * centre(i + 1)) / step(i) -
                 l1[j] * l2[j] * d[j]) /
                d[i];
        l2[i] = give(i + 1) / (step(i) * step(i + 1)) / d[i];
      }
      bends_[i] = kink(values_, i) - l1[j] * bends_[j] - l2[k] * bends_[k];
    }
    for (std::size_t i = n - 2; i > 0; --i) {
      bends_[i] = bends_[i] / d[i] - l1[i] * bends_[i + 1] - l2[i] * bends_[std::min(i + 2, n - 1)];
    }
    for (std::size_t i = 0; i < n; ++i) values_[i] -= give(i) * kink(bends_, i);
  }

  Track track_;
  std::vector<double> times_;
  std::vector<Vector4d> values_;
  std::vector<Vector4d> bends_;  // f'' at each knot
};

// Distance, speed and acceleration `t` into a ramp from rest to unit speed that lasts `ramp`.
Vector3d ramped(double t, double ramp) {
  const double u = t / ramp;
  return {ramp * u * u * u * (1 - u / 2), u * u * (3 - 2 * u), 6 * u * (1 - u) / ramp};
}

// Says what, if anything, keeps a robot from a pose.
struct PathChecker {
  const Mechanism& mechanism;
  const Joints& lower;
  const Joints& upper;
  double min_distance;

  [[nodiscard]] std::string obstacle(const Pose& pose) const {
    const auto q = mechanism.inverse(pose);
    if (!q) return "is out of reach";
    for (int i = 0; i < lower.size(); ++i) {
      if ((*q)[i] >= lower[i] && (*q)[i] <= upper[i]) continue;
      return fmt::format("needs joint {} at {:.1f}°, outside its limits of {:g}° to {:g}°", i + 1,
                         (*q)[i] / kDeg, lower[i] / kDeg, upper[i] / kDeg);
    }
    const SingularityDistance distance = mechanism.singularity_distance(*q, pose);
    return std::min(distance.serial, distance.parallel) < min_distance ? "is too near a singularity"
                                                                       : "";
  }

  [[noreturn]] void fail(const std::string& place, const Pose& pose) const {
    std::vector<std::string> parts;
    for (int i = 0; i < pose.size(); ++i) {
      const Axis axis = mechanism.axes()[i];
      parts.push_back(
          axis == Axis::kPhi
              ? fmt::format("phi = {:.1f}°", pose[i] / kDeg)
              : fmt::format("{} = {:.1f} mm", "xyz"[static_cast<int>(axis)], pose[i] / kMm));
    }
    throw JobError(fmt::format("{} ({}) {}", place, fmt::join(parts, ", "), obstacle(pose)));
  }
};

}  // namespace

Vector3d Path::Leg::progress(double t) const noexcept {
  const double since = t - start;
  const double until = end() - t;
  if (since < 0) return Vector3d::Zero();
  if (until < 0) return {length, 0, 0};
  if (since < ramp_up) return rate * ramped(since, ramp_up);
  if (until < ramp_down) {
    const Vector3d left = rate * ramped(until, ramp_down);
    return {length - left[0], left[1], -left[2]};
  }
  return {rate * (since - ramp_up / 2), rate, 0};
}

Path::Path(const Mechanism& mechanism) : axes_(mechanism.axes().begin(), mechanism.axes().end()) {}

void Path::add_at_speed(std::shared_ptr<const Curve> curve, double length,
                        const PathOptions& options) {
  if (!(options.speed > 0 && options.acceleration > 0 && length > 0)) {
    throw InputError("a path needs a length, a speed and an acceleration above zero");
  }
  const double rate = std::min(options.speed, std::sqrt(length * options.acceleration / kRampPeak));
  const double ramp = kRampPeak * rate / options.acceleration;
  legs_.push_back({std::move(curve), length, rate, ramp, ramp, legs_.empty() ? 0 : duration()});
}

void Path::require_axis(Axis axis, bool moves, const std::string& what) const {
  if (!moves || std::ranges::count(axes_, axis) > 0) return;
  throw InputError(
      fmt::format("{} changes {}, which this robot cannot", what, axis == Axis::kZ ? "z" : "phi"));
}

Path Path::lines(const std::vector<Vector3d>& points, const Mechanism& mechanism,
                 const PathOptions& options) {
  Path path(mechanism);
  for (std::size_t i = 1; i < points.size(); ++i) {
    const Vector3d step = points[i] - points[i - 1];
    if (step.norm() == 0) continue;
    path.require_axis(Axis::kZ, step.z() != 0, "the line");
    path.add_at_speed(std::make_shared<Line>(points[i - 1], points[i], options.phi), step.norm(),
                      options);
  }
  if (path.legs_.empty()) throw InputError("a line needs at least two different points");
  return path;
}

Path Path::helix(const Helix& helix, const Mechanism& mechanism, const PathOptions& options) {
  Path path(mechanism);
  path.require_axis(Axis::kZ, helix.pitch != 0, "a helix");
  const auto coil = std::make_shared<Coil>(helix, options.phi);
  path.add_at_speed(coil, helix.turns * coil->turn_length(), options);
  return path;
}

Path Path::track(const Track& track, const Mechanism& mechanism, const PathOptions& options) {
  Path path(mechanism);
  Track rows = track;
  double previous_phi = track.points[0].phi;
  for (TrackPoint& point : rows.points) {
    const bool rises = std::abs(point.position.z() - track.points[0].position.z()) > 1 * kMm;
    const bool turns = std::abs(point.phi - track.points[0].phi) > 0.1 * kDeg;
    if (rises || turns) {
      const std::string row = fmt::format("{}:{}: the row", track.name, point.line);
      path.require_axis(Axis::kZ, rises, row);
      path.require_axis(Axis::kPhi, turns, row);
    }
    previous_phi += std::remainder(point.phi - previous_phi, kFullTurn);  // from 359° to 1° is 2°
    point.phi = track.has_phi ? previous_phi : options.phi;
    if (!track.has_z) point.position.z() = options.z;
  }
  const auto spline = std::make_shared<Spline>(std::move(rows), options.smoothing);
  const auto ramp = [&](double t) {
    constexpr double kLever = 0.1;  // m: turning counts as the motion of a point this far out
    const double speed = spline->at(t).first.cwiseProduct(Vector4d(1, 1, 1, kLever)).norm();
    return std::min(kRampPeak * speed / options.acceleration, track.duration());
  };
  path.legs_.push_back({spline, track.duration(), 1, ramp(0), ramp(track.duration()), 0});
  return path;
}

Pose Path::pose_of(const Vector4d& xyz_phi) const noexcept {
  Pose pose(static_cast<int>(axes_.size()));
  for (int i = 0; i < pose.size(); ++i) pose[i] = xyz_phi[static_cast<int>(axes_[i])];
  return pose;
}

TrajectoryPoint Path::at(double t) const noexcept {
  const Leg& leg =
      *(std::ranges::upper_bound(legs_.begin() + 1, legs_.end(), t, {}, &Leg::start) - 1);
  const Vector3d s = leg.progress(t);
  const Curve::Point point = leg.curve->at(s[0]);
  return {pose_of(point.value), pose_of(point.first * s[1]),
          pose_of(point.second * s[1] * s[1] + point.first * s[2])};
}

void Path::check(const Mechanism& mechanism, const Joints& lower, const Joints& upper,
                 double min_singularity_distance) const {
  const PathChecker checker{mechanism, lower, upper, min_singularity_distance};
  const Track* rows = legs_[0].curve->source();
  for (std::size_t i = 0; rows != nullptr && i < rows->points.size(); ++i) {
    const TrackPoint& point = rows->points[i];
    const Pose pose = pose_of(with_phi(point.position, point.phi));
    if (checker.obstacle(pose).empty()) continue;
    checker.fail(fmt::format("{}:{}: the row", rows->name, point.line), pose);
  }
  const int samples = static_cast<int>(std::clamp(duration() / 2e-3, 1e3, 1e6));
  for (int i = 0; i <= samples; ++i) {
    const double t = duration() * i / samples;
    const Pose pose = at(t).position;
    if (checker.obstacle(pose).empty()) continue;
    if (rows == nullptr) checker.fail(fmt::format("the path at {:.3f} s", t), pose);
    const std::size_t line = rows->points[rows->step_at(legs_[0].progress(t)[0])].line;
    checker.fail(fmt::format("{}:{}: the way from this row to the next", rows->name, line), pose);
  }
}

}  // namespace parvis
