#pragma once

#include <optional>

#include "vision/color/blobs.hpp"
#include "vision/color/outline.hpp"

namespace parvis {

/// What is known of an object's shape.
enum class Shape {
  kAuto,   ///< Taken for a ball or disc whenever it looks like one, or like part of one.
  kRound,  ///< A ball or disc: whatever is not, is ignored.
  kAny,    ///< The middle of what is in view.
};

/// An object's centre and radius, to a fraction of a pixel.
struct BlobMeasurement : Circle {
  double sigma_px = 0;
  double area = 0;       ///< Of the part in view.
  double roundness = 0;  ///< From 0 to 1, of the whole object.
  double solidity = 0;   ///< Of the blob as found, or 1 if a clean rim explains it.
  std::optional<Outline> outline;
};

/// What is known of an object before it is measured.
struct BlobPrior {
  Shape shape = Shape::kAuto;
  double radius = 0;  ///< Roughly; 0 if not known.
  OutlineMemory memory{};
};

/// Measures the object that `seed`, one of the finder's blobs, is all or part of.
///
/// A round one is measured by its rim, together with the other pieces that it was cut into, and so
/// keeps its true centre when partly hidden. Any other is measured by its centroid, with edge
/// pixels weighted by coverage, after thin things that cling to it have been cut off.
[[nodiscard]] std::optional<BlobMeasurement> measure_blob(const Frame& frame,
                                                          const BlobFinder& finder,
                                                          const Blob& seed, const BlobPrior& known);

/// Measures a known ball that has run into other things of its colour, so that `blob` is them all.
/// It goes by the edges near the `expected` rim that belong to none of `others`. Nothing if too few
/// are left.
[[nodiscard]] std::optional<Outline> measure_merged(const Frame& frame, const BlobFinder& finder,
                                                    const Blob& blob, const Circle& expected,
                                                    std::span<const Circle> others,
                                                    const OutlineMemory& memory);

}  // namespace parvis
