#include "cell/setups/pick_bins.hpp"

#include <fmt/core.h>

#include "cell/config/objects_config.hpp"
#include "cell/model/cell.hpp"
#include "robot/belt_layout.hpp"
#include "vision/color/color_parts_detector.hpp"
#include "vision/objects/objects_detector.hpp"

namespace parvis {
namespace {

constexpr std::size_t kMaxPickBins = 12;

class BinDetector final : public Detector {
 public:
  explicit BinDetector(std::unique_ptr<ObjectsDetector> objects) : objects_(std::move(objects)) {}

  void detect(const Frame& frame, Sightings& found) override {
    const std::size_t first = found.size();
    objects_->detect(frame, found);
    for (Sighting& sighting : std::span(found.begin() + first, found.end())) {
      sighting.id = objects_->index_of(sighting.class_id);
    }
  }

 private:
  std::unique_ptr<ObjectsDetector> objects_;
};

bool holds_middle_of(const ColorRange& range, const ColorRange& other) {
  return range.holds({static_cast<int>(other.middle_hue()) % kHues,
                      (other.min.saturation + other.max.saturation) / 2,
                      (other.min.value + other.max.value) / 2});
}

void add_color(const Section& bin, const std::string& name, const Cell& cell, PickBins& bins) {
  if (bin.has("class")) bin.fail("class", "needs parts = true or a model in [target]");
  const std::string key = bin.either("color", "hsv").value_or("color");
  const std::string text = bin.text(key, name);
  const ColorRange color =
      parse_key(bin, key, [&] { return key == "hsv" ? parse_hsv(text) : named_color(text); });
  const auto alike = [&](const ColorRange& other) {
    return holds_middle_of(color, other) || holds_middle_of(other, color);
  };
  if (cell.tool.color && alike(*cell.tool.color)) bin.fail("", "has the colour of the tool's mark");
  if (const auto twin = std::ranges::find_if(bins.colors, alike); twin != bins.colors.end()) {
    bin.fail("", fmt::format("has the colour of bin {}", bins.names[twin - bins.colors.begin()]));
  }
  bins.colors.push_back(color);
}

void add_class(const Section& bin, const std::string& name, PickBins& bins) {
  bin.allow({"color", "hsv"});
  const std::string class_name = bin.text("class", name);
  if (const auto twin = std::ranges::find(bins.classes, class_name); twin != bins.classes.end()) {
    bin.fail("class",
             fmt::format("is that of bin {} too", bins.names[twin - bins.classes.begin()]));
  }
  bins.classes.push_back(class_name);
  const std::vector<std::string> colors = color_names();
  const bool is_color = std::ranges::count(colors, name) > 0;
  bins.colors.push_back(named_color(is_color ? name : colors[3 * bins.colors.size() % 8]));
}

}  // namespace

void PickBins::select_detector(const TargetSpec& target, DetectorSelection& selection) const {
  // The job names what is sought, so that a node which seeks otherwise is refused.
  selection.job = "pick";
  if (target.objects) {
    for (const std::string& name : classes) selection.job += " " + name;
    selection.target_detector = [target, wanted = classes](int, const DetectorContext& context) {
      return std::make_unique<BinDetector>(make_objects_detector(target, context, wanted));
    };
  } else {
    for (const ColorRange& color : colors) selection.job += " " + to_string(color);
    selection.target_detector = [target, wanted = colors](int, const DetectorContext&) {
      return std::make_unique<ColorPartsDetector>(wanted, target.shape, target.radii);
    };
  }
}

PickBins read_pick_bins(const Section& bins, const Cell& cell, const BeltLayout& belt) {
  PickBins read{bins.section_names(), {}, {}, {}};
  if (read.names.empty() || read.names.size() > kMaxPickBins) {
    bins.fail("", fmt::format("needs 1 to {} tables such as [task.bins.red], found {}",
                              kMaxPickBins, read.names.size()));
  }
  for (const std::string& name : read.names) {
    check_column_name(bins, name);
    const Section bin = bins.section(name);
    if (cell.target.objects) {
      add_class(bin, name, read);
    } else {
      add_color(bin, name, cell, read);
    }
    read.positions.emplace_back(Eigen::Vector3d(bin.numbers("position_mm", 3, {-1e4, 1e4}).data()) *
                                kMm);
    if (std::abs(belt.to_belt(read.positions.back().head<2>()).y()) <= belt.width / 2) {
      bin.fail("position_mm", "is over the belt, where a part would be seen and picked again");
    }
  }
  return read;
}

}  // namespace parvis
