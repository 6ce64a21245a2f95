#include "tasks/catch/flight_tracker.hpp"

#include <algorithm>

#include "optics/rotation.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

enum FlightIndex { kPosition = 0, kVelocity = 3, kRotation = 6, kSpin = 9, kStamp = 12 };

constexpr double kMinCornerSigma = 0.5;  // px; leaves room for the calibration's error
constexpr double kStampSigma = 0.5 * kMs;
constexpr double kAccelerationNoise = 2e-4;  // m²/s³; the air's drag, and the error of the vertical
constexpr double kSpinNoise = 1e-2;          // rad²/s³
constexpr double kMarkerGate = 60;           // χ² of a marker's eight coordinates
constexpr int kMaxRefusals = 3;
constexpr double kMaxGap = 0.1;  // s

}  // namespace

Flight Flight::at(Time when) const noexcept {
  const double t = to_seconds(when - time);
  return {when, position + t * (velocity + t / 2 * kGravity), velocity + t * kGravity,
          rotation_by(t * spin) * rotation, spin};
}

Time Flight::passes(double z) const noexcept {
  const double g = -kGravity.z();
  const double speed_squared = velocity.z() * velocity.z() + 2 * g * (position.z() - z);
  return time + from_seconds((velocity.z() + std::sqrt(std::max(speed_squared, 0.0))) / g);
}

FlightTracker::FlightTracker(MarkedObject object, std::vector<PlacedCamera> cameras)
    : object_(std::move(object)), cameras_(std::move(cameras)) {}

const Marker* FlightTracker::marker_of(const Sighting& sighting) const noexcept {
  const bool usable = sighting.role == Role::kTarget && sighting.point_count == 4;
  return usable ? object_.find(sighting.id) : nullptr;
}

// One camera's pose is only where the filter starts from: the corners themselves count afterwards.
bool FlightTracker::start(FrameSightings frame) noexcept {
  FixedVector<PointMatch, 12> matches;
  for (const Sighting& sighting : frame) {
    const Marker* marker = marker_of(sighting);
    for (int k = 0; marker != nullptr && k < 4; ++k) {
      const Pixel& pixel = sighting.points[k];
      matches.push_back({marker->corners[k], {pixel.u, pixel.v}, sighting.camera, marker->face});
    }
  }
  const auto pose = locate({matches.begin(), matches.end()}, cameras_);
  if (!pose || pose->ambiguous) return false;
  flight_ = {.time = frame.front().time,
             .position = pose->X_WO.translation(),
             .rotation = pose->X_WO.linear()};
  State sigmas;
  sigmas << Vector3d::Constant(0.03), 1, 1, 4, Vector3d::Constant(0.2), Vector3d::Constant(5), 0;
  covariance_ = sigmas.cwiseAbs2().asDiagonal();
  first_ = last_seen_ = flight_.time;
  refusals_ = 0;
  return true;
}

// Backwards too, for a frame that has been overtaken by another camera's.
void FlightTracker::predict(Time time) noexcept {
  const double t = to_seconds(time - flight_.time);
  flight_ = flight_.at(time);
  for (const int i : {kPosition, kRotation}) {
    covariance_.middleRows<3>(i) += t * covariance_.middleRows<3>(i + 3);
    covariance_.middleCols<3>(i) += t * covariance_.middleCols<3>(i + 3);
  }
  covariance_.diagonal().segment<3>(kVelocity).array() += kAccelerationNoise * std::abs(t);
  covariance_.diagonal().segment<3>(kSpin).array() += kSpinNoise * std::abs(t);
  covariance_.row(kStamp).setZero();
  covariance_.col(kStamp).setZero();
  covariance_(kStamp, kStamp) = kStampSigma * kStampSigma;
}

