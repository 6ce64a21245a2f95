#pragma once

#include <vector>

#include "vision/color/color_detector.hpp"

namespace parvis {

/// A ColorDetector's choice, and after it the other compact blobs of its colour: for a caller that
/// knows better which is which, from a second camera or from the robot's own motion. The choice has
/// the id 0, and each of the others keeps its own while it stays in view.
///
/// It searches the whole frame several times a second, and when it has lost a clear blob; else only
/// about those that it knows. A ball that passes before another thing of its colour is
/// followed by its own rim.
class CandidateDetector final : public Detector {
 public:
  /// Without `needs_choice`, it saves the time of choosing where there are many.
  explicit CandidateDetector(const ColorOptions& options, bool needs_choice = true)
      : options_(options), chooser_(options), needs_choice_(needs_choice) {}

  void detect(const Frame& frame, Sightings& found) override;

 private:
  struct Known {
    Circle circle;
    int id = 0;
    std::optional<Blob> blob{};  // as it was when last found, if it was by itself
    double sigma_px = 0;
    Circle measured{};  // the blob's centroid and radius when its rim was last fitted
    int age = 0;        // frames since then
    OutlineMemory outline{};
    Pixel step{};  // since the frame before
    bool travels = false;
    int unseen = 0;  // frames for which it has been lost in a larger blob

    [[nodiscard]] Circle next() const {
      return {{circle.centre.u + step.u, circle.centre.v + step.v}, circle.radius};
    }
    [[nodiscard]] bool is_clear() const;
  };

  [[nodiscard]] const Known* known_at(Pixel place) const;
  [[nodiscard]] bool has_grown(const Frame& frame, const Blob& blob, const Known& known) const;
  /// Its radius is 0 if it is no candidate.
  [[nodiscard]] Known measure(const Frame& frame, const Blob& blob, const Known* known) const;
  /// Returns whether `blob` holds known balls and more, and then takes those.
  bool take_merged(const Frame& frame, const Blob& blob, Sightings& found);
  void take(Known object, const Known* known, Sightings& found);
  /// Adds the best `count` blobs of `window` that are not yet in `taken_`.
  void search(const Frame& frame, const Window& window, std::size_t count, Sightings& found);
  /// Returns whether every clear one was found again.
  bool search_near_known(const Frame& frame, bool chosen, Sightings& found);

  ColorOptions options_;
  ColorDetector chooser_;
  BlobFinder finder_;
  bool needs_choice_;
  std::vector<Known> known_;  // from the last frame, and from this one
  std::vector<Known> taken_;
  std::optional<Time> surveyed_;
  int last_id_ = 0;
};

}  // namespace parvis
