#include "cell/calibrate/touch_calibration.hpp"

#include <fmt/core.h>

#include "cell/config/objects_config.hpp"
#include "core/median.hpp"
#include "optics/rotation.hpp"
#include "robot/angles.hpp"
#include "vision/objects/objects_detector.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kPictureSpacing = 0.015;  // of the width, that the marks move between pictures
constexpr double kStillPx = 1.5;
constexpr int kMinStillFrames = 3;
constexpr std::size_t kMaxPictures = 3000;
constexpr std::size_t kMaxMarks = 100;

}  // namespace

DetectorSelection mark_finder(const Cell& cell) {
  TargetSpec spec = target_spec("parts");
  if (cell.target.objects) {
    spec.objects = std::make_shared<ObjectsSpec>(ObjectsSpec{cell.target.objects->region});
  }
  DetectorSelection selection{.tool = false, .job = "marks"};
  selection.target_detector = [spec](int /*camera*/, const DetectorContext& context) {
    return make_objects_detector(spec, context, {});
  };
  return selection;
}

std::optional<double> camera_height_of(const Section& root, const Cell& cell) {
  const Section camera = root.section("cameras").section(cell.cameras.at(0).name);
  if (!camera.has("height_mm")) return {};
  return camera.number("height_mm", {50, 1e5}) * kMm;
}

TouchCalibration::TouchCalibration(const Cell& cell) : mechanism_(cell.robot().mechanism) {
  const Section& root = cell.settings.root();
  cup_ = read_vector_mm(root.section("task"), "cup_mm", Vector3d::Zero());
  survey_.moves = !root.section("task").has("table");
  survey_.camera_height = camera_height_of(root, cell);
}

void TouchCalibration::see(std::span<const Sighting> sightings, PictureSize size) {
  survey_.picture_size = Vector2d(size.width, size.height);
  while (!sightings.empty()) {
    const auto same_frame = [&](const Sighting& s) { return s.time == sightings.front().time; };
    const auto count = std::ranges::find_if_not(sightings, same_frame) - sightings.begin();
    see_frame(sightings.first(count));
    sightings = sightings.subspan(count);
  }
}

void TouchCalibration::see_frame(std::span<const Sighting> frame) {
  latest_.clear();
  bool moved = false;
  for (const Sighting& sighting : frame) {
    if (sighting.role != Role::kTarget) continue;
    const Vector2d pixel = latest_[sighting.id] =
        Vector2d(sighting.points[0].u, sighting.points[0].v);
    Seen& seen = seen_.try_emplace(sighting.id, Seen{pixel, pixel}).first->second;
    seen.still = (pixel - seen.smoothed).norm() < kStillPx ? std::min(seen.still + 1, 20) : 1;
    seen.smoothed += (pixel - seen.smoothed) / seen.still;
    seen.radius = std::max(seen.radius, sighting.radius_px);
    seen.way = std::max(seen.way, (pixel - seen.first).norm());
    if (!on_belt()) continue;
    const bool known = !survey_.pictures.empty() && survey_.pictures.back().contains(sighting.id);
    moved = moved || (known ? (pixel - survey_.pictures.back().at(sighting.id)).norm() >
                                  kPictureSpacing * survey_.picture_size.x()
                            : seen.way == 0 || seen.still == 1);
  }
  if (!moved) return;
  if (survey_.touches.empty() && survey_.pictures.size() >= kMaxPictures) {
    survey_.pictures.erase(survey_.pictures.begin());
  }
  if (survey_.pictures.size() < 2 * kMaxPictures) survey_.pictures.push_back(latest_);
}

SurfaceSurvey::Picture TouchCalibration::steady_picture() const {
  SurfaceSurvey::Picture picture;
  for (const auto& [id, pixel] : latest_) {
    if (const Seen& seen = seen_.at(id); seen.still >= kMinStillFrames) picture[id] = seen.smoothed;
  }
  return picture;
}

