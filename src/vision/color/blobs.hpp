#pragma once

#include <vector>

#include "vision/color/color_mask.hpp"

namespace parvis {

/// An 8-connected component of a mask.
struct Blob {
  int area = 0;
  Window box;
  Pixel centre;
  /// The area over that of the disc with the same second moments: 1 for a disc, 0.95 for a square,
  /// 0.8 for an ellipse twice as long as wide, and less for whatever is thin or ragged.
  double roundness = 0;
  /// Likewise over that of the ellipse: near 1 for anything convex, however long.
  double solidity = 0;
  int first_run = 0;

  /// That of the disc with the same area.
  [[nodiscard]] double radius() const;
};

/// Connected-component labelling on a run-length encoded mask. It keeps its memory from one frame
/// to the next.
class BlobFinder {
 public:
  /// The blobs of at least `min_area` pixels, valid until the next search.
  const std::vector<Blob>& find(const Frame& frame, const Window& window, const ColorRange& range,
                                int min_area);
  /// Likewise, from runs in reading order.
  const std::vector<Blob>& join(std::vector<Run> runs, int min_area);

  template <typename Predicate>
  void drop(Predicate unwanted) {
    std::erase_if(blobs_, unwanted);
  }

  [[nodiscard]] const std::vector<Blob>& blobs() const { return blobs_; }
  [[nodiscard]] const std::vector<Run>& runs() const { return runs_; }
  /// The runs of one of blobs(), in reading order.
  [[nodiscard]] std::vector<Run> runs_of(const Blob& blob) const;

 private:
  void connect();
  [[nodiscard]] int root(int run);
  [[nodiscard]] Blob summarise(int first_run) const;

  std::vector<Run> runs_;
  std::vector<int> parent_;
  std::vector<int> next_;  // the blob's next run, or -1
  std::vector<int> area_;  // by first run
  std::vector<Blob> blobs_;
};

}  // namespace parvis
