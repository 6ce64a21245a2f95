#pragma once

#include <Eigen/Core>
#include <functional>
#include <vector>

namespace parvis {

/// Some residuals of a least-squares problem, such as those of one picture.
struct Term {
  int size = 0;
  /// Fills `residuals`, or returns false if the parameters are impossible.
  std::function<bool(const double* shared, const double* own, double* residuals)> evaluate;
  /// Parameters that no other term depends on, such as the board's pose in that picture.
  std::vector<double> own;
};

/// The cost about a point, as a function of the shared parameters alone.
struct Quadratic {
  Eigen::MatrixXd information;  ///< JᵀJ, with the own parameters eliminated.
  Eigen::VectorXd gradient;     ///< Jᵀr, likewise.
  double squares = 0;           ///< rᵀr
};

/// Minimises the sum of squared residuals with Ceres. Parameters should be of order 1 or less, or
/// far from 0, since derivatives are central differences.
struct LeastSquares {
  Eigen::VectorXd shared;
  std::vector<int> held;  ///< Indices of shared parameters that keep their values.
  std::vector<Term> terms;

  /// Improves `shared` and each term's `own`. False if the start is impossible.
  bool solve(int max_iterations = 100);

  /// Empty if the parameters are impossible.
  [[nodiscard]] Eigen::VectorXd residuals(const Term& term) const;
  [[nodiscard]] Quadratic quadratic(const Term& term) const;
  [[nodiscard]] Quadratic quadratic() const;

  /// At the solution: for each shared parameter the larger of its least-squares variance and the
  /// jackknife's, which is the scatter of the solutions that each lack one term.
  [[nodiscard]] Eigen::MatrixXd cautious_covariance() const;

  /// Residuals less free parameters.
  [[nodiscard]] int degrees_of_freedom() const;
};

/// What to multiply a residual of squared length s, in standard deviations, by, so that its square
/// becomes Cauchy's robust loss c² log(1 + s / c²), with c = 3.
[[nodiscard]] inline double cauchy_factor(double s) {
  return s > 0 ? std::sqrt(std::log1p(s / 9) / (s / 9)) : 1;
}

/// The inverse of `information` over the parameters not `held`, and 0 for those. A direction that
/// the data do not determine gets a huge variance instead of an infinite one.
[[nodiscard]] Eigen::MatrixXd covariance_from(const Eigen::MatrixXd& information,
                                              const std::vector<int>& held = {});

/// The eigenvalues of a symmetric matrix, rising, and its eigenvectors as columns.
[[nodiscard]] std::pair<Eigen::VectorXd, Eigen::MatrixXd> eigen_of(const Eigen::MatrixXd& matrix);

/// The rotation R that brings points a nearest to points b, given Σ a bᵀ about their centres
/// (Horn, "Closed-form solution of absolute orientation using unit quaternions").
[[nodiscard]] Eigen::Matrix3d best_rotation(const Eigen::Matrix3d& a_times_b);

}  // namespace parvis
