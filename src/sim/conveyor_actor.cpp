// What a Conveyor looks like.

#include <Eigen/Geometry>

#include "parvis/core/units.hpp"
#include "sim/conveyor.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

constexpr Paint kRubber{46, 44, 44};
constexpr Paint kSteel{190, 186, 184};
constexpr Paint kSticker{245, 245, 245};
constexpr double kInkLayer = 0.05 * kMm;

// A level box, whose top face is centred on `top` and whose length points along `angle`.
SimShape slab(const Vector3d& top, const Vector3d& size, double angle, Paint paint) {
  SimShape box = SimShape::box(top - Vector3d(0, 0, size.z() / 2), size, paint);
  box.axes = Eigen::AngleAxisd(angle, Vector3d::UnitZ()).toRotationMatrix();
  return box;
}

// A packet has a band and a label on its own colour, and each kind's differ.
void show_part(const ConveyorSpec& spec, const Conveyor::Part& part, std::vector<Figure>& figures) {
  const ConveyorSpec::Kind& kind = spec.kinds[part.kind];
  const int id = 4 * part.number;
  if (!kind.packet) {
    return figures.push_back(
        {id, SimShape::tube(part.top, kind.size.x(), kind.size.z(), kind.paint)});
  }
  const Vector3d length = kind.size.x() * Vector3d(std::cos(part.angle), std::sin(part.angle), 0);
  const Vector3d ink = part.top + Vector3d(0, 0, kInkLayer);
  const Paint band = Paint::from_hsv(std::fmod(25 + 67.0 * part.kind, 180), 200, 215);
  const Paint label = part.kind % 2 == 0 ? kSticker : Paint::from_hsv(2, 220, 150);
  figures.push_back({id, slab(part.top, kind.size, part.angle, kind.paint)});
  figures.push_back(
      {id + 1, slab(ink + 0.25 * length, {0.2 * kind.size.x(), kind.size.y(), kInkLayer},
                    part.angle, band)});
  figures.push_back(
      {id + 2, SimShape::tube(ink - 0.17 * length, 0.55 * kind.size.y(), kInkLayer, label)});
}

void add_tray(const ConveyorSpec& spec, const ConveyorSpec::Kind& kind,
              std::vector<SimShape>& shapes) {
  const TrayLayout& tray = *kind.tray;
  const Vector3d down(0, 0, kind.size.z());
  if (tray.is_bin()) {
    SimShape bin =
        SimShape::tube(tray.first - down, 2 * spec.bin_radius(), 0.75 * spec.bin_radius(), kSteel);
    bin.bore = spec.bin_radius() - 2 * kMm;
    return shapes.push_back(bin);
  }
  const Vector3d last = tray.place(tray.places() - 1);
  const Vector3d pocket = kind.size + Vector3d(4, 4, 0) * kMm;
  const Vector3d turned =
      Eigen::AngleAxisd(tray.angle.value_or(0), Vector3d::UnitZ()).toRotationMatrix().cwiseAbs() *
      pocket;
  shapes.push_back(slab((tray.first + last) / 2 - 1.1 * down,
                        (last - tray.first).cwiseAbs() + turned + Vector3d(8, 8, 0) * kMm, 0,
                        {225, 228, 230}));
  for (int i = 0; i < tray.places(); ++i) {
    shapes.push_back(slab(tray.place(i) - down, pocket, tray.angle.value_or(0), {170, 174, 178}));
  }
}

class ConveyorActor final : public Actor {
 public:
  ConveyorActor(const ConveyorSpec& spec, Rng rng) : conveyor(spec, rng) {}

  void start(double time) override { conveyor.start(time); }

  void step(double time, double seconds, std::span<const TruePlatform> platforms,
            Physics& /*physics*/) override {
    platform_ = platforms.front();
    conveyor.step(time, seconds, platform_);
  }

