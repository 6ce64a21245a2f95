#pragma once

#include <opencv2/core/mat.hpp>
#include <vector>

#include "vision/objects/background_model.hpp"
#include "vision/objects/morphology.hpp"

namespace parvis {

struct Silhouette {
  Contour contour;
  double contrast = 0;    ///< With the background, in its tolerances.
  double sharpness = 0;   ///< The share of that contrast which builds up right at the edge.
  double unevenness = 0;  ///< How much the background changes under it, as a share of that too.
  cv::Mat1b mask{};       ///< Over the contour's bounding box, with its holes.
};

/// The outer outlines of the objects in `picture`, among the pixels of `candidates`. `surface` is
/// the background's colour at each pixel. A sharp edge rises within `edge_reach` pixels to each
/// side.
///
/// An edge is put where the contrast is half of that just inside it, which blur does not move.
/// Cast shadows are left out. They are darker than the surface but of its chromaticity, as a grey
/// or black object is too; but they border an object, and have a soft edge or form a pale crescent.
[[nodiscard]] std::vector<Silhouette> find_silhouettes(const cv::Mat3b& picture,
                                                       const cv::Mat3b& surface,
                                                       const cv::Mat1b& candidates,
                                                       const Tolerances& tolerances,
                                                       int edge_reach);

/// Parts `contour` into the convex objects that touch in it, by cuts between its concave points.
/// A shape that does not fall into convex pieces, such as a bracket, stays whole; so does one whose
/// pieces have no neck, seam or likeness to show that they are two, such as a bolt and its head.
[[nodiscard]] std::vector<Contour> split_touching(const Contour& contour, const cv::Mat3b& picture);

/// The same, but a crowd too ragged for that is parted at its necks first.
[[nodiscard]] std::vector<Contour> split_touching(const Silhouette& silhouette,
                                                  const cv::Mat3b& picture);

/// The outlines of boxes that may lie in `contour` side by side, with no neck between them: each is
/// the parallelogram on three outer corners in a row.
[[nodiscard]] std::vector<Contour> boxes_at_corners(const Contour& contour);
/// The halves to each side, lengthwise and across: two boxes that lie flush have no corner between.
[[nodiscard]] std::vector<Contour> halves_of(const Contour& contour);

}  // namespace parvis