// One coordinate at a time, so that nothing is inverted.
bool FlightTracker::correct(const Sighting& sighting, const Marker& marker, State& error) noexcept {
  constexpr double kProbe = 1e-6;
  const PlacedCamera& camera = cameras_[sighting.camera];
  const double variance = std::pow(std::max(sighting.sigma_px, kMinCornerSigma), 2);
  Covariance covariance = covariance_;
  State updated = error;
  double chi_squared = 0;
  for (int k = 0; k < 4; ++k) {
    const Vector3d lever = flight_.rotation * marker.corners[k];
    const Vector3d p_C = camera.X_CW * (flight_.position + lever);
    const auto pixel = camera.lens.project(p_C);
    if (!pixel) return false;
    Eigen::Matrix<double, 3, 2> slope;
    for (int i = 0; i < 3; ++i) {
      const auto moved = camera.lens.project(p_C + kProbe * camera.X_CW.linear().col(i));
      slope.row(i) = (moved.value_or(*pixel) - *pixel) / kProbe;
    }
    const Vector2d miss = Vector2d(sighting.points[k].u, sighting.points[k].v) - *pixel;
    for (int i = 0; i < 2; ++i) {
      State row = State::Zero();
      row.segment<3>(kPosition) = slope.col(i);
      row.segment<3>(kRotation) = lever.cross(slope.col(i));
      row[kStamp] = slope.col(i).dot(flight_.velocity);
      const State reach = covariance.lazyProduct(row);
      const double spread = row.dot(reach) + variance;
      const double innovation = miss[i] - row.dot(updated);
      chi_squared += innovation * innovation / spread;
      updated += reach * (innovation / spread);
      covariance -= reach.lazyProduct(reach.transpose()) / spread;
    }
  }
  if (!(chi_squared < kMarkerGate)) return false;
  covariance_ = covariance;
  error = updated;
  return true;
}

bool FlightTracker::add(FrameSightings frame) noexcept {
  if (std::ranges::none_of(frame, [this](const Sighting& s) { return marker_of(s) != nullptr; })) {
    return false;
  }
  const Time time = frame.front().time;
  if (refusals_ >= kMaxRefusals || std::abs(to_seconds(time - last_seen_)) > kMaxGap) forget();
  if (!first_ && !start(frame)) return false;

  predict(time);
  State error = State::Zero();
  bool fits = false;
  for (const Sighting& sighting : frame) {
    if (const Marker* marker = marker_of(sighting)) fits |= correct(sighting, *marker, error);
  }
  refusals_ = fits ? 0 : refusals_ + 1;
  if (!fits) return false;
  flight_.position += error.segment<3>(kPosition);
  flight_.velocity += error.segment<3>(kVelocity);
  flight_.rotation = rotation_by(error.segment<3>(kRotation)) * flight_.rotation;
  flight_.spin += error.segment<3>(kSpin);
  last_seen_ = std::max(last_seen_, time);
  return true;
}

// Something that is held still or carried passes for falling for up to 50 ms, but slowly. What is
// faster than a hand needs less proof, and leaves less time for it.
const Flight* FlightTracker::falling() const noexcept {
  if (!first_) return nullptr;
  const double watched = to_seconds(last_seen_ - *first_);
  const double speed = -flight_.velocity.z();
  return (speed > 0.6 && watched > 70 * kMs) || (speed > 2 && watched > 20 * kMs) ? &flight_
                                                                                  : nullptr;
}

std::optional<Pixel> FlightTracker::pixel_of(const Vector3d& p_W) const noexcept {
  const auto pixel = cameras_.front().lens.project(cameras_.front().X_CW * p_W);
  return pixel ? std::optional(Pixel{pixel->x(), pixel->y()}) : std::nullopt;
}

double FlightTracker::sigma(Time time) const noexcept {
  const double t = to_seconds(time - flight_.time);
  const auto trace = [this](int row, int column) {
    return covariance_.block<3, 3>(row, column).trace();
  };
  return std::sqrt(trace(kPosition, kPosition) + 2 * t * trace(kPosition, kVelocity) +
                   t * t * trace(kVelocity, kVelocity) +
                   kAccelerationNoise * std::pow(std::abs(t), 3));
}

}  // namespace parvis
