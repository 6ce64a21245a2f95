#include "cell/config/sim_camera_config.hpp"

#include <fmt/core.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "parvis/core/units.hpp"
#include "sim/ray_grid.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr std::size_t kMaxSimCameras = 8;

/// What a scene's camera is like unless the file says otherwise, in the keys' units.
struct CameraDefaults {
  Vector3d position;
  Vector3d look_at;
  std::vector<double> size_px{640, 480};
  double focal_px = 1200;
  double k1 = -0.1;
  double period_ms = 48;
  double min_delivery_ms = 48;
  double max_delivery_ms = 52;
  double roll_deg = 0;
};

// Two 0.9 m apart and 15° up, a third midway and 30° up, and any others further round.
CameraDefaults around_the_box(const Rig& rig, std::size_t index) {
  const double zoom = std::max(1.0, rig.box.size.norm() / 0.5);
  const double apart = std::asin(0.45 / (1.5 * std::cos(15 * kDeg)));
  const std::array<double, kMaxSimCameras> places{-1, 1, 0, -3, 3, -5, 5, 10};
  const double azimuth = places.at(index) * apart;
  const double elevation = (index == 2 ? 30 : 15) * kDeg;
  const Vector3d towards(std::cos(elevation) * std::sin(azimuth),
                         -std::cos(elevation) * std::cos(azimuth), std::sin(elevation));
  const Vector3d middle = rig.box.centre + rig.scene.target.offset / 2;

  // A larger box is seen from further away, and with more pixels.
  const double finer = std::min(std::ceil(2 * zoom) / 2, 3.0);
  return {middle + 1.5 * zoom * towards, middle, {640 * finer, 480 * finer}, 1200 * finer, -0.2};
}

CameraDefaults default_camera(const Rig& rig, std::size_t index) {
  const Vector3d& centre = rig.box.centre;
  if (const auto& view = rig.scene.viewpoint) {
    return {view->first, view->second, {640, 480}, 600, -0.1, 1000.0 / 60, 20, 20};
  }
  switch (rig.scene.kind) {
    case SceneKind::kDisc: {
      const Vector3d table = centre + rig.scene.target.offset;
      const Vector3d position = table + 0.7 * Vector3d(0, -std::tan(10 * kDeg), 1);
      return {position, table, {640, 480}, 600, -0.1, 1000.0 / 30, 50, 50};
    }
    case SceneKind::kTable: {
      const Vector3d position = 8 * kMm * Vector3d(0.8, -0.6, 0);
      const Vector3d ahead = std::tan(3 * kDeg) * Vector3d(0.6, 0.8, 0) - Vector3d::UnitZ();
      return {position, position + 0.5 * ahead, {800, 600}, 600, -0.1, 1000.0 / 60, 25, 25};
    }
    case SceneKind::kBoards: {
      if (is_planar(rig.robots.front().nominal)) {
        return {centre + Vector3d(0, -0.3, 0.75), centre, {1280, 960}};
      }
      const Vector3d middle(centre.x(), centre.y(), 0.85 * centre.z());
      return {.position = middle + Vector3d(2.25 * centre.z(), 0, 0),
              .look_at = middle,
              .size_px = {1280, 960},
              .roll_deg = 90};
    }
    default:
      return around_the_box(rig, index);
  }
}

/// One camera's keys: its own table's, or else the common table's.
class CameraTables {
 public:
  CameraTables(Section own, Section common, Rng rng)
      : own_(std::move(own)), common_(std::move(common)), rng_(rng) {}

  [[nodiscard]] const Section& own() const { return own_; }
  [[nodiscard]] const Section& with(const std::string& key) const {
    common_.allow({key});
    return own_.has(key) ? own_ : common_;
  }
  [[nodiscard]] double number(const std::string& key, Range range, double fallback) const {
    return with(key).number(key, range, fallback);
  }
  [[nodiscard]] bool has(const std::string& key) const { return with(key).has(key); }
  [[nodiscard]] double drawn(const std::string& key, Range range, double fallback) const {
    return read_drawn(with(key), key, range, {fallback, fallback}, rng_);
  }
  [[nodiscard]] double any_angle() const { return Rng(rng_).angle(); }
  [[nodiscard]] double period(double fallback_ms) const {
    const char* period = "period_ms";
    const char* rate = "frames_per_s";
    common_.allow({period, rate});
    const Section& table = own_.either(period, rate) ? own_ : common_;
    if (table.either(period, rate) == rate) return 1 / table.number(rate, {0.1, 2000});
    return table.number(period, {0.5, 1e4}, fallback_ms) * kMs;
  }

 private:
  Section own_;
  Section common_;
  Rng rng_;
};

void read_mount(const CameraTables& keys, const CameraDefaults& usual, SimCameraSpec& camera) {
  camera.position = read_point(keys.own(), "position_mm", usual.position);
  camera.look_at = read_point(keys.own(), "look_at_mm", usual.look_at);
  if ((camera.look_at - camera.position).norm() < 1 * kMm) {
    keys.own().fail("look_at_mm", "is where the camera stands; give a point that it looks at");
  }
  if (keys.has("raise_deg")) {
    const Vector3d away = camera.position - camera.look_at;
    const Eigen::AngleAxisd raise(keys.drawn("raise_deg", {-90, 90}, 0) * kDeg,
                                  away.cross(Vector3d::UnitZ()).normalized());
    camera.position = camera.look_at + raise * away;
  }
  camera.roll = keys.number("roll_deg", {-360, 360}, usual.roll_deg) * kDeg;

  const std::string key = "sway_deg_hz";
  const Section& table = keys.with(key);
  if (!table.has(key)) return;
  for (const std::vector<double>& row : table.rows(key, 2, {0, 100})) {
    if (row[0] > 3) table.fail(key, fmt::format("sways by at most 3°, found {:g}", row[0]));
    if (row[0] > 0) camera.sway.push_back({row[0] * kDeg, row[1]});
  }
}