std::set<int> TouchCalibration::riders() const {
  std::vector<double> radii;
  const auto rides = [](const Seen& seen) { return seen.way > 3 * seen.radius; };
  for (const auto& [id, seen] : seen_) {
    if (rides(seen)) radii.push_back(seen.radius);
  }
  const double usual = median_of(radii);
  std::set<int> ids;
  for (const auto& [id, seen] : seen_) {
    if (rides(seen) && seen.radius > 0.5 * usual && seen.radius < 1.6 * usual) ids.insert(id);
  }
  return ids;
}

int TouchCalibration::marks() const {
  if (on_belt()) return static_cast<int>(riders().size());
  return survey_.pictures.empty() ? 0 : static_cast<int>(survey_.pictures.front().size());
}

std::vector<Pixel> TouchCalibration::in_view() const {
  std::vector<Pixel> pixels;
  pixels.reserve(latest_.size());
  for (const auto& [id, pixel] : latest_) pixels.push_back({pixel.x(), pixel.y()});
  return pixels;
}

void TouchCalibration::look() {
  if (on_belt()) return;
  const bool first = !on_table_;
  if (first) on_table_.emplace();
  std::vector<Vector2d> fresh;
  for (const auto& [id, pixel] : steady_picture()) {
    const auto near = [&](const Vector2d& old) {
      return (old - pixel).norm() < seen_.at(id).radius;
    };
    if (std::ranges::none_of(*on_table_, near)) fresh.push_back(pixel);
  }
  if (!first && marks() > touches()) throw JobError("the last mark has not been touched yet");
  if (!first && fresh.size() != 1) {
    throw JobError(fmt::format(
        "the camera sees {} new things on the table, and should see one mark; keep hands and robot "
        "out of target.region",
        fresh.size()));
  }
  on_table_->insert(on_table_->end(), fresh.begin(), fresh.end());
  survey_.pictures.resize(1);
  if (!first) survey_.pictures.front().emplace(marks(), fresh.front());
}

void TouchCalibration::touch(const Joints& q) {
  const auto pose = mechanism_->forward(q);
  if (!pose) throw JobError("the legs cannot meet at these joint angles");
  if (touches() >= marks()) throw JobError("the camera has seen no further mark to touch");
  if (on_belt()) {
    const SurfaceSurvey::Picture picture = steady_picture();
    if (std::ranges::none_of(riders(), [&](int id) { return picture.contains(id); })) {
      throw JobError(
          "no mark stands still in the camera's view, so it cannot tell how far the belt has gone; "
          "stop the belt, or start again with a longer row of marks");
    }
    survey_.pictures.push_back(picture);
  }
  survey_.touches.push_back({survey_.pictures.size() - 1, mechanism_->position_of(*pose) + cup_});
}

void TouchCalibration::undo() {
  if (!survey_.touches.empty()) survey_.touches.pop_back();
}

SurfaceFit TouchCalibration::fit() const { return fit_surface(chained_survey()); }

std::optional<Vector3d> TouchCalibration::next_mark() const {
  if (!on_belt()) return std::nullopt;
  try {
    const auto tip = predict_next_mark(chained_survey());
    return tip ? std::optional(Vector3d(*tip - cup_)) : std::nullopt;
  } catch (const JobError&) {
    return std::nullopt;  // `fit` will say why
  }
}

bool TouchCalibration::belt_moved_since_touch() const {
  if (survey_.touches.empty()) return true;
  const SurfaceSurvey::Picture& then = survey_.pictures[survey_.touches.back().picture];
  return std::ranges::none_of(riders(), [&](int id) {
    return then.contains(id) && latest_.contains(id) &&
           (latest_.at(id) - then.at(id)).norm() < 2 * kStillPx;
  });
}