  std::vector<SimShape> scenery() const override {
    constexpr double kRail = 14 * kMm;
    constexpr double kLeg = 0.25;
    const ConveyorSpec& spec = conveyor.spec();
    const double angle = std::atan2(spec.layout.direction.y(), spec.layout.direction.x());
    const double margin = spec.is_table() ? 0.3 : 0;
    const double length = spec.to - spec.from + margin + 0.04;
    const double middle = (spec.from + spec.to) / 2;
    const double edge = (spec.layout.width + margin + kRail) / 2;
    std::vector<SimShape> shapes{
        slab(spec.point(middle, 0), {length, spec.layout.width + margin, 0.03}, angle, spec.paint)};
    for (const double side : {-edge, edge}) {
      shapes.push_back(slab(spec.point(middle, side), {length, kRail, 0.04}, angle, kSteel));
      for (const double end : {middle - 0.45 * length, middle + 0.45 * length}) {
        shapes.push_back(slab(spec.point(end, side, -0.04), {0.02, kRail, kLeg}, angle, kSteel));
      }
    }
    for (const ConveyorSpec::Kind& kind : spec.kinds) {
      if (kind.tray) add_tray(spec, kind, shapes);
    }
    // The robot's base, on a column behind the belt.
    const double size = std::abs(spec.z);
    const Vector3d foot = spec.point(spec.to, edge + 0.5 * size, -kLeg);
    const Vector3d head(foot.x(), foot.y(), 0.1 * size);
    shapes.push_back(SimShape::tube({0, 0, 0.06 * size}, 0.66 * size, 0.03 * size, kSteel));
    shapes.push_back(SimShape::rod(foot, head, 0.08 * size, kSteel));
    shapes.push_back(SimShape::rod(head, {0, 0, head.z()}, 0.08 * size, kSteel));
    if (spec.led) {
      shapes.push_back(slab(*spec.led - spec.scale() * Vector3d(0, 0, 3 * kMm),
                            spec.scale() * Vector3d(0.07, 0.05, 0.01), angle, {120, 70, 20}));
    }
    return shapes;
  }

  void show(std::vector<Figure>& figures) const override {
    const ConveyorSpec& spec = conveyor.spec();
    const Vector3d& tip = conveyor.tip();
    const Vector3d stem(tip.x(), tip.y(), platform_.position.z());
    figures.push_back({-1, SimShape::rod(stem, tip + Vector3d(0, 0, 6 * kMm), 10 * kMm, kRubber)});
    if (spec.mark) {
      const Vector3d mark = platform_.position + spec.mark->offset;
      const Vector3d under = mark - Vector3d(0, 0, 3 * kMm);
      figures.push_back({-2, SimShape::rod({tip.x(), tip.y(), under.z()}, under, 4 * kMm, kSteel)});
      figures.push_back(
          {-3, SimShape::tube(mark, spec.mark->diameter, 0.01 * kMm, spec.mark->paint)});
    }
    if (spec.led) {
      figures.push_back({-4, SimShape::ball(*spec.led, 5 * kMm * spec.scale(),
                                            Paint::from_hsv(0, 170, platform_.tool ? 255 : 80))});
    }
    for (int id = -4; const Vector3d& mark : conveyor.marks()) {
      --id;
      const double along = spec.layout.to_belt(mark.head<2>()).x();
      if (!spec.is_table() && (along < spec.from || along > spec.to)) continue;
      figures.push_back({id, SimShape::tube(mark + Vector3d(0, 0, kInkLayer), spec.mark_diameter(),
                                            kInkLayer, kSticker)});
    }
    for (const auto* parts : {&conveyor.parts(), &conveyor.in_trays()}) {
      for (const Conveyor::Part& part : *parts) show_part(spec, part, figures);
    }
  }

  Conveyor conveyor;

 private:
  TruePlatform platform_;
};

}  // namespace

void add_conveyor(Rig& rig, const ConveyorSpec& spec) {
  rig.actor = [spec](Rng rng) { return std::make_unique<ConveyorActor>(spec, rng); };
}

Conveyor* conveyor_of(Actor* actor) {
  auto* belt = dynamic_cast<ConveyorActor*>(actor);
  return belt != nullptr ? &belt->conveyor : nullptr;
}

}  // namespace parvis
