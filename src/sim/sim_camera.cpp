#include "sim/sim_camera.hpp"

#include <Eigen/Geometry>
#include <algorithm>

#include "sim/backdrop.hpp"
#include "sim/painter.hpp"
#include "sim/sensor.hpp"

namespace parvis {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

constexpr double kMaxWait = 1;  // of a delivered frame, in seconds

}  // namespace

struct SimCamera::Scratch {
  Scratch(const SimCameraSpec& spec, Rng build)
      : row_bytes(3 * static_cast<std::size_t>(spec.width)),
        rays(spec),
        painter(rays),
        backdrop(spec, build.fork(0)),
        sensor(spec, build.fork(1)) {}

  std::size_t row_bytes;
  RayGrid rays;
  Painter painter;
  Backdrop backdrop;
  Sensor sensor;
  std::vector<std::uint8_t> still;  // the background, as long as the camera has not turned
};

SimCamera::SimCamera(SimCameraSpec spec, const SimDisturbances& disturbances,
                     const PoseHistory& history, const Time& clock, Rng build, Rng chance)
    : spec_(std::move(spec)),
      disturbances_(disturbances),
      history_(history),
      clock_(clock),
      build_(build),
      chance_(chance) {
  R_BM_ = upright_view((spec_.look_at - spec_.position).normalized()) *
          Eigen::AngleAxisd(spec_.roll, Vector3d::UnitZ()).toRotationMatrix();

  // Mostly pan and tilt, which move the picture most, and a little roll.
  const auto any_axis = [&build] {
    const double heading = build.angle();
    return Vector3d(std::cos(heading), std::sin(heading), build.uniform(-0.3, 0.3)).normalized();
  };
  for (const SimSway& sway : spec_.sway) wobbles_.push_back({sway, any_axis(), build.angle()});
  bump_axis_ = any_axis();
  skip_before(0);
}

SimCamera::~SimCamera() = default;

double SimCamera::memory(const SimCameraSpec& spec) noexcept {
  return kMaxWait + spec.stamp_delay + spec.max_delivery + spec.exposure + spec.readout;
}

void SimCamera::skip_before(double time) noexcept {
  const double first =
      std::ceil((time + (spec_.exposure + spec_.readout) / 2 - spec_.phase) / spec_.period);
  next_frame_ = std::max(next_frame_, static_cast<std::int64_t>(first));
}

std::optional<Frame> SimCamera::next(Time deadline) {
  skip_before(to_seconds(clock_) - memory(spec_));
  while (true) {
    Rng rng = chance_.fork(next_frame_);
    const double middle = spec_.phase + static_cast<double>(next_frame_) * spec_.period;
    const double delivery = rng.uniform(spec_.min_delivery, spec_.max_delivery);
    const double late = middle + spec_.stamp_delay;
    const double arrival = late + std::max(delivery, (spec_.exposure + spec_.readout) / 2);
    if (time_at(arrival) > std::min(deadline, clock_)) return std::nullopt;
    ++next_frame_;
    if (rng.uniform() < spec_.loss) continue;
    const double stamp = late + rng.uniform(-spec_.stamp_error, spec_.stamp_error);
    Frame frame = draw(middle, rng);
    frame.time = time_at(spec_.stamped_on_arrival ? arrival : stamp);
    return frame;
  }
}

Matrix3d SimCamera::R_MC(double time) const {
  Matrix3d turn = Matrix3d::Identity();
  if (history_.past(disturbances_.bump, time)) turn = Eigen::AngleAxisd(spec_.bump, bump_axis_);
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

std::vector<SimShape> SimCamera::in_view(std::vector<SimShape> shapes, double time) const {
  const Matrix3d R_CB = (R_BM_ * R_MC(time)).transpose();

  for (SimShape& shape : shapes) {
    shape.centre = R_CB * (shape.centre - spec_.position);
    shape.end = R_CB * (shape.end - spec_.position);
    shape.axes = R_CB * shape.axes;
  }
  return shapes;
}

// Each end of a shape is drawn where it was when its own row was exposed.
std::vector<SimShape> SimCamera::shapes_as_read_out(double middle, double time) const {
  if (spec_.readout == 0) return shapes_in_view(middle, time);
  constexpr int kBands = 4;
  std::array<std::vector<SimShape>, kBands + 1> moments;
  for (int i = 0; i <= kBands; ++i) {
    moments[i] = shapes_in_view(middle, time + spec_.readout * (1.0 * i / kBands - 0.5));
  }
  std::vector<SimShape> shapes = moments[kBands / 2];
  for (std::size_t i = 0; i < shapes.size(); ++i) {
    const auto at_row_of = [&](const Vector3d& point) {
      const double row = point.z() > 0 ? RayGrid::project(spec_, point).y() / spec_.height : 0.5;
      const double place = kBands * std::clamp(row, 0.0, 1.0);
      const int band = std::min(static_cast<int>(place), kBands - 1);
      return SimShape::between(moments[band][i], moments[band + 1][i], place - band);
    };
    const Vector3d end = at_row_of(shapes[i].end).end;
    shapes[i] = at_row_of(shapes[i].centre);
    shapes[i].end = end;
  }
  return shapes;
}

std::vector<std::uint8_t> SimCamera::background(double time, const Vector3d& sun) {
  const Matrix3d turn = R_MC(time);
  if (turn.isIdentity() && !scratch_->still.empty()) return scratch_->still;
  const Backdrop& backdrop = scratch_->backdrop;
  std::vector<std::uint8_t> pixels =
      turn.isIdentity() ? backdrop.still() : backdrop.swayed(scratch_->rays, turn);
  const std::vector<SimShape> scenery = in_view(scenery_, time);
  scratch_->painter.paint(scenery, scenery, sun, pixels);
  if (turn.isIdentity()) scratch_->still = pixels;
  return pixels;
}

Frame SimCamera::draw(double middle, Rng rng) {
  if (!scratch_) scratch_ = std::make_unique<Scratch>(spec_, build_);
  // One lamp for all cameras: high up, in front of the robot and to its left.
  const Vector3d sun = R_BM_.transpose() * Vector3d(-0.3, -0.6, 0.75).normalized();
  const auto pixels = std::make_shared<std::vector<std::uint8_t>>(background(middle, sun));
  scratch_->painter.paint(shapes_as_read_out(middle, middle - spec_.exposure / 2),
                          shapes_as_read_out(middle, middle + spec_.exposure / 2), sun, *pixels);
  const double light = history_.past(disturbances_.dim, middle) ? disturbances_.dim_light : 1;
  scratch_->sensor.develop(*pixels, middle, light, rng);
  return {{}, spec_.width, spec_.height, scratch_->row_bytes, {pixels, pixels->data()}};
}

}  // namespace parvis
