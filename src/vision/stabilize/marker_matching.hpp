#pragma once

#include <opencv2/core/types.hpp>
#include <optional>
#include <vector>

#include "vision/geometry.hpp"

namespace parvis {

/// A mark, seen or known. Only marks of the same kind can be the same mark.
struct Mark {
  Pixel at;
  int kind = 0;
};

/// Which seen marks are which known ones, and the homography that says so.
struct Matching {
  struct Pair {
    int seen = 0;
    int known = 0;

    bool operator==(const Pair&) const = default;
  };

  std::vector<Pair> pairs;
  cv::Matx33d homography;  ///< From seen to known.
  /// Another matching is as good: the pattern repeats, and what would settle it is hidden.
  bool ambiguous = false;
};

/// Marks at known places that all look alike, so that only their pattern tells them apart.
class MarkPattern {
 public:
  /// The marks are in a picture's axes, and not mirrored. No two may coincide.
  explicit MarkPattern(std::vector<Mark> known);

  [[nodiscard]] const std::vector<Mark>& known() const { return known_; }
  /// The distance between the closest two.
  [[nodiscard]] double spacing() const { return spacing_; }

  /// Pairs each seen mark with the known one near where `guess` puts it, and keeps the pairs that
  /// agree with their RANSAC homography. Nothing if they are too few to check it, or in a line.
  [[nodiscard]] std::optional<Matching> match_near(const std::vector<Mark>& seen,
                                                   const cv::Matx33d& guess) const;

  /// The same without a guess: it tries triangles of neighbours against each other. Of matchings
  /// that differ only by a turn of a symmetric pattern of one kind, the most upright is taken.
  [[nodiscard]] std::optional<Matching> identify(const std::vector<Mark>& seen) const;

  /// The fewest marks that must be seen.
  [[nodiscard]] std::size_t min_count() const { return std::min<std::size_t>(known_.size(), 5); }

 private:
  [[nodiscard]] std::vector<Matching::Pair> pairs_by(const std::vector<Mark>& seen,
                                                     const cv::Matx33d& homography) const;
  [[nodiscard]] std::vector<Matching> guesses(const std::vector<Mark>& seen) const;

  std::vector<Mark> known_;
  double spacing_ = 0;
};

/// Whether the points, or all but one of them, are so near a line that they fix no homography.
[[nodiscard]] bool nearly_collinear(const std::vector<Pixel>& points);

}  // namespace parvis
