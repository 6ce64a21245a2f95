#pragma once

#include <Eigen/Geometry>
#include <optional>

#include "optics/linear_view.hpp"
#include "parvis/optics/lens.hpp"

namespace parvis {

/// A lens at its place in the base frame.
struct PlacedLens {
  Lens lens;
  Eigen::Isometry3d X_CB = Eigen::Isometry3d::Identity();
  /// The tangent off the axis beyond which the distortion, which nothing measured, grows no more.
  double reach = HUGE_VAL;

  [[nodiscard]] Eigen::Vector2d project(const Eigen::Vector3d& p_BO) const noexcept;
};

/// How one camera sees the robot's space: a LinearView, or a PlacedLens where one has been fitted,
/// plus as much of a cubic in x, y and z for what that leaves over as the samples bear out.
class View {
 public:
  /// The samples must not lie on one line.
  View(std::span<const ViewSample> samples, ViewModel model,
       std::optional<PlacedLens> lens = std::nullopt);
  /// A map from elsewhere, such as a plane calibration.
  explicit View(const LinearView& linear) : linear_(linear) {}
  /// A calibrated camera, which has `anchor` in the middle of its picture.
  View(const PlacedLens& lens, const Eigen::Vector3d& anchor) noexcept;

  [[nodiscard]] Eigen::Vector2d project(const Eigen::Vector3d& point) const noexcept;
  [[nodiscard]] ImageJacobian jacobian(const Eigen::Vector3d& point) const noexcept;
  /// The apparent size of a small ball at `point`, in pixels a metre.
  [[nodiscard]] double scale(const Eigen::Vector3d& point) const noexcept;
  /// By how much, RMS, it would miss a new sample. 0 without samples.
  [[nodiscard]] double error_px() const noexcept { return error_px_; }
  /// A point from which a search for what it sees may start, if it knows one.
  [[nodiscard]] const std::optional<Eigen::Vector3d>& anchor() const noexcept { return anchor_; }
  [[nodiscard]] const LinearView& linear() const noexcept { return linear_; }
  /// Whether it is a map of one plane, which knows nothing of z.
  [[nodiscard]] bool flat() const noexcept { return linear_.P.col(2).isZero(0); }

  /// As ViewFit::near. A view without samples gives its one map.
  [[nodiscard]] LinearView refit(const Eigen::Vector3d& point,
                                 std::span<const ViewSample> local = {},
                                 double local_weight = 1) const noexcept {
    return fit_ ? fit_->near(point, local, local_weight) : linear_;
  }

 private:
  static constexpr int kTerms = 20;
  using Terms = Eigen::Matrix<double, kTerms, 1>;

  [[nodiscard]] Terms terms(const Eigen::Vector3d& point) const noexcept;
  void fit_remainder(std::span<const ViewSample> samples) noexcept;

  std::optional<ViewFit> fit_;
  LinearView linear_;
  std::optional<PlacedLens> lens_;
  std::optional<Eigen::Vector3d> anchor_;
  double error_px_ = 0;
  Eigen::Matrix<double, kTerms, 2> remainder_ = Eigen::Matrix<double, kTerms, 2>::Zero();
};

/// Solves min Σ |J δ - error|² for a small 3D motion δ, from one camera's rows after another.
class MotionSolver {
 public:
  void add(const ImageJacobian& J, const Eigen::Vector2d& error) noexcept {
    normal_ += J.transpose() * J;
    right_ += J.transpose() * error;
  }
  /// Prescribes δz, as one camera alone needs.
  void fix_z(double dz) noexcept { dz_ = dz; }

  /// Nothing if the rows leave a direction open, as the parallel rays of two cameras do.
  [[nodiscard]] std::optional<Eigen::Vector3d> solve() const noexcept;

 private:
  Eigen::Matrix3d normal_ = Eigen::Matrix3d::Zero();
  Eigen::Vector3d right_ = Eigen::Vector3d::Zero();
  std::optional<double> dz_;
};

/// One camera's sight of a point. Model is View or LinearView.
template <typename Model>
struct Ray {
  const Model* view = nullptr;
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
};

/// The point whose projections are nearest to the rays' pixels, by Gauss-Newton from `guess`, at
/// the height `z` if that is given. Nothing if the rays do not determine it.
template <typename Rays>
[[nodiscard]] std::optional<Eigen::Vector3d> triangulate(const Rays& rays, Eigen::Vector3d guess,
                                                         std::optional<double> z = {}) noexcept {
  for (int iteration = 0; iteration < 8; ++iteration) {
    MotionSolver solver;
    for (const auto& ray : rays) {
      solver.add(ray.view->jacobian(guess), ray.pixel - ray.view->project(guess));
    }
    if (z) solver.fix_z(*z - guess.z());
    const auto step = solver.solve();
    if (!step) return std::nullopt;
    guess += *step;
    if (step->norm() < 1e-6) return guess;
  }
  return std::nullopt;
}

}  // namespace parvis
