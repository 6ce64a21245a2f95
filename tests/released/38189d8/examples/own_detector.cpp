// Your own detector, tried on the simulator.

#include <cmath>
#include <iostream>
#include <parvis/cell/run.hpp>
#include <parvis/core/units.hpp>

namespace {

// The centre of the reddest patch.
class MyDetector final : public parvis::Detector {
 public:
  void detect(const parvis::Frame& frame, parvis::Sightings& found) override {
    constexpr int kReach = 16;  // pixels; more than the ball's radius
    Patch best;
    for (int v = kReach; v + kReach < frame.height; v += 4) {
      for (int u = kReach; u + kReach < frame.width; u += 4) {
        if (!is_red(frame, u, v)) continue;
        const Patch patch = measure(frame, u, v, kReach);
        if (patch.area > best.area) best = patch;
      }
    }
    if (best.area < 50) return;  // Hidden. To say nothing is right; never report a guess.
    found.push_back({.point_count = 1,
                     .points = {parvis::Pixel{best.sum_u / best.area, best.sum_v / best.area}},
                     .radius_px = std::sqrt(best.area / std::numbers::pi),
                     .sigma_px = 0.2});
  }

 private:
  struct Patch {
    double area = 0, sum_u = 0, sum_v = 0;
  };

  static bool is_red(const parvis::Frame& frame, int u, int v) {
    const std::uint8_t* bgr = frame.pixels.get() + v * frame.stride + 3 * u;
    return bgr[2] > std::max(bgr[0], bgr[1]) + 50;
  }

  static Patch measure(const parvis::Frame& frame, int centre_u, int centre_v, int reach) {
    Patch patch;
    for (int v = centre_v - reach; v <= centre_v + reach; ++v) {
      for (int u = centre_u - reach; u <= centre_u + reach; ++u) {
        if (is_red(frame, u, v)) patch = {patch.area + 1, patch.sum_u + u, patch.sum_v + v};
      }
    }
    return patch;
  }
};

}  // namespace

int main() {
  const parvis::RunOutcome outcome = parvis::run(
      {.cell = "delta-lab", .detector = [](int) { return std::make_unique<MyDetector>(); }});
  if (outcome.end != parvis::RunEnd::kDone) {
    std::cerr << outcome.message << '\n';
    return 1;
  }
  std::cout << "followed the ball within " << outcome.rms_error.value() / parvis::kMm << " mm; see "
            << outcome.folder.string() << '\n';
}
