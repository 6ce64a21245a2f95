#pragma once

#include <chrono>

#include "vision/neural/onnx_session.hpp"
#include "vision/neural/yolo_output.hpp"
#include "vision/objects/detected_object.hpp"

namespace parvis {

struct YoloOptions {
  std::filesystem::path model;
  std::optional<Window> region{};  ///< The network sees only this.
  RadiusRange radii{};
  double min_score = 0.25;
  int threads = 0;  ///< 0 for all processors but one, which is the control loop's, and at most 4.
};

/// Finds objects with an ONNX export of YOLOv5, v8 or 11, plain or oriented. The picture is
/// letterboxed as in training, and the class names come from the file.
class YoloFinder final : public ObjectFinder {
 public:
  /// Runs the network once. Throws InputError if the file is no such model.
  explicit YoloFinder(YoloOptions options);

  [[nodiscard]] std::vector<DetectedObject> find(const Frame& frame) override;
  [[nodiscard]] const std::vector<std::string>& class_names() const override { return names_; }

  /// Spent in the network itself by find(), so far.
  [[nodiscard]] std::chrono::duration<double> network_time() const { return network_time_; }

 private:
  void read_model();
  /// Fills the input. Returns the part of it that the picture takes.
  cv::Rect letterbox(const cv::Mat3b& picture, double scale);

  YoloOptions options_;
  OnnxSession session_;
  std::vector<std::string> names_;
  YoloLayout layout_;
  cv::Size size_;
  std::vector<std::int64_t> shape_;
  cv::Mat1f input_;  // the red, green and blue planes, one below the other
  cv::Rect filled_;
  cv::Mat3b scaled_;
  std::array<cv::Mat, 3> planes_;
  std::chrono::duration<double> network_time_{};
};

}  // namespace parvis