// Only the unbroken chain of pictures that leads up to the touches counts.
SurfaceSurvey TouchCalibration::chained_survey() const {
  if (!on_belt() || survey_.touches.empty()) return survey_;
  const std::set<int> ids = riders();
  SurfaceSurvey survey = survey_;
  survey.pictures.clear();
  std::set<int> chained;
  auto touch = survey.touches.begin();
  for (std::size_t k = 0; touch != survey.touches.end(); ++k) {
    SurfaceSurvey::Picture picture = survey_.pictures[k];
    std::erase_if(picture, [&](const auto& mark) { return !ids.contains(mark.first); });
    const bool touched = touch->picture == k;
    if (picture.empty() && !touched) continue;
    if (std::ranges::none_of(picture,
                             [&](const auto& mark) { return chained.contains(mark.first); })) {
      if (touch != survey.touches.begin() || picture.empty()) {
        throw JobError("between two touches the camera lost all marks; lay a longer row");
      }
      survey.pictures.clear();
      chained.clear();
    }
    for (const auto& [id, pixel] : picture) chained.insert(id);
    if (touched) touch++->picture = survey.pictures.size();
    survey.pictures.push_back(std::move(picture));
  }
  if (chained.size() > kMaxMarks) {
    throw JobError(fmt::format("{} things rode past the camera; lay only the marks, and at most {}",
                               chained.size(), kMaxMarks));
  }
  return survey;
}

KeyValues surface_keys(const SurfaceFit& fit) {
  const auto& [lens, X_BC, z, slope, direction] = fit.surface;
  const auto list = [](const Vector3d& v) {
    return fmt::format("[{:.3f}, {:.3f}, {:.3f}]", v.x(), v.y(), v.z());
  };
  KeyValues keys{
      {"size_px", fmt::format("[{}, {}]", lens.width, lens.height)},
      {"focal_px", fmt::format("{:.3f}", lens.fx)},
      {"center_px", fmt::format("[{:.3f}, {:.3f}]", lens.cx, lens.cy)},
      {"distortion", fmt::format("[{:.6f}, {:.6f}]", lens.distortion[0], lens.distortion[1])},
      {"camera_mm", list(X_BC.translation() / kMm)},
      {"rotation_deg", list(turn_of(X_BC.linear()) / kDeg)},
      {"z_mm", fmt::format("{:.2f}", z / kMm)},
      {"slope", fmt::format("[{:.5f}, {:.5f}]", slope.x(), slope.y())},
      {"direction_deg", fmt::format("{:.3f}", wrap_angle(direction) / kDeg)},
      {"error_mm", fmt::format("{:.2f}", fit.error / kMm)},
      {"height_error_mm", fmt::format("{:.2f}", fit.height_error / kMm)}};
  for (auto& [key, value] : keys) key.insert(0, "calibration.surface.");
  return keys;
}

Surface read_surface(const Section& table) {
  const auto pair = [&](const char* key, Range range) {
    return Vector2d(table.numbers(key, 2, range).data());
  };
  const auto triple = [&](const char* key) {
    return Vector3d(table.numbers(key, 3, {-1e5, 1e5}).data());
  };
  const Vector2d size = pair("size_px", {16, 16384});
  const Vector2d centre = pair("center_px", {-1e5, 1e5});
  const Vector2d radial = pair("distortion", {-1e3, 1e3});
  const double focal = table.number("focal_px", {10, 1e6});
  Surface surface{{LensModel::kRadialTangential,
                   focal,
                   focal,
                   centre.x(),
                   centre.y(),
                   0,
                   {radial[0], radial[1]},
                   static_cast<int>(size.x()),
                   static_cast<int>(size.y())},
                  rigid(rotation_by(triple("rotation_deg") * kDeg), triple("camera_mm") * kMm),
                  table.number("z_mm", {-1e4, 1e4}) * kMm,
                  pair("slope", {-0.2, 0.2}),
                  table.number("direction_deg", {-360, 360}) * kDeg};
  for (const char* key : {"error_mm", "height_error_mm"})
    std::ignore = table.number(key, {0, 1e3}, 0);
  if (surface.X_BC.translation().z() < 10 * kMm)
    table.fail("camera_mm", "is not above the surface");
  if (surface.X_BC.linear()(2, 2) > -0.1)
    table.fail("rotation_deg", "does not look down at the surface");
  return surface;
}

}  // namespace parvis
