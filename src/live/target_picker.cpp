#include "live/target_picker.hpp"

#include <fmt/core.h>

#include "cell/config/cell_editor.hpp"
#include "cell/config/detector_types.hpp"
#include "core/files.hpp"
#include "parvis/core/error.hpp"
#include "vision/click/click_tracker.hpp"
#include "vision/click/color_pick.hpp"
#include "vision/color/color_mask.hpp"

namespace parvis {
namespace {

// The camera that was clicked in keeps to that very object. The others know only its colour.
std::unique_ptr<Detector> detector_for(const TargetPicker::Choice& choice, int camera,
                                       const DetectorContext& context) {
  if (camera != choice.camera) return make_detector(choice.spec, context);
  return std::make_unique<ClickTracker>(choice.frame, choice.point, choice.spec.shape,
                                        choice.spec.radii);
}

class SwitchingDetector final : public Detector {
 public:
  SwitchingDetector(const TargetPicker& picker, int camera, const DetectorContext& context)
      : picker_(picker), camera_(camera), context_(context) {}

  void detect(const Frame& frame, Sightings& found) override {
    if (const int picks = picker_.picks(); picks != picks_) {
      picks_ = picks;
      detector_ = detector_for(picker_.choice(), camera_, context_);
    }
    detector_->detect(frame, found);
  }

 private:
  const TargetPicker& picker_;
  int camera_;
  DetectorContext context_;
  int picks_ = -1;
  std::unique_ptr<Detector> detector_;
};

// A robot that followed its own marker would run to the end of its reach.
bool takes_in_tool(const AnnotatedFrame& annotated, const ColorRange& range) {
  std::vector<Run> runs;
  find_runs(annotated.frame, Window::whole(annotated.frame), range, runs);
  for (const Sighting& tool : annotated.found) {
    const Pixel at = tool.points[0];
    const auto covers = [&](const Run& run) {
      return run.v == std::lround(at.v) && run.begin <= at.u && at.u < run.end;
    };
    if (tool.role == Role::kTool && std::ranges::any_of(runs, covers)) return true;
  }
  return false;
}

}  // namespace

TargetPicker::TargetPicker(const Cell& cell, std::vector<std::string> overrides)
    : cell_(cell),
      overrides_(std::move(overrides)),
      file_(cell.settings.name()),
      file_is_ours_(std::filesystem::is_regular_file(file_)),
      choice_{cell.target} {
  if (!file_is_ours_) file_ += ".toml";
}

std::unique_ptr<Detector> TargetPicker::make_detector(int camera,
                                                      const DetectorContext& context) const {
  return std::make_unique<SwitchingDetector>(*this, camera, context);
}

void TargetPicker::pick(const AnnotatedFrame& annotated, Pixel point) {
  ColorRange color;
  try {
    color = pick_color(annotated.frame, point);
  } catch (const InputError&) {
    throw InputError("nothing stands out there; click in the middle of an object");
  }
  Choice choice{target_spec("hsv", to_string(color)), annotated.camera, annotated.frame, point};
  choice.spec.shape = cell_.target.shape;
  choice.spec.radii = cell_.target.radii;
  if (takes_in_tool(annotated, color)) {
    throw InputError("that is the colour of the robot's own marker");
  }
  try {
    detector_for(choice, choice.camera, {});
  } catch (const InputError&) {
    throw InputError(
        "that object is too small, too large or of the wrong shape for the cell's [target]");
  }
  const std::scoped_lock lock(mutex_);
  choice_ = std::move(choice);
  ++picks_;
}

TargetPicker::Choice TargetPicker::choice() const {
  const std::scoped_lock lock(mutex_);
  return choice_;
}

void TargetPicker::save() {
  if (picks() == 0) throw InputError("no target has been picked");
  const std::scoped_lock lock(saving_);
  const std::string hsv = to_string(*choice().spec.color);
  if (!file_is_ours_ && std::filesystem::exists(file_)) {
    throw InputError(fmt::format(
        "{} exists, and is not this run's cell; write hsv = \"{}\" yourself", file_.string(), hsv));
  }
  // The file is read again, since its owner may have edited it during the run.
  CellEditor editor(file_is_ours_ ? Settings::load(file_) : cell_.settings,
                    file_is_ours_ ? std::vector<std::string>{} : overrides_, file_.parent_path());
  editor.set("target.hsv", '"' + hsv + '"');
  write_file(file_, editor.text(), file_is_ours_ ? Overwrite::kAllow : Overwrite::kRefuse);
  file_is_ours_ = true;
}

}  // namespace parvis
