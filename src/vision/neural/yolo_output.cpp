#include "vision/neural/yolo_output.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "parvis/core/error.hpp"

namespace parvis {
namespace {

constexpr int kMaxClasses = 100'000;

double overlap_of_upright(const YoloBox& a, const YoloBox& b) {
  const auto shared = [](double apart, double one, double other) {
    return std::clamp((one + other) / 2 - std::abs(apart), 0.0, std::min(one, other));
  };
  const double both = shared(a.x - b.x, a.width, b.width) * shared(a.y - b.y, a.height, b.height);
  return both / (a.width * a.height + b.width * b.height - both);
}

// ProbIoU, with which oriented models are trained and tested: one less the Hellinger distance
// between the Gaussians that have the boxes' second moments.
double overlap_of_oriented(const YoloBox& a, const YoloBox& b) {
  double uu = 0;
  double uv = 0;
  double vv = 0;
  for (const YoloBox* box : {&a, &b}) {
    const double along = box->width * box->width / 24.0;
    const double across = box->height * box->height / 24.0;
    const double c = std::cos(box->angle);
    const double s = std::sin(box->angle);
    uu += along * c * c + across * s * s;
    uv += (along - across) * c * s;
    vv += along * s * s + across * c * c;
  }
  const double determinant = uu * vv - uv * uv;
  const double du = a.x - b.x;
  const double dv = a.y - b.y;
  const double bhattacharyya =
      (vv * du * du - 2 * uv * du * dv + uu * dv * dv) / (8 * determinant) +
      std::log(144 * determinant / (1.0 * a.width * a.height * b.width * b.height)) / 2;
  return 1 - std::sqrt(std::max(1 - std::exp(-bhattacharyya), 0.0));
}

void add_v8_candidates(const YoloLayout& layout, std::span<const float> output, float min_score,
                       std::vector<YoloBox>& boxes) {
  const std::size_t count = output.size() / layout.values;
  const auto row = [&](int index) { return output.subspan(index * count, count); };
  std::vector<float> best(count, 0);
  for (int c = 0; c < layout.classes; ++c) {
    const std::span<const float> scores = row(4 + c);
    for (std::size_t i = 0; i < count; ++i) best[i] = scores[i] > best[i] ? scores[i] : best[i];
  }
  for (std::size_t i = 0; i < count; ++i) {
    if (best[i] <= min_score) continue;
    int c = 0;
    while (row(4 + c)[i] != best[i]) ++c;
    const float angle = layout.oriented ? row(layout.values - 1)[i] : 0;
    boxes.push_back({row(0)[i], row(1)[i], row(2)[i], row(3)[i], angle, best[i], c});
  }
}

void add_row_candidates(const YoloLayout& layout, std::span<const float> output, float min_score,
                        std::vector<YoloBox>& boxes) {
  for (; std::ssize(output) >= layout.values; output = output.subspan(layout.values)) {
    if (!(output[4] > min_score)) continue;
    YoloBox box{output[0], output[1], output[2], output[3], 0, output[4], 0};
    if (layout.head == YoloLayout::Head::kV5) {
      const auto scores = output.subspan(5, layout.classes);
      const auto best = std::ranges::max_element(scores);
      box.score *= *best;
      box.class_id = static_cast<int>(best - scores.begin());
    } else {
      if (!(output[5] >= 0 && output[5] < static_cast<float>(layout.classes))) continue;
      box.class_id = static_cast<int>(output[5]);
      if (layout.oriented) {
        box.angle = output[6];
      } else {  // two corners
        box = {(box.x + box.width) / 2,
               (box.y + box.height) / 2,
               box.width - box.x,
               box.height - box.y,
               0,
               box.score,
               box.class_id};
      }
    }
    if (box.score > min_score) boxes.push_back(box);
  }
}

}  // namespace

std::vector<std::string> parse_class_names(std::string_view text) {
  std::vector<std::string> names;
  for (std::size_t at = 0; (at = text.find_first_of("'\"", at)) != std::string_view::npos;) {
    const char quote = text[at++];
    std::string name;
    for (; at < text.size() && text[at] != quote; ++at) {
      if (text[at] == '\\' && at + 1 < text.size()) ++at;
      name += static_cast<unsigned char>(text[at]) < ' ' ? ' ' : text[at];
    }
    if (at++ == text.size()) throw InputError("its class names are cut off");
    // In JSON the keys are quoted too.
    const std::size_t next = text.find_first_not_of(' ', at);
    if (next == std::string_view::npos || text[next] != ':') names.push_back(std::move(name));
    if (std::ssize(names) > kMaxClasses) throw InputError("it has too many class names");
  }
  return names;
}

YoloLayout YoloLayout::of(std::span<const std::int64_t> shape, int classes, std::string_view task,
                          bool suppressed) {
  const bool oriented = task == "obb";
  const bool has_extras = task == "segment" || task == "pose";
  if (!task.empty() && task != "detect" && !oriented && !has_extras) {
    throw InputError(fmt::format(
        "is a model for the task '{:.20}', which gives no boxes; train one to detect", task));
  }
  if (shape.size() == 3 && shape[0] == 1 && std::min(shape[1], shape[2]) <= kMaxClasses) {
    const auto rows = static_cast<int>(shape[1]);
    const auto columns = static_cast<int>(shape[2]);
    const auto fits = [&](int values, int wanted) {
      return has_extras ? values >= wanted : values == wanted;
    };
    const int angle = oriented ? 1 : 0;
    if (suppressed && classes > 0 && fits(columns, 6 + angle))
      return {Head::kEndToEnd, oriented, classes, columns};
    // Without names, the shorter axis tells how many classes there are.
    const int v8_classes = classes > 0 ? classes : rows < columns ? rows - 4 - angle : 0;
    const int v5_classes = classes > 0 ? classes : rows > columns ? columns - 5 : 0;
    if (v8_classes > 0 && fits(rows, 4 + v8_classes + angle))
      return {Head::kV8, oriented, v8_classes, rows};
    if (v5_classes > 0 && !oriented && fits(columns, 5 + v5_classes))
      return {Head::kV5, false, v5_classes, columns};
  }
  throw InputError(fmt::format(
      "its output is {}{}, which is not the layout of YOLOv5 (1 x N x (5 + classes)) or of YOLOv8 "
      "and 11 "
      "(1 x (4 + classes) x N, and one more if oriented)",
      fmt::join(shape, " x "), classes > 0 ? fmt::format(" for {} classes", classes) : ""));
}

std::vector<YoloBox> decode_yolo(const YoloLayout& layout, std::span<const float> output,
                                 double min_score) {
  constexpr std::size_t kMaxBoxes = 300;
  std::vector<YoloBox> candidates;
  (layout.head == YoloLayout::Head::kV8 ? add_v8_candidates : add_row_candidates)(
      layout, output, static_cast<float>(min_score), candidates);
  std::erase_if(candidates, [](const YoloBox& box) {
    return !(box.width > 0 && box.height > 0 &&
             std::isfinite(box.x + box.y + box.width + box.height + box.angle + box.score));
  });
  std::ranges::stable_sort(candidates, std::greater(), &YoloBox::score);

  // Each version's own default.
  const double max_overlap = layout.head == YoloLayout::Head::kV5   ? 0.45
                             : layout.head == YoloLayout::Head::kV8 ? 0.7
                                                                    : 1;
  const auto overlap = layout.oriented ? overlap_of_oriented : overlap_of_upright;
  std::vector<YoloBox> kept;
  for (const YoloBox& box : candidates) {
    const auto suppresses = [&](const YoloBox& better) {
      return better.class_id == box.class_id && overlap(better, box) > max_overlap;
    };
    if (kept.size() < kMaxBoxes && std::ranges::none_of(kept, suppresses)) kept.push_back(box);
  }
  return kept;
}

}  // namespace parvis