void read_picture(const CameraTables& keys, const CameraDefaults& usual, SimCameraSpec& camera) {
  const auto size = keys.with("size_px").numbers("size_px", 2, {16, 4096}, usual.size_px);
  if (size[0] != std::round(size[0]) || size[1] != std::round(size[1])) {
    keys.with("size_px").fail("size_px", "needs whole numbers");
  }
  camera.width = static_cast<int>(size[0]);
  camera.height = static_cast<int>(size[1]);
  camera.focal = keys.number("focal_px", {50, 20000}, usual.focal_px);
  camera.k1 = keys.number("k1", {-2, 2}, usual.k1);
  camera.k2 = keys.number("k2", {-2, 2}, 0);
  const double heading = keys.any_angle();
  camera.centre_offset = keys.number("off_center_px", {0, 1000}, 0) *
                         Eigen::Vector2d(std::cos(heading), std::sin(heading));
  if (!RayGrid::lens_is_possible(camera)) {
    keys.with("k1").fail("k1", fmt::format("{:g} folds the corners of a {} × {} picture over at "
                                           "focal_px = {:g}; bring it nearer to 0",
                                           camera.k1, camera.width, camera.height, camera.focal));
  }
  camera.noise = keys.number("noise_levels", {0, 60}, 3);
  camera.gain_drift = keys.number("gain_drift_percent", {0, 40}, 0) / 100;
  camera.white_balance_drift = keys.number("white_balance_drift_percent", {0, 40}, 0) / 100;
  camera.jpeg_quality = keys.with("jpeg_quality").integer("jpeg_quality", {0, 100}, 0);
  camera.colorful_backdrop =
      keys.with("backdrop").choice("backdrop", {"dull", "colorful"}, "dull") == "colorful";
}

void read_timing(const CameraTables& keys, const CameraDefaults& usual, std::size_t index,
                 SimCameraSpec& camera) {
  camera.period = keys.period(usual.period_ms);
  camera.phase = keys.own().number("phase_ms", {0, 1e4}, 11.0 * static_cast<double>(index)) * kMs;
  const double period_ms = camera.period / kMs;
  camera.exposure = keys.drawn("exposure_ms", {0, period_ms}, std::min(8.0, period_ms)) * kMs;
  camera.readout = keys.drawn("rolling_shutter_ms", {0, period_ms}, 0) * kMs;

  const std::string key = "delivery_ms";
  const Section& table = keys.with(key);
  const auto delivery =
      table.has(key)
          ? table.each(key, 2, {0, 2000})
          : table.numbers(key, 2, {0, 2000}, {usual.min_delivery_ms, usual.max_delivery_ms});
  if (delivery[0] > delivery[1]) table.fail(key, "needs one time, or [least, most]");
  camera.min_delivery = delivery[0] * kMs;
  camera.max_delivery = delivery[1] * kMs;
  camera.stamped_on_arrival = keys.has("arrival_ms");
  if (camera.stamped_on_arrival) {
    const double arrival = keys.drawn("arrival_ms", {0, 2000}, 0) * kMs;
    const double jitter = keys.drawn("arrival_jitter_ms", {0, 200}, 0) * kMs;
    camera.min_delivery = arrival - jitter / 2;
    camera.max_delivery = arrival + jitter / 2;
  }
  camera.stamp_error = keys.number("stamp_error_ms", {0, 100}, 1) * kMs;
  camera.stamp_delay = keys.number("hidden_delay_ms", {0, 2000}, 0) * kMs;
  camera.loss = keys.number("lost_percent", {0, 100}, 1) / 100;
}

}  // namespace

Vector3d read_point(const Section& table, std::string_view key, const Vector3d& fallback) {
  std::vector<double> mm;
  for (const double metres : fallback) mm.push_back(std::round(metres / kMm * 1e3) / 1e3 + 0.0);
  return Vector3d(table.numbers(key, 3, {-1e5, 1e5}, mm).data()) * kMm;
}

double read_drawn(const Section& table, const std::string& key, Range range, Range fallback,
                  Rng rng) {
  if (!table.has(key) && fallback.min == fallback.max)
    return table.number(key, range, fallback.min);
  const std::vector<double> ends = table.has(key)
                                       ? table.each(key, 2, range)
                                       : table.numbers(key, 2, range, {fallback.min, fallback.max});
  if (ends[0] > ends[1]) table.fail(key, "needs one number, or [min, max]");
  for (const unsigned char letter : key) rng = rng.fork(letter);
  return rng.uniform(ends[0], ends[1]);
}

std::vector<SimCameraSpec> read_sim_cameras(const Section& sim,
                                            const std::vector<std::string>& names, const Rig& rig,
                                            const Rng& rng) {
  if (names.empty()) {
    sim.allow({"camera", "cameras"});
    return {};
  }
  if (names.size() > kMaxSimCameras) {
    sim.fail("", fmt::format("has room for {} cameras, found {}", kMaxSimCameras, names.size()));
  }
  std::vector<SimCameraSpec> cameras(names.size());
  for (std::size_t i = 0; i < names.size(); ++i) {
    const CameraTables keys(sim.section("cameras").section(names[i]), sim.section("camera"),
                            rng.fork(i));
    const CameraDefaults usual = default_camera(rig, i);
    cameras[i].name = names[i];
    read_mount(keys, usual, cameras[i]);
    read_picture(keys, usual, cameras[i]);
    read_timing(keys, usual, i, cameras[i]);
  }
  return cameras;
}

}  // namespace parvis
