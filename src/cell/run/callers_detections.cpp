#include "cell/run/callers_detections.hpp"

#include <fmt/core.h>

#include "cell/config/objects_config.hpp"
#include "cell/model/task_setup.hpp"
#include "tasks/pick/pick_options.hpp"
#include "vision/objects/detected_object.hpp"

namespace parvis {
namespace {

struct DetectionRules {
  DetectionFunction detect;
  /// The class of each bin; or, without `sorts`, those that count as the target, none for any.
  std::vector<std::string> classes{};
  bool sorts = false;
  std::optional<Window> region{};
  std::stop_source stop{};
};

void check_detection(const Detection& d) {
  const bool finite =
      std::isfinite(d.u + d.v + d.radius + d.score + d.sigma + d.length + d.width + d.angle);
  if (finite && d.radius > 0 && d.sigma > 0 && d.length >= 0 && d.width >= 0) return;
  throw InputError(fmt::format(
      "the detector gave u {:g}, v {:g}, radius {:g}, sigma {:g}, length {:g} and width {:g}; "
      "all of a detection must be finite, with a radius and a sigma above 0",
      d.u, d.v, d.radius, d.sigma, d.length, d.width));
}

bool lies_within(const Detection& d, const Window& region) {
  const double c = std::abs(std::cos(d.angle));
  const double s = std::abs(std::sin(d.angle));
  const double half_u = d.length > 0 ? (c * d.length + s * d.width) / 2 : d.radius;
  const double half_v = d.length > 0 ? (s * d.length + c * d.width) / 2 : d.radius;
  return d.u - half_u > region.left && d.u + half_u < region.right - 1 &&
         d.v - half_v > region.top && d.v + half_v < region.bottom - 1;
}

class FunctionDetector final : public Detector {
 public:
  FunctionDetector(const DetectionRules& rules, int camera) : rules_(rules), camera_(camera) {}

  void detect(const Frame& frame, Sightings& found) override {
    constexpr std::size_t kMaxObjects = 48;  // leaves room for the tool's mark and the landmarks
    std::vector<Detection> detections = rules_.detect(frame, camera_, rules_.stop.get_token());
    std::ranges::for_each(detections, check_detection);
    std::ranges::stable_sort(detections, std::greater(), &Detection::score);
    const Window region = rules_.region.value_or(Window::whole(frame));
    for (const Detection& detection : detections) {
      const auto sighting = sighted(detection, region);
      if (sighting && found.size() < kMaxObjects) found.push_back(*sighting);
    }
  }

 private:
  [[nodiscard]] std::optional<Sighting> sighted(const Detection& d, const Window& region) const {
    const auto& classes = rules_.classes;
    const auto named = std::ranges::find(classes, d.label);
    DetectedObject object{{{d.u, d.v}, d.radius}};
    set_rectangle(object, d.length, d.width, d.angle);
    object.sigma_px = d.sigma;
    object.score = d.score;
    if (named != classes.end()) object.class_id = static_cast<int>(named - classes.begin());
    if (d.label.empty() && (classes.size() == 1 || !rules_.sorts)) object.class_id = 0;

    // The centre of what a border cuts is not the object's.
    if (!lies_within(d, region) || (!rules_.sorts && !classes.empty() && object.class_id < 0))
      return {};
    Sighting sighting = sighting_of(object);
    if (rules_.sorts) sighting.id = object.class_id < 0 ? kNoBin : object.class_id;
    return sighting;
  }

  const DetectionRules& rules_;
  int camera_;
};

class CallersDetections final : public RunHook {
 public:
  explicit CallersDetections(DetectionRules rules) : rules_(std::move(rules)) {}

  void prepare(DetectorSelection& selection) override {
    selection.target_detector = [this](int camera, const DetectorContext& /*context*/) {
      return std::make_unique<FunctionDetector>(rules_, camera);
    };
  }
  void finish() override { rules_.stop.request_stop(); }

 private:
  DetectionRules rules_;
};

}  // namespace

std::shared_ptr<RunHook> make_callers_detections(const Cell& cell, DetectionFunction detect) {
  const Section& root = cell.settings.root();
  if (!cell.task->type.order) {
    root.section("task").fail("type", "a detection function needs the task follow or pick");
  }
  for (const CameraConfig& camera : cell.cameras) {
    if (!camera.remote) continue;
    root.section("cameras")
        .section(camera.name)
        .fail("remote", "its pictures stay on its node, so a detection function cannot see them");
  }
  DetectionRules rules{std::move(detect)};
  rules.sorts = cell.task->type.order == Order::Kind::kPick;
  if (rules.sorts) {
    const Section bins = root.section("task").section("bins");
    for (const std::string& name : bins.section_names()) {
      const Section bin = bins.section(name);
      rules.classes.push_back(bin.has("class") ? bin.text("class") : name);
    }
  } else {
    rules.classes = root.section("target").texts("class");
  }
  if (cell.target.objects) rules.region = cell.target.objects->region;
  return std::make_shared<CallersDetections>(std::move(rules));
}

}  // namespace parvis
