#pragma once

#include <complex>

#include "optics/view.hpp"
#include "parvis/tracking/sighting.hpp"
#include "tasks/pick/pick_options.hpp"

namespace parvis {

/// The mean direction of a part's length over many sightings, which cannot tell its ends apart.
class AngleMean {
 public:
  void add(double angle, double weight) noexcept {
    half_turns_ += std::polar(weight, 2 * angle);
    quarter_turns_ += std::polar(weight, 4 * angle);
  }
  /// A square's sides cannot be told apart either. Nothing for a round part, or before any `add`.
  [[nodiscard]] std::optional<double> mean(int symmetry) const noexcept {
    const std::complex<double> sum = symmetry == 4 ? quarter_turns_ : half_turns_;
    return symmetry > 0 && sum != 0.0 ? std::optional(std::arg(sum) / symmetry) : std::nullopt;
  }

 private:
  std::complex<double> half_turns_;
  std::complex<double> quarter_turns_;
};

/// The kind that a part has mostly been taken for.
struct KindVote {
  int kind = 0;
  double lead = 0;

  void add(int seen, double weight) noexcept {
    constexpr double kMaxLead = 60;
    lead = std::min(lead + (seen == kind ? weight : -weight), kMaxLead);
    if (lead < 0) *this = {seen, -lead};
  }
};

/// A part as one frame shows it, in metres along and across the belt.
struct PartSighting {
  int kind = 0;
  double along = 0;
  double across = 0;
  double sigma = 0;
  double kind_weight = 1;   ///< Low if the detector knew no class for it.
  double angle = 0;         ///< Of its length, in the base frame.
  double angle_weight = 0;  ///< 0 if it is not known.
};

/// From a camera's pixels to the belt or table.
class PartLocator {
 public:
  /// Keeps a reference to `options`.
  PartLocator(View view, const PickOptions& options) : view_(std::move(view)), options_(options) {}

  /// Nothing unless it is of a part of the right size, on the belt.
  [[nodiscard]] std::optional<PartSighting> locate(const Sighting& sighting) const noexcept;
  /// The point at the height `z` that the camera sees at `pixel`.
  [[nodiscard]] std::optional<Eigen::Vector3d> point_at(Pixel pixel, double z) const noexcept;
  /// Where the camera sees the top of such a part at `point`.
  [[nodiscard]] Pixel pixel_of(int kind, const Eigen::Vector2d& point) const noexcept;
  /// Whether the camera would see all of such a part there, with the platform at `tool`.
  [[nodiscard]] bool would_see(int kind, const Eigen::Vector2d& point,
                               const Eigen::Vector3d& tool) const noexcept;
  [[nodiscard]] const View& view() const noexcept { return view_; }

 private:
  View view_;
  const PickOptions& options_;
};

}  // namespace parvis
