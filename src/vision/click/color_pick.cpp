#include "vision/click/color_pick.hpp"

#include <array>
#include <opencv2/imgproc.hpp>

#include "vision/click/click_segmentation.hpp"
#include "vision/click/palette.hpp"
#include "vision/color/color_mask.hpp"
#include "vision/objects/morphology.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

int wrapped(int hue) { return (hue + 2 * kHues) % kHues; }
int share_of(int level, double share) { return static_cast<int>(share * level); }

// The mean colour of the more vivid half of the pixels, which leaves out highlights and seams.
Hsv vivid_color(std::vector<cv::Vec3b> pixels) {
  std::ranges::sort(pixels, std::greater(), [](const cv::Vec3b& bgr) {
    return std::max({bgr[0], bgr[1], bgr[2]}) - std::min({bgr[0], bgr[1], bgr[2]});
  });
  pixels.resize((pixels.size() + 1) / 2);
  const cv::Vec4b mean = cv::mean(pixels);
  return to_hsv(mean.val);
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

// How a range's pixels lie with respect to the object's outline.
class RangeJudge {
 public:
  RangeJudge(const Frame& frame, const std::vector<cv::Point>& outline)
      : frame_(frame), box_(cv::boundingRect(outline)), mask_(filled(outline, box_)) {}

  [[nodiscard]] int area() const { return cv::countNonZero(mask_); }
  [[nodiscard]] std::vector<cv::Vec3b> some_pixels() const {
    return SampledWindow(as_mat(frame_), box_, 1).some_pixels(mask_, 1000);
  }

  struct Count {
    int within = 0;
    int spill = 0;  // well away from the object
  };
  [[nodiscard]] Count count(const ColorRange& range) const {
    const int margin = 3 + std::min(box_.width, box_.height) / 4;
    const cv::Rect near = box_ + cv::Size(2 * margin, 2 * margin) - cv::Point(margin, margin);
    std::vector<Run> runs;
    find_runs(frame_, Window::whole(frame_), range, runs);
    Count count;
    for (const Run& run : runs) {
      const cv::Rect row(run.begin, run.v, run.end - run.begin, 1);
      count.spill += row.width - (row & near).area();
      if (const cv::Rect own = row & box_; !own.empty())
        count.within += cv::countNonZero(mask_(own - box_.tl()));
    }
    return count;
  }

 private:
  const Frame& frame_;
  cv::Rect box_;
  cv::Mat1b mask_;
};

// The trial that holds most of the object and least of the rest. Spill counts by its logarithm,
// since a look-alike spills into every range that holds the object.
ColorRange best_range(const RangeJudge& judge) {
  const std::vector<cv::Vec3b> pixels = judge.some_pixels();
  std::vector<ColorRange> trials;
  add_trials(vivid_color(pixels), trials);
  const Palette palette(pixels, 50, 0.2F);
  for (const Palette::Cluster& cluster : palette.clusters())
    add_trials(to_hsv(cv::Vec3b(cluster.bgr).val), trials);
  const double area = judge.area();
  return std::ranges::max(trials, {}, [&](const ColorRange& range) {
    const auto [within, spill] = judge.count(range);
    return within / area / (1 + std::log1p(spill / area));
  });
}

// Other frames will show the object in other light, so each bound is moved outward for as long as
// two more steps would still let in little more of the scene.
ColorRange widened(const ColorRange& start, const RangeJudge& judge) {
  using Step = void (*)(ColorRange&);
  constexpr std::array<Step, 4> kSteps{
      [](ColorRange& range) { range.min.saturation = share_of(range.min.saturation, 0.92); },
      [](ColorRange& range) { range.min.hue = wrapped(range.min.hue - 1); },
      [](ColorRange& range) { range.max.hue = wrapped(range.max.hue + 1); },
      [](ColorRange& range) { range.min.value = share_of(range.min.value, 0.88); }};
  ColorRange range = start;
  const int at_first = judge.count(range).spill;
  // Where the colour is common already, any more of it would only join the object to its
  // neighbours.
  if (range.hue_count() == kHues || at_first > judge.area()) return range;
  const double allowed = at_first + 0.3 * judge.area();
  for (int round = 0; round < 4; ++round) {
    for (const Step step : kSteps) {
      ColorRange next = range;
      step(next);
      ColorRange after = next;
      step(after);
      step(after);
      if (judge.count(after).spill <= allowed) range = next;
    }
  }
  return range;
}

}  // namespace

ColorRange pick_color(const Frame& frame, Pixel point) {
  const RangeJudge judge(frame, segment_at(frame, point));
  return widened(best_range(judge), judge);
}

}  // namespace parvis
