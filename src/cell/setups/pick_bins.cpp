#include "cell/setups/pick_bins.hpp"

#include <fmt/core.h>

#include "cell/config/objects_config.hpp"
#include "cell/model/cell.hpp"
#include "control/interception.hpp"
#include "vision/color/color_parts_detector.hpp"
#include "vision/objects/objects_detector.hpp"

namespace parvis {
namespace {

constexpr std::size_t kMaxPickBins = 12;

// Parts that no bin takes are sighted too: they show the belt's speed, and are counted.
class BinDetector final : public Detector {
 public:
  BinDetector(std::unique_ptr<ObjectsDetector> objects, const std::vector<std::string>& classes)
      : objects_(std::move(objects)) {
    for (const std::string& name : classes) {
      class_ids_.push_back(name.empty() ? std::nullopt : std::optional(objects_->id_of(name)));
    }
  }

  void detect(const Frame& frame, Sightings& found) override {
    const std::size_t first = found.size();
    objects_->detect(frame, found);
    for (Sighting& sighting : std::span(found.begin() + first, found.end())) {
      const auto bin = std::ranges::find(class_ids_, std::optional(sighting.class_id));
      sighting.id = bin == class_ids_.end() ? kNoBin : static_cast<int>(bin - class_ids_.begin());
    }
  }

