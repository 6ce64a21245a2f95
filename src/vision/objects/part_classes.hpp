#pragma once

#include <array>
#include <opencv2/core/types.hpp>
#include <span>
#include <string>
#include <vector>

namespace parvis {

/// An object's colours whatever their layout, and so at any angle: the 10, 30, 50, 70 and 90%
/// quantiles of its brightness, then of red less green, then of yellow less blue.
using ColorQuantiles = std::array<double, 15>;

[[nodiscard]] ColorQuantiles color_quantiles(std::span<const cv::Vec3b> pixels);

/// The earth mover's distance along each of the three axes, in grey levels, once `seen` has been
/// given the exposure of `known` as far as a gain of `max_gain` or its inverse can.
[[nodiscard]] double color_distance(const ColorQuantiles& seen, const ColorQuantiles& known,
                                    double max_gain);

/// The same colours, roughly, in a light that multiplies blue, green and red by `gain`.
void relight(ColorQuantiles& colors, const cv::Vec3d& gain);

/// What a part looks like.
struct PartFeatures {
  double length = 0;  ///< Pixels.
  double width = 0;
  double fill = 0;                ///< Its share of that rectangle: 1 for a box, 0.79 for a disc.
  double surface_brightness = 0;  ///< Of the background under it, which tells of the light.
  ColorQuantiles colors{};
};

struct PartExample {
  std::string name;
  PartFeatures features;
};

/// A nearest-neighbour classifier that rejects what is far from every example.
class PartClassifier {
 public:
  struct Result {
    int class_id = -1;
    double score = 0;  ///< 1 for an example itself, and 0.5 at the limit of its class.
  };

  /// The class's id. A class has one before it has an example.
  int add_class(const std::string& name);
  void add(const PartExample& example);

  /// Of a part that is not `whole`, only the colours and an upper limit of size are compared.
  [[nodiscard]] Result classify(const PartFeatures& part, bool whole) const;
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

 private:
  std::vector<std::string> names_;
  std::vector<std::pair<int, PartFeatures>> examples_;
};

}  // namespace parvis
