#pragma once

#include <functional>
#include <optional>

#include "parvis/vision/detector.hpp"
#include "vision/color/blob_measure.hpp"
#include "vision/color/clutter.hpp"
#include "vision/image_tracker.hpp"

namespace parvis {

struct ColorOptions {
  ColorRange range;
  Shape shape = Shape::kAuto;
  RadiusRange radii{};
  /// Whether to look for a paler colour when a fast object, blurred by its motion, has too little.
  bool allow_fading = true;
  /// True for a blob's box that is known to be something else, such as a fixed mark.
  std::function<bool(const Window&)> is_other{};
};

/// Follows one object of a known colour, among others of the same colour.
///
/// At first it takes the most prominent blob: the largest, with a strong preference for round ones.
/// From then on it looks in a window about the predicted place, and over the whole frame if that
/// fails and several times a second besides. A blob must then suit the object in size and shape,
/// the more so the further it is from the prediction, and must not be one that was seen standing
/// there while the object was elsewhere. A far more prominent newcomer takes over, so a speck that
/// was in view first is not followed for good.
class ColorDetector final : public Detector {
 public:
  explicit ColorDetector(ColorOptions options) : options_(std::move(options)) {}

  void detect(const Frame& frame, Sightings& found) override;

 private:
  struct Appearance {
    double radius = 0;
    double roundness = 0;
    double solidity = 0;
  };
  /// Another round blob, watched to see whether it moves.
  struct Rival {
    Pixel first;
    Circle last;
    int sightings = 1;
  };
  /// All that is known of the object being followed, and is dropped with it.
  struct Followed {
    Appearance appearance;
    OutlineMemory outline{};
    std::optional<Rival> rival{};
  };
  struct Match {
    std::optional<BlobMeasurement> blob;
    bool is_new_object = false;
  };

  [[nodiscard]] Match find(const Frame& frame, const std::optional<ExpectedCircle>& expected);
  /// `match`, or a fuller one in a paler colour.
  [[nodiscard]] std::optional<BlobMeasurement> unfaded(const Frame& frame,
                                                       const ExpectedCircle& expected,
                                                       std::optional<BlobMeasurement> match);
  void find_blobs(const Frame& frame, const Window& window, const ColorRange& range);
  [[nodiscard]] std::optional<BlobMeasurement> measure(const Frame& frame, const Blob& blob) const;
  /// Among the blobs last found, the likeliest to be the object.
  [[nodiscard]] std::optional<BlobMeasurement> best_match(
      const Frame& frame, const std::optional<ExpectedCircle>& expected) const;
  /// The cost of associating `candidate` with the object; nothing if it is outside the gate.
  [[nodiscard]] std::optional<double> association_cost(
      const BlobMeasurement& candidate, const std::optional<ExpectedCircle>& expected) const;
  [[nodiscard]] std::optional<BlobMeasurement> search_window(const Frame& frame,
                                                             const ExpectedCircle& expected,
                                                             const ColorRange& range);
  [[nodiscard]] std::optional<BlobMeasurement> most_prominent(
      const Frame& frame, const std::optional<BlobMeasurement>& except, double min_area) const;
  /// A blob that has a better claim to be the object than what has been followed so far.
  [[nodiscard]] std::optional<BlobMeasurement> better_candidate(
      const Frame& frame, const std::optional<BlobMeasurement>& match, bool lost);

  void learn(const BlobMeasurement& object, Time time);

  ColorOptions options_;
  BlobFinder finder_;
  ImageTracker tracker_;
  std::optional<Followed> followed_;  // nothing while searching for a first object
  Clutter clutter_;
  std::optional<Time> last_full_search_;
};

}  // namespace parvis