 private:
  std::unique_ptr<ObjectsDetector> objects_;
  std::vector<std::optional<int>> class_ids_;
};

bool holds_middle_of(const ColorRange& range, const ColorRange& other) {
  return range.holds({static_cast<int>(other.middle_hue()) % kHues,
                      (other.min.saturation + other.max.saturation) / 2,
                      (other.min.value + other.max.value) / 2});
}

ColorRange read_bin_color(const Section& bin, const std::string& name, const PickOptions& options,
                          const BinContents& others, const std::optional<ColorRange>& mark) {
  if (bin.has("class")) bin.fail("class", "needs parts = true or a model in [target]");
  if (bin.has("angle_deg")) bin.fail("angle_deg", "needs parts = true or a model in [target]");
  const std::string key = bin.either("color", "hsv").value_or("color");
  const std::string text = bin.text(key, name);
  const ColorRange color =
      parse_key(bin, key, [&] { return key == "hsv" ? parse_hsv(text) : named_color(text); });
  const auto alike = [&](const ColorRange& other) {
    return holds_middle_of(color, other) || holds_middle_of(other, color);
  };
  if (mark && alike(*mark)) bin.fail("", "has the colour of the tool's mark");
  if (const auto twin = std::ranges::find_if(others.colors, alike); twin != others.colors.end()) {
    bin.fail("", fmt::format("has the colour of bin {}",
                             options.bins[twin - others.colors.begin()].name));
  }
  return color;
}

void add_class(const Section& bin, const std::string& name, const PickOptions& options,
               BinContents& contents) {
  bin.allow({"color", "hsv"});
  const std::string class_name = bin.text("class", name);
  std::vector<std::string>& classes = contents.classes;
  if (const auto twin = std::ranges::find(classes, class_name); twin != classes.end()) {
    bin.fail("class",
             fmt::format("is that of bin {} too", options.bins[twin - classes.begin()].name));
  }
  classes.push_back(class_name);
  const std::vector<std::string> colors = color_names();
  const bool is_color = std::ranges::count(colors, name) > 0;
  contents.colors.push_back(named_color(is_color ? name : colors[3 * contents.colors.size() % 8]));
}

void read_tray(const Section& table, const Cell& cell, PickBin& bin) {
  TrayLayout& tray = bin.tray;
  tray.first = Eigen::Vector3d(table.numbers("position_mm", 3, {-1e4, 1e4}).data()) * kMm;
  if (table.has("angle_deg")) {
    if (!cell.robot().has_wrist())
      table.fail("angle_deg", "needs a [robot.wrist] to turn the parts");
    tray.angle = table.number("angle_deg", {-360, 360}) * kDeg;
  }
  table.allow({"pitch_mm", "when_full"});
  if (!table.has("grid")) return;
  const std::vector<double> grid = table.numbers("grid", 2, {1, 30});
  tray.columns = static_cast<int>(grid[0]);
  tray.rows = static_cast<int>(grid[1]);
  if (tray.columns != grid[0] || tray.rows != grid[1]) table.fail("grid", "needs whole numbers");
  tray.pitch = Eigen::Vector2d(table.numbers("pitch_mm", 2, {-1e3, 1e3}).data()) * kMm;
  if ((tray.columns > 1 && tray.pitch.x() == 0) || (tray.rows > 1 && tray.pitch.y() == 0)) {
    table.fail("pitch_mm", "of 0 would put one part on another");
  }
  bin.restarts = table.choice("when_full", {"pass", "restart"}, "pass") == "restart";
}

PickBin read_bin(const Section& table, const Cell& cell, const PickBin& usual) {
  PickBin bin = usual;
  read_tray(table, cell, bin);
  if (table.has("diameter_mm")) bin.diameter = table.number("diameter_mm", {1, 2000}) * kMm;
  if (table.has("height_mm")) {
    bin.height = table.number("height_mm", {0, 500}) * kMm;
    if (usual.side > 0) bin.side = bin.height;
  }
  bin.symmetry = table.integer("symmetry", {0, 4}, usual.symmetry);
  if (bin.symmetry % 2 != 0) {
    table.fail("symmetry",
               "must be 2 for an oblong, 4 for a square or 0 for a round part; the "
               "camera cannot tell a part's ends apart");
  }
  return bin;
}

void check_places(const Section& table, const Cell& cell, const PickOptions& options,
                  const TrayLayout& tray) {
  const InterceptionPlanner robot(cell.model(), options.effort, options.limits);
  for (int i = 0; i < tray.places(); ++i) {
    const Eigen::Vector3d tip = tray.place(i);
    const Eigen::Vector2d place = options.belt.to_belt(tip.head<2>()).cwiseAbs();
    const std::string which = i == 0 ? "" : fmt::format("with its grid, pocket {} ", i + 1);
    if (place.y() <= options.belt.width / 2 &&
        (!options.table || place.x() <= options.table->length / 2)) {
      table.fail("position_mm",
                 fmt::format("{}is over the {}, where a part would be seen and picked again", which,
                             options.table ? "table" : "belt"));
    }
    if (!robot.reaches(cell.robot().mechanism->pose_at(tip - options.cup))) {
      table.fail("position_mm",
                 which + "is out of reach; see task.cup_mm, robot.work_center_mm and work_size_mm");
    }
  }
}

}  // namespace

bool BinContents::untaught(const TargetSpec& target, std::size_t bin) const {
  if (!target.objects || target.objects->model || classes[bin] == kUnknownClass) return false;
  return std::ranges::count(target.objects->examples, classes[bin], &PartExample::name) +
             std::ranges::count(target.objects->lessons, classes[bin], &Lesson::name) ==
         0;
}

void BinContents::select_detector(const Cell& cell, DetectorSelection& selection) const {
  const TargetSpec& target = cell.target;
  // The job names what is sought, so that a node which seeks otherwise is refused.
  selection.job = "pick";
  if (target.objects) {
    std::vector<std::string> wanted = classes;
    for (std::size_t bin = 0; bin < classes.size(); ++bin) {
      selection.job += " " + classes[bin];
      // A simulated camera is taught when a run begins.
      if (cell.cameras.front().simulated() && untaught(target, bin)) wanted[bin].clear();
    }
    selection.target_detector = [target, wanted](int, const DetectorContext& context) {
      return std::make_unique<BinDetector>(make_objects_detector(target, context, {}), wanted);
    };
  } else {
    for (const ColorRange& color : colors) selection.job += " " + to_string(color);
    selection.target_detector = [target, wanted = colors](int, const DetectorContext&) {
      return std::make_unique<ColorPartsDetector>(wanted, target.shape, target.radii);
    };
  }
}

BinContents read_pick_bins(const Section& bins, const Cell& cell, PickOptions& options) {
  const std::vector<std::string> names = bins.section_names();
  if (names.empty() || names.size() > kMaxPickBins) {
    bins.fail("", fmt::format("needs 1 to {} tables such as [task.bins.red], found {}",
                              kMaxPickBins, names.size()));
  }
  BinContents contents;
  for (const std::string& name : names) {
    check_column_name(bins, name);
    const Section table = bins.section(name);
    if (cell.target.objects) {
      add_class(table, name, options, contents);
    } else {
      const auto mark = options.has_mark ? cell.tool.color : std::nullopt;
      contents.colors.push_back(read_bin_color(table, name, options, contents, mark));
    }
    PickBin& bin = options.bins.emplace_back(read_bin(table, cell, options.usual));
    bin.name = name;
    check_places(table, cell, options, bin.tray);
  }
  return contents;
}

}  // namespace parvis
