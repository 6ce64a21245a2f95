#include "calibration/least_squares.hpp"

#include <ceres/dynamic_numeric_diff_cost_function.h>
#include <ceres/manifold.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <Eigen/Eigenvalues>
#include <Eigen/Geometry>

namespace parvis {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

struct TermFunction {
  const Term* term;
  bool operator()(double const* const* blocks, double* residuals) const {
    return term->evaluate(blocks[0], term->own.empty() ? nullptr : blocks[1], residuals);
  }
};

std::unique_ptr<ceres::CostFunction> cost_of(const Term& term, Eigen::Index shared_count) {
  auto cost = std::make_unique<ceres::DynamicNumericDiffCostFunction<TermFunction>>(
      new TermFunction{&term});
  cost->AddParameterBlock(static_cast<int>(shared_count));
  if (!term.own.empty()) cost->AddParameterBlock(static_cast<int>(term.own.size()));
  cost->SetNumResiduals(term.size);
  return cost;
}

}  // namespace

bool LeastSquares::solve(int max_iterations) {
  // Ceres logs steps that it retries. A program that has set up glog itself keeps its choice.
  if (!google::IsGoogleLoggingInitialized()) FLAGS_minloglevel = google::GLOG_FATAL;
  ceres::Problem problem;
  for (Term& term : terms) {
    if (residuals(term).size() != term.size) return false;
    std::vector<double*> blocks{shared.data()};
    if (!term.own.empty()) blocks.push_back(term.own.data());
    problem.AddResidualBlock(cost_of(term, shared.size()).release(), nullptr, blocks);
  }
  if (std::ssize(held) == shared.size()) {
    problem.SetParameterBlockConstant(shared.data());
  } else if (!held.empty()) {
    problem.SetManifold(shared.data(),
                        new ceres::SubsetManifold(static_cast<int>(shared.size()), held));
  }
  ceres::Solver::Options options;
  // Ceres finds the own blocks to eliminate. Naming them would order them by address, and the last
  // digits would differ from run to run.
  options.linear_solver_type =
      problem.NumParameterBlocks() > 1 ? ceres::DENSE_SCHUR : ceres::DENSE_QR;
  options.max_num_iterations = max_iterations;
  options.initial_trust_region_radius = 1e7;  // calibrations are ill-conditioned but nearly linear
  options.function_tolerance = 1e-7;
  options.parameter_tolerance = 1e-10;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  return summary.IsSolutionUsable();
}

VectorXd LeastSquares::residuals(const Term& term) const {
  VectorXd values(term.size);
  if (term.evaluate(shared.data(), term.own.data(), values.data()) && values.allFinite()) {
    return values;
  }
  return {};
}

Quadratic LeastSquares::quadratic(const Term& term) const {
  // Ceres writes Jacobians by rows, so these hold their transposes.
  MatrixXd by_shared = MatrixXd::Zero(shared.size(), term.size);
  MatrixXd by_own = MatrixXd::Zero(std::ssize(term.own), term.size);
  VectorXd values = VectorXd::Zero(term.size);
  const std::array<const double*, 2> blocks{shared.data(), term.own.data()};
  std::array<double*, 2> jacobians{by_shared.data(), by_own.data()};
  cost_of(term, shared.size())->Evaluate(blocks.data(), values.data(), jacobians.data());
  if (!term.own.empty()) {
    const MatrixXd mixed = by_shared * by_own.transpose();
    const MatrixXd absorbed = mixed * covariance_from(by_own * by_own.transpose());
    by_shared -= absorbed * by_own;
  }
  return {by_shared * by_shared.transpose(), by_shared * values, values.squaredNorm()};
}

Quadratic LeastSquares::quadratic() const {
  Quadratic total{MatrixXd::Zero(shared.size(), shared.size()), VectorXd::Zero(shared.size())};
  for (const Term& term : terms) {
    const Quadratic part = quadratic(term);
    total.information += part.information;
    total.gradient += part.gradient;
    total.squares += part.squares;
  }
  return total;
}

MatrixXd LeastSquares::cautious_covariance() const {
  const Quadratic total = quadratic();
  MatrixXd jackknife = MatrixXd::Zero(shared.size(), shared.size());
  for (const Term& term : terms) {
    const Quadratic part = quadratic(term);
    const MatrixXd shift =
        covariance_from(total.information - part.information, held) * part.gradient;
    jackknife += shift * shift.transpose();
  }
  jackknife *= 1 - 1.0 / static_cast<double>(terms.size());
  const MatrixXd plain =
      covariance_from(total.information, held) * total.squares / std::max(degrees_of_freedom(), 1);
  jackknife.diagonal() = jackknife.diagonal().cwiseMax(plain.diagonal());
  return jackknife;
}

int LeastSquares::degrees_of_freedom() const {
  auto count = std::ssize(held) - shared.size();
  for (const Term& term : terms) count += term.size - std::ssize(term.own);
  return static_cast<int>(count);
}

MatrixXd covariance_from(const MatrixXd& information, const std::vector<int>& held) {
  // Scaled to a unit diagonal, so that one floor suits parameters of all units.
  VectorXd scale = information.diagonal().cwiseMax(1e-20).cwiseSqrt().cwiseInverse();
  for (const int index : held) scale[index] = 0;
  MatrixXd scaled = scale.asDiagonal() * information * scale.asDiagonal();
  for (const int index : held) scaled(index, index) = 1;
  const auto [values, vectors] = eigen_of(scaled);
  const MatrixXd root =
      scale.asDiagonal() * vectors * values.cwiseMax(1e-14).cwiseSqrt().cwiseInverse().asDiagonal();
  return root * root.transpose();
}

std::pair<VectorXd, MatrixXd> eigen_of(const MatrixXd& matrix) {
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(matrix);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Eigen::Matrix3d best_rotation(const Eigen::Matrix3d& a_times_b) {
  const Eigen::Matrix3d& S = a_times_b;
  const Eigen::Vector3d twist(S(1, 2) - S(2, 1), S(2, 0) - S(0, 2), S(0, 1) - S(1, 0));
  Eigen::Matrix4d N;
  N << S.trace(), twist.transpose(), twist,
      S + S.transpose() - S.trace() * Eigen::Matrix3d::Identity();
  const VectorXd q = eigen_of(N).second.col(3);
  return Eigen::Quaterniond(q[0], q[1], q[2], q[3]).toRotationMatrix();
}

}  // namespace parvis
