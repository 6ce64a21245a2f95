#include "vision/color/color_pick.hpp"

#include <fmt/core.h>

#include <array>

#include "parvis/core/error.hpp"
#include "vision/color/blobs.hpp"
#include "vision/edges.hpp"

namespace parvis {
namespace {

const std::uint8_t* pixel_at(const Frame& frame, int u, int v) {
  return frame.pixels.get() + frame.stride * v + 3 * u;
}

int wrapped(int hue) { return (hue + 2 * kHues) % kHues; }
int share_of(int level, double share) { return static_cast<int>(share * level); }

// The mean colour of the more vivid half of the pixels within `reach` of the point, which leaves
// out a highlight, a seam or the background beside an edge.
Hsv color_near(const Frame& frame, Pixel point, double reach) {
  std::vector<std::pair<int, const std::uint8_t*>> pixels;
  const Window window = Window::around({point, reach}, frame);
  for (int v = window.top; v < window.bottom; ++v) {
    for (int u = window.left; u < window.right; ++u) {
      const std::uint8_t* bgr = pixel_at(frame, u, v);
      pixels.emplace_back(std::max({bgr[0], bgr[1], bgr[2]}) - std::min({bgr[0], bgr[1], bgr[2]}),
                          bgr);
    }
  }
  std::ranges::sort(pixels, std::greater());
  pixels.resize((pixels.size() + 1) / 2);
  std::array<std::uint8_t, 3> mean{};
  for (int c = 0; c < 3; ++c) {
    std::size_t sum = 0;
    for (const auto& [chroma, bgr] : pixels) sum += bgr[c];
    mean[c] = static_cast<std::uint8_t>(sum / pixels.size());
  }
  return to_hsv(mean.data());
}

// Ranges about `seed`, from tight to loose.
void add_trials(const Hsv& seed, std::vector<ColorRange>& trials) {
  if (seed.saturation * seed.value > 10 * 255) {
    for (const int hues : {3, 5, 8, 12}) {
      for (const double saturation : {0.85, 0.72, 0.6, 0.45}) {
        for (const double value : {0.6, 0.3}) {
          trials.push_back({{wrapped(seed.hue - hues), share_of(seed.saturation, saturation),
                             share_of(seed.value, value)},
                            {wrapped(seed.hue + hues), 255, 255}});
        }
      }
    }
  }
  // White, grey and black have no hue to speak of.
  if (seed.saturation * seed.value > 25 * 255) return;
  for (const int levels : {15, 30, 50, 80}) {
    const int saturation = seed.value < 60 ? 255 : seed.saturation + 40;
    trials.push_back({{0, 0, std::max(seed.value - levels, 0)},
                      {kHues - 1, saturation, std::min(seed.value + levels, 255)}});
  }
}

// The mean step in colour across the blob's left and right sides.
double contrast(const Frame& frame, const Blob& blob, const std::vector<Run>& runs) {
  const double reach = std::clamp(0.2 * blob.radius(), 1.5, 5.0);
  double sum = 0;
  for (const Run& run : runs) {
    for (const double u : {run.begin - 0.5, run.end - 0.5}) {
      const Pixel left{u - reach, 1.0 * run.v};
      const Pixel right{u + reach, 1.0 * run.v};
      if (!inside(frame, left) || !inside(frame, right)) continue;
      const Bgr step = sample(frame, left) - sample(frame, right);
      sum += std::sqrt(dot(step, step));
    }
  }
  return sum / (2.0 * static_cast<double>(runs.size()));
}

struct Region {
  ColorRange range;
  Blob blob;
  double merit = 0;
};

// Of the blobs that the trial ranges make at the point, the one most like a thing of its own:
// compact, sharply bounded, whole rather than a part, and in a colour that little else has.
std::optional<Region> object_at(const Frame& frame, Pixel point) {
  std::vector<ColorRange> trials;
  for (const double reach : {2.0, 8.0}) add_trials(color_near(frame, point, reach), trials);
  std::optional<Region> best;
  BlobFinder finder;
  for (const ColorRange& range : trials) {
    double in_all = 0;
    for (const Blob& blob : finder.find(frame, Window::whole(frame), range, 8)) in_all += blob.area;
    for (const Blob& blob : finder.blobs()) {
      if (blob.box.gap(Window::around({point, 2}, frame)) > 0) continue;
      if (blob.area > frame.width * frame.height / 3) continue;
      const double step = contrast(frame, blob, finder.runs_of(blob));
      const double merit = step * std::pow(blob.roundness, 2) * std::pow(blob.area, 0.35) *
                           std::pow(blob.area / in_all, 0.15);
      constexpr double kMinColorStep = 15;
      if (step > kMinColorStep && (!best || merit > best->merit)) best = {range, blob, merit};
    }
  }
  return best;
}

// The number of pixels that `range` holds away from the object.
int spill(const Frame& frame, const ColorRange& range, const Blob& object) {
  std::vector<Run> runs;
  find_runs(frame, Window::whole(frame), range, runs);
  const double margin = 0.5 * object.radius() + 3;
  int count = 0;
  for (const Run& run : runs) {
    const Window box = object.box.joined({run.begin, run.v, run.end, run.v + 1});
    if (box.width() > object.box.width() + margin || box.height() > object.box.height() + margin) {
      count += run.end - run.begin;
    }
  }
  return count;
}

// Other frames will show the object in other light, so each bound is moved outward for as long as
// two more steps would still let in little more of the scene.
ColorRange widened(const Frame& frame, const Region& region) {
  using Step = void (*)(ColorRange&);
  constexpr std::array<Step, 4> kSteps{
      [](ColorRange& range) { range.min.saturation = share_of(range.min.saturation, 0.92); },
      [](ColorRange& range) { range.min.hue = wrapped(range.min.hue - 1); },
      [](ColorRange& range) { range.max.hue = wrapped(range.max.hue + 1); },
      [](ColorRange& range) { range.min.value = share_of(range.min.value, 0.88); }};
  ColorRange range = region.range;
  const int at_first = spill(frame, range, region.blob);
  // Where the colour is common already, any more of it would only join the object to its
  // neighbours.
  if (range.hue_count() == kHues || at_first > region.blob.area) return range;
  const double allowed = at_first + 0.3 * region.blob.area;
  for (int round = 0; round < 4; ++round) {
    for (const Step step : kSteps) {
      ColorRange next = range;
      step(next);
      ColorRange after = next;
      step(after);
      step(after);
      if (spill(frame, after, region.blob) <= allowed) range = next;
    }
  }
  return range;
}

}  // namespace

ColorRange pick_color(const Frame& frame, Pixel point) {
  if (!(point.u >= 0 && point.v >= 0 && point.u < frame.width && point.v < frame.height)) {
    throw InputError(fmt::format("the picked point {:g},{:g} is outside the {} x {} picture",
                                 point.u, point.v, frame.width, frame.height));
  }
  const std::optional<Region> region = object_at(frame, point);
  if (!region) {
    throw InputError(fmt::format(
        "nothing at the picked point {:g},{:g} stands out from its surroundings; pick a point on "
        "the "
        "object, X from the left and Y from the top, in a frame that shows it (X,Y@FRAME)",
        point.u, point.v));
  }
  return widened(frame, *region);
}

}  // namespace parvis
