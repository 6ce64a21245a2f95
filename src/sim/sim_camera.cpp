#include "sim/sim_camera.hpp"

#include <Eigen/Geometry>
#include <algorithm>

#include "sim/backdrop.hpp"
#include "sim/painter.hpp"

namespace parvis {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

constexpr double kMaxWait = 1;  // of a delivered frame, in seconds

/// Drawing a normal number for every level would take twenty times as long as all the rest, so each
/// row takes its noise from a random place in a pool.
class SensorNoise {
 public:
  SensorNoise(double sigma, std::size_t row_bytes, Rng rng) : row_bytes_(row_bytes) {
    for (std::size_t i = 0; i < kPlaces + row_bytes; ++i) {
      const double levels = std::clamp(std::round(rng.normal(sigma)), -255.0, 255.0);
      gains_.push_back(static_cast<std::uint8_t>(std::max(levels, 0.0)));
      losses_.push_back(static_cast<std::uint8_t>(std::max(-levels, 0.0)));
    }
  }

  void add(std::span<std::uint8_t> pixels, Rng& rng) const {
    const std::size_t count = row_bytes_;
    for (std::size_t start = 0; start < pixels.size(); start += count) {
      const std::size_t place = rng.bits() % kPlaces;
      const std::uint8_t* gains = &gains_[place];
      const std::uint8_t* losses = &losses_[place];
      std::uint8_t* row = &pixels[start];
      for (std::size_t i = 0; i < count; ++i) {  // saturating, without leaving 8 bits
        const std::uint8_t level = row[i];
        row[i] = level + std::min<std::uint8_t>(gains[i], ~level) - std::min(losses[i], level);
      }
    }
  }

 private:
  static constexpr std::size_t kPlaces = 1 << 16;
  std::size_t row_bytes_;
  std::vector<std::uint8_t> gains_;
  std::vector<std::uint8_t> losses_;
};

}  // namespace

struct SimCamera::Scratch {
  Scratch(const SimCameraSpec& spec, Rng build)
      : row_bytes(3 * static_cast<std::size_t>(spec.width)),
        rays(spec),
        painter(rays),
        backdrop(spec, build.fork(0)),
        noise(spec.noise, row_bytes, build.fork(1)) {}

  std::size_t row_bytes;
  RayGrid rays;
  Painter painter;
  Backdrop backdrop;
  SensorNoise noise;
};

SimCamera::SimCamera(SimCameraSpec spec, const PoseHistory& history, const Time& clock, Rng build,
                     Rng chance)
    : spec_(std::move(spec)), history_(history), clock_(clock), build_(build), chance_(chance) {
  R_BM_ = upright_view((spec_.look_at - spec_.position).normalized()) *
          Eigen::AngleAxisd(spec_.roll, Vector3d::UnitZ()).toRotationMatrix();

  // Mostly pan and tilt, which move the picture most, and a little roll.
  for (const SimSway& sway : spec_.sway) {
    const double heading = build.angle();
    const Vector3d axis(std::cos(heading), std::sin(heading), build.uniform(-0.3, 0.3));
    wobbles_.push_back({sway, axis.normalized(), build.angle()});
  }
  skip_before(0);
}

SimCamera::~SimCamera() = default;

double SimCamera::memory(const SimCameraSpec& spec) noexcept {
  return kMaxWait + spec.stamp_delay + spec.max_delivery + spec.exposure;
}

void SimCamera::skip_before(double time) noexcept {
  const double first = std::ceil((time + spec_.exposure / 2 - spec_.phase) / spec_.period);
  next_frame_ = std::max(next_frame_, static_cast<std::int64_t>(first));
}

std::optional<Frame> SimCamera::next(Time deadline) {
  skip_before(to_seconds(clock_) - memory(spec_));
  while (true) {
    Rng rng = chance_.fork(next_frame_);
    const double middle = spec_.phase + static_cast<double>(next_frame_) * spec_.period;
    const double delivery = rng.uniform(spec_.min_delivery, spec_.max_delivery);
    const double late = middle + spec_.stamp_delay;
    if (time_at(late + std::max(delivery, spec_.exposure / 2)) > std::min(deadline, clock_)) {
      return std::nullopt;
    }
    ++next_frame_;
    if (rng.uniform() < spec_.loss) continue;
    const double stamp = late + rng.uniform(-spec_.stamp_error, spec_.stamp_error);
    Frame frame = draw(middle, rng);
    frame.time = time_at(stamp);
    return frame;
  }
}

Matrix3d SimCamera::R_MC(double time) const {
  Matrix3d turn = Matrix3d::Identity();
  for (const auto& [sway, axis, phase] : wobbles_) {
    const double swing = std::sin(2 * std::numbers::pi * sway.frequency * time + phase);
    turn *= Eigen::AngleAxisd(sway.amplitude * swing, axis).toRotationMatrix();
  }
  return turn;
}

Eigen::Vector2d SimCamera::pixel_of(const Vector3d& p_BO, double time) const {
  const Matrix3d R_BC = R_BM_ * R_MC(time);
  return RayGrid::project(spec_, R_BC.transpose() * (p_BO - spec_.position));
}

std::vector<SimShape> SimCamera::shapes_in_view(double middle, double time) const {
  const Matrix3d R_CB = (R_BM_ * R_MC(time)).transpose();
  std::vector<SimShape> shapes = history_.shapes(middle, time);
  for (SimShape& shape : shapes) {
    shape.centre = R_CB * (shape.centre - spec_.position);
    shape.end = R_CB * (shape.end - spec_.position);
    shape.axes = R_CB * shape.axes;
  }
  return shapes;
}

Frame SimCamera::draw(double middle, Rng rng) {
  if (!scratch_) scratch_ = std::make_unique<Scratch>(spec_, build_);
  const Backdrop& backdrop = scratch_->backdrop;
  const auto pixels = std::make_shared<std::vector<std::uint8_t>>(
      wobbles_.empty() ? backdrop.still() : backdrop.swayed(scratch_->rays, R_MC(middle)));

  // One lamp for all cameras: high up, in front of the robot and to its left.
  const Vector3d sun = R_BM_.transpose() * Vector3d(-0.3, -0.6, 0.75).normalized();
  scratch_->painter.paint(shapes_in_view(middle, middle - spec_.exposure / 2),
                          shapes_in_view(middle, middle + spec_.exposure / 2), sun, *pixels);
  scratch_->noise.add(*pixels, rng);
  return {{}, spec_.width, spec_.height, scratch_->row_bytes, {pixels, pixels->data()}};
}

}  // namespace parvis
