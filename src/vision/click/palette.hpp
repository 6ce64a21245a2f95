#pragma once

#include <opencv2/core/mat.hpp>
#include <span>
#include <vector>

namespace parvis {

/// Opponent colours: brightness, red less green, and yellow less blue. Brightness counts for less,
/// since shading changes it.
[[nodiscard]] inline cv::Vec3f opponent_color(const cv::Vec3f& bgr) {
  constexpr float kBrightnessWeight = 0.75F;
  return {kBrightnessWeight * (bgr[0] + bgr[1] + bgr[2]) / 3, bgr[2] - bgr[1],
          (bgr[2] + bgr[1]) / 2 - bgr[0]};
}

/// The main colours of a set of pixels, by leader clustering.
class Palette {
 public:
  struct Cluster {
    cv::Vec3f bgr;
    float share = 0;
  };

  Palette() = default;
  /// Colours within `radius` are one. Those with less than `min_share` of the pixels are dropped.
  Palette(std::span<const cv::Vec3b> pixels, float radius, float min_share);

  /// To the nearest cluster, in opponent colours; huge if there is none.
  [[nodiscard]] float distance_to(const cv::Vec3f& bgr) const;
  /// Of the clusters within `radius` of `bgr`.
  [[nodiscard]] float share_near(const cv::Vec3f& bgr, float radius) const;
  [[nodiscard]] const std::vector<Cluster>& clusters() const { return clusters_; }

  void scale(const cv::Vec3f& gain);
  /// One damped step of k-means towards `pixels`.
  void adapt(std::span<const cv::Vec3b> pixels, float rate);

  template <typename Predicate>
  void drop(Predicate unwanted) {
    std::erase_if(clusters_, unwanted);
    index();
  }

 private:
  void index();
  /// The cluster's index, and the squared distance.
  [[nodiscard]] std::pair<std::size_t, float> nearest(const cv::Vec3f& bgr) const;

  std::vector<Cluster> clusters_;
  std::vector<cv::Vec3f> colors_;  // the same, as opponent colours
};

/// Tells an object's pixels from those around it, by which palette has the nearer colour.
///
/// A colour that both have goes to the one in which it is denser. So a look-alike nearby shows as a
/// blob of its own, and print in the background's colour leaves a hole.
class PixelClassifier {
 public:
  PixelClassifier(const Palette& object, const Palette& background, float radius);

  /// d_b / (d_b + d_o) from 0 to 255, where d is the distance to a palette. For a pixel that mixes
  /// the two, that is the object's share of it.
  [[nodiscard]] cv::Mat1b likeness(const cv::Mat3b& picture) const;

 private:
  Palette object_, background_;
};

/// A window of a picture, sampled every `step` pixels.
struct SampledWindow {
  SampledWindow(const cv::Mat3b& picture, const cv::Rect& window, int sample_step);

  [[nodiscard]] cv::Point2d to_picture(cv::Point2d at) const {
    return cv::Point2d(box.tl()) + at * step + cv::Point2d(step - 1, step - 1) / 2;
  }
  [[nodiscard]] cv::Point2d from_picture(cv::Point2d at) const {
    return (at - to_picture({})) / step;
  }
  /// At most about `count` of the pixels where `mask` is set, evenly spread.
  [[nodiscard]] std::vector<cv::Vec3b> some_pixels(const cv::Mat1b& mask, int count) const;

  int step;
  cv::Rect box;  ///< Within the picture; it may be empty.
  cv::Mat3b pixels;
};

}  // namespace parvis
