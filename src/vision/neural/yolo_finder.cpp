#include "vision/neural/yolo_finder.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <opencv2/imgproc.hpp>
#include <thread>

#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

constexpr float kLetterboxGrey = 114.0F / 255;

int network_threads(int wanted) {
  return wanted > 0 ? wanted
                    : std::clamp(static_cast<int>(std::thread::hardware_concurrency()) - 1, 1, 4);
}

// An export with dynamic axes notes the size that it was trained at, as "[HEIGHT, WIDTH]".
cv::Size input_size(const std::vector<std::int64_t>& shape, const std::string& noted) {
  constexpr double kMaxSide = 4096;
  const auto parts =
      split(std::string_view(noted).substr(std::min<std::size_t>(noted.size(), 1)), ',');
  const auto side = [&](std::int64_t fixed, std::string_view text) {
    const double usual = parse_number(trim(text.substr(0, text.find(']')))).value_or(640);
    return fixed > 0 ? static_cast<double>(fixed) : usual;
  };
  if (shape.size() == 4 && shape[0] <= 1 && (shape[1] == 3 || shape[1] < 0)) {
    const cv::Size2d size(side(shape[3], parts.back()), side(shape[2], parts.front()));
    if (std::min(size.width, size.height) >= 1 && std::max(size.width, size.height) <= kMaxSide)
      return size;
  }
  throw InputError(fmt::format(
      "its input is {}, but a YOLO export's is 1 x 3 x HEIGHT x WIDTH, of at most {:g} a side",
      fmt::join(shape, " x "), kMaxSide));
}

// `box` is in the pixels of `region`, counted from their corners.
DetectedObject object_of(YoloBox box, bool oriented, const Window& region) {
  constexpr double kBorder = 1;
  const double c = std::abs(std::cos(box.angle));
  const double s = std::abs(std::sin(box.angle));
  const cv::Point2d half((c * box.width + s * box.height) / 2,
                         (s * box.width + c * box.height) / 2);
  const cv::Rect2d upright(cv::Point2d(box.x, box.y) - half, cv::Point2d(box.x, box.y) + half);
  cv::Rect2d placed(box.x - box.width / 2, box.y - box.height / 2, box.width, box.height);
  if (!oriented) placed &= cv::Rect2d(0, 0, region.width(), region.height());

  DetectedObject object;
  object.centre = {region.left + placed.x + placed.width / 2 - 0.5,
                   region.top + placed.y + placed.height / 2 - 0.5};
  object.radius = std::sqrt(placed.area()) / 2;
  set_rectangle(object, placed.width, placed.height, box.angle);
  object.class_id = box.class_id;
  object.score = box.score;
  object.whole = upright.x > kBorder && upright.y > kBorder &&
                 upright.br().x < region.width() - kBorder &&
                 upright.br().y < region.height() - kBorder;
  // A box's sides are good to a few per cent of its size.
  object.sigma_px = 0.3 + (object.whole ? 0.02 : 0.5) * object.length;
  return object;
}

}  // namespace

YoloFinder::YoloFinder(YoloOptions options)
    : ObjectFinder(options.region),
      options_(std::move(options)),
      session_(options_.model, network_threads(options_.threads)) {
  try {
    read_model();
  } catch (const InputError& error) {
    const std::string file = options_.model.string() + ": ";
    if (std::string_view(error.what()).starts_with(file)) throw;
    throw InputError(file + error.what());
  }
}

void YoloFinder::read_model() {
  size_ = input_size(session_.input_shape(), session_.metadata("imgsz").value_or(""));
  shape_ = {1, 3, size_.height, size_.width};
  input_ = cv::Mat1f(3 * size_.height, size_.width, kLetterboxGrey);
  names_ = parse_class_names(session_.metadata("names").value_or(""));
  const bool suppressed =
      session_.metadata("end2end") == "True" ||
      session_.metadata("args").value_or("").find("'nms': True") != std::string::npos;
  layout_ = YoloLayout::of(session_.run(input_, shape_).shape, static_cast<int>(names_.size()),
                           session_.metadata("task").value_or(""), suppressed);
  while (std::ssize(names_) < layout_.classes) names_.push_back(std::to_string(names_.size()));
}

cv::Rect YoloFinder::letterbox(const cv::Mat3b& picture, double scale) {
  const cv::Size size(std::max(cvRound(scale * picture.cols), 1),
                      std::max(cvRound(scale * picture.rows), 1));
  const cv::Rect place({(size_.width - size.width) / 2, (size_.height - size.height) / 2}, size);
  if (place != filled_) input_ = kLetterboxGrey;
  filled_ = place;
  cv::resize(picture, scaled_, size);
  cv::split(scaled_, planes_.data());
  for (int c = 0; c < 3; ++c) {
    planes_[2 - c].convertTo(input_(place + cv::Point(0, c * size_.height)), CV_32F, 1.0 / 255);
  }
  return place;
}

std::vector<DetectedObject> YoloFinder::find(const Frame& frame) {
  const Window region = ObjectFinder::region(frame);
  // A region keeps the whole picture's scale, at which the network has learnt its objects.
  const double scale = std::min(1.0 * size_.width / frame.width, 1.0 * size_.height / frame.height);
  const cv::Rect place =
      letterbox(as_mat(frame)({region.left, region.top, region.width(), region.height()}), scale);
  const auto start = std::chrono::steady_clock::now();
  const cv::Mat1f output = session_.run(input_, shape_).values;
  network_time_ += std::chrono::steady_clock::now() - start;

  std::vector<DetectedObject> objects;
  const auto back = [&](float value) { return static_cast<float>(value / scale); };
  for (YoloBox box :
       decode_yolo(layout_, {output.ptr<float>(), output.total()}, options_.min_score)) {
    box.x = back(box.x - static_cast<float>(place.x));
    box.y = back(box.y - static_cast<float>(place.y));
    box.width = back(box.width);
    box.height = back(box.height);
    DetectedObject object = object_of(box, layout_.oriented, region);
    if (options_.radii.holds(object.radius)) objects.push_back(std::move(object));
  }
  return objects;
}

}  // namespace parvis
