#include "calibration/geometry_fit.hpp"

#include <fmt/core.h>

#include <Eigen/Cholesky>
#include <numeric>

#include "calibration/least_squares.hpp"
#include "calibration/sample_frame.hpp"
#include "core/median.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "robot/angles.hpp"

namespace parvis {
namespace {

using Eigen::Matrix3d;
using Eigen::MatrixXd;
using Eigen::Vector3d;
using Eigen::VectorXd;
using Indices = std::vector<int>;

constexpr int kFolds = 5;
constexpr double kOutlierChiSquared = 25;  // passed by 1 good sample in 65 000
constexpr double kMinNoise = 1e-6;
constexpr double kWorstMiss = 0.015;  // of the reach

// Standard deviations of the measured position, the measured turn, and the encoders.
using Noise = std::array<double, 3>;

std::string far_off(double miss) {
  return fmt::format(
      "the best one misses the samples by {:.1f} mm; check the order and signs of the joints and "
      "axes, and that each row's angles and position belong together",
      miss / kMm);
}

struct Row {
  RobotSample sample;
  Pose predicted;                           // by the latest fit
  Vector3d miss = Vector3d::Constant(NAN);  // measured less predicted
  Matrix3d by_joints = Matrix3d::Zero();    // J Jᵀ
};

// The parameters are the model's changes, then the step of the samples' frame.
class Fitter {
 public:
  Fitter(const RobotGeometry& nominal, std::vector<RobotSample> samples,
         const GeometryOptions& options)
      : model_(nominal, options.model), robot_(make_mechanism(nominal)), options_(options) {
    planar_ = is_planar(*robot_);
    const int needed = (2 * model_.count() + width() - 1) / width();
    if (std::ssize(samples) < needed) {
      throw InputError(fmt::format(
          "{} samples are too few for {} parameters: at least {} are needed, and 90 are good",
          samples.size(), model_.count(), needed));
    }
    X_BM_ = place_samples(*robot_, model_.reach(), options, samples);
    for (const RobotSample& sample : samples) {
      const auto pose = planar_ && options.turn_measured
                            ? robot_->forward_near(sample.q, sample.pose)
                            : robot_->forward(sample.q);
      rows_.push_back({sample, pose.value_or(sample.pose)});
    }
    x_ = VectorXd::Zero(model_.count() + (options.free_frame && !planar_ ? 6 : 0));
    // Turning the frame about z and turning every arm are one and the same.
    if (x_.size() > model_.count() && options.model == GeometryChoice::kFull) {
      held_.push_back(model_.count() + 2);
    }
  }

  GeometryFit run() {
    expose_outliers();
    hold_undetermined();
    for (int round = 0; round < 4; ++round) {
      const Indices before = inliers_;
      x_ = solved(inliers_, held_, x_).shared;
      update_rows();
      estimate_noise();
      classify();
      if (round > 0 && inliers_ == before) break;
    }
    const LeastSquares problem = solved(inliers_, held_, x_);
    x_ = problem.shared;
    update_rows();

    GeometryFit fit;
    fit.geometry = model_.changed(x_.data());
    fit.X_BM = frame_step(x_.data()) * X_BM_;
    fit.position_noise = noise_[0];
    fit.encoder_noise = noise_[2];
    state_uncertainty(problem, fit);
    cross_validate(fit);
    judge(fit);
    return fit;
  }

 private:
  int width() const { return planar_ && !options_.turn_measured ? 2 : 3; }

  // A parameter is undetermined if the samples tell less of it than the drawing does.
  double limit(int parameter) const {
    const int in_frame = parameter - model_.count();
    const bool angle = in_frame < 0 ? model_.parameters()[parameter].angle : in_frame < 3;
    return model_.tolerance(angle);
  }

  Eigen::Isometry3d frame_step(const double* x) const {
    const Eigen::Isometry3d none = Eigen::Isometry3d::Identity();
    return x_.size() > model_.count() ? stepped(none, x + model_.count()) : none;
  }

  // Calls use(index, predicted pose, miss) for each of `rows` that the robot at `x` can assemble.
  template <typename Use>
  bool predict(const double* x, const Indices& rows, Use&& use) const {
    const auto robot = model_.mechanism(x);
    if (!robot) return false;
    const Eigen::Isometry3d step = frame_step(x);
    bool all = true;
    for (const int i : rows) {
      const auto pose = robot->forward_near(rows_[i].sample.q, rows_[i].predicted);
      all = all && pose.has_value();
      if (!pose) continue;
      Vector3d miss = rows_[i].sample.pose;
      miss = (planar_ ? miss : step * miss) - pose->head<3>();
      if (planar_) miss[2] = options_.turn_measured ? wrap_angle(miss[2]) : 0;
      use(i, *pose, miss);
    }
    return all;
  }

  double distance(const Vector3d& miss) const { return robot_->position_of(miss).norm(); }

  Indices all_rows() const {
    Indices all(rows_.size());
    std::iota(all.begin(), all.end(), 0);
    return all;
  }

  void update_rows() {
    const auto robot = model_.mechanism(x_.data());
    for (Row& row : rows_) row.miss.setConstant(NAN);
    predict(x_.data(), all_rows(), [&](int i, const Pose& pose, const Vector3d& miss) {
      const Jacobians jacobians = robot->jacobians(rows_[i].sample.q, pose);
      Matrix3d J;
      for (int k = 0; k < 3; ++k) J.col(k) = jacobians.pose_velocity(Joints::Unit(3, k));
      if (width() == 2) J.row(2).setZero();
      if (J.allFinite()) rows_[i] = {rows_[i].sample, pose, miss, J * J.transpose()};
    });
  }

  // W with W Σ Wᵀ = I.
  Matrix3d whitener(const Row& row, const Noise& noise) const {
    Matrix3d covariance = noise[2] * noise[2] * row.by_joints;
    covariance.diagonal() += Vector3d(noise[0], noise[0], noise[planar_ ? 1 : 0]).cwiseAbs2();
    return Matrix3d(covariance.llt().matrixL()).inverse();
  }

  // All rows are one term, so that a trial builds its robot once.
  Term term(const Indices& rows, const std::vector<Matrix3d>& weights, bool robust) const {
    return {3 * static_cast<int>(rows.size()),
            [this, rows, weights, robust](const double* x, const double*, double* residuals) {
              return predict(x, rows, [&](int i, const Pose&, const Vector3d& miss) {
                Vector3d residual = weights[i] * miss;
                if (robust) residual *= cauchy_factor(residual.squaredNorm());
                residuals = std::copy_n(residual.data(), 3, residuals);
              });
            },
            {}};
  }

  LeastSquares solved(const Indices& rows, const Indices& held, const VectorXd& start,
                      bool robust = false) const {
    std::vector<Matrix3d> weights;
    weights.reserve(rows_.size());
    for (const Row& row : rows_) weights.push_back(whitener(row, noise_));
    LeastSquares problem{start, held, {term(rows, weights, robust)}};
    for (const int index : held) problem.shared[index] = 0;
    // A very slack tether, which keeps what the samples do not determine from drifting off.
    const int count = static_cast<int>(start.size());
    problem.terms.push_back({count,
                             [this, count](const double* x, const double*, double* residuals) {
                               for (int i = 0; i < count; ++i)
                                 residuals[i] = x[i] / (200 * limit(i));
                               return true;
                             },
                             {}});
    if (!problem.solve(robust ? 12 : 50)) throw JobError("no geometry fits these samples");
    return problem;
  }

  // The noise that the median miss shows, as if all were the instrument's.
  void guess_noise() {
    std::vector<double> distances;
    std::vector<double> turns;
    for (const int i : inliers_) {
      distances.push_back(distance(rows_[i].miss));
      turns.push_back(std::abs(rows_[i].miss[2]));
    }
    noise_ = {std::max(median_of(distances) / 1.3, kMinNoise) * small_sample_factor(),
              std::max(median_of(turns) / 0.67, kMinNoise) * small_sample_factor(), 0};
  }

  // A fit absorbs part of the noise.
  double small_sample_factor() const {
    const double equations = static_cast<double>(inliers_.size()) * width();
    return std::sqrt(equations /
                     std::max(equations - static_cast<double>(x_.size() - std::ssize(held_)), 1.0));
  }

  // Maximum likelihood, by a pattern search over the three deviations.
  void estimate_noise() {
    guess_noise();
    const auto cost = [&](const Noise& noise) {
      double sum = 0;
      for (const int i : inliers_) {
        const Matrix3d W = whitener(rows_[i], noise);
        sum += (W * rows_[i].miss).squaredNorm() - 2 * std::log(W.diagonal().head(width()).prod());
      }
      return sum;
    };
    noise_[2] = noise_[0] / model_.reach();
    double min = cost(noise_);
    for (double factor = 2; factor > 1.01; factor = std::pow(factor, 0.75)) {
      for (int trial = 0; trial < 6; ++trial) {
        Noise next = noise_;
        next[trial / 2] =
            std::max(next[trial / 2] * (trial % 2 == 0 ? factor : 1 / factor), kMinNoise);
        if (const double value = cost(next); value < min)
          std::tie(min, noise_) = std::pair(value, next);
      }
    }
    for (double& sigma : noise_) sigma *= small_sample_factor();
  }

  void classify(double chi_squared = kOutlierChiSquared) {
    inliers_ = all_rows();
    std::erase_if(inliers_, [&](int i) {
      return !((whitener(rows_[i], noise_) * rows_[i].miss).squaredNorm() < chi_squared);
    });
    if (std::ssize(inliers_) * width() <= x_.size()) {
      throw JobError("too few of the samples agree with any geometry of this robot");
    }
  }

  // The loss narrows with the misses, from the nominal model's down to the noise.
  void expose_outliers() {
    for (int round = 0; round < 4; ++round) {
      update_rows();
      inliers_ = all_rows();
      std::erase_if(inliers_, [&](int i) { return !rows_[i].miss.allFinite(); });
      guess_noise();
      if (round < 3) x_ = solved(inliers_, held_, x_, true).shared;
    }
    if (noise_[0] > kWorstMiss * model_.reach())
      throw JobError("no geometry fits: " + far_off(noise_[0]));
    classify(2 * kOutlierChiSquared);
    estimate_noise();
    classify();
  }

  // Holds the loosest parameter, again and again, since each one held firms up the others. One
  // that is loose yet clearly not nominal stays free.
  void hold_undetermined() {
    const LeastSquares problem = solved(inliers_, held_, x_);
    const MatrixXd information = problem.quadratic().information;
    const VectorXd pull = information * problem.shared;
    for (;;) {
      const MatrixXd covariance = covariance_from(information, held_);
      const VectorXd x = covariance * pull;
      int loosest = -1;
      double max = 1;
      for (int i = 0; i < x.size(); ++i) {
        const double sigma = std::sqrt(covariance(i, i));
        if (sigma / limit(i) <= max || std::abs(x[i]) > 3 * sigma) continue;
        loosest = i;
        max = sigma / limit(i);
      }
      if (loosest < 0) {
        x_ = x;
        return;
      }
      held_.push_back(loosest);
    }
  }

  void state_uncertainty(const LeastSquares& problem, GeometryFit& fit) const {
    const MatrixXd information = problem.quadratic().information;
    const MatrixXd given_held = covariance_from(information, held_);
    MatrixXd covariance = given_held;
    // A held value may be off by its tolerance, and the others have made up for that.
    for (const int index : held_) {
      VectorXd error = given_held * information.col(index);
      error[index] = -1;
      covariance += std::pow(limit(index), 2) * error * error.transpose();
    }
    for (int i = 0; const GeometryModel::Parameter& about : model_.parameters()) {
      fit.parameters.push_back({about, about.nominal + x_[i], std::sqrt(covariance(i, i)),
                                std::ranges::count(held_, i) > 0});
      ++i;
    }
    const Matrix3d position_only = Vector3d(1, 1, planar_ ? 0 : 1).asDiagonal();
    const MatrixXd effect =
        problem.quadratic(term(inliers_, std::vector(rows_.size(), position_only), false))
            .information;
    fit.model_sigma =
        std::sqrt(effect.cwiseProduct(covariance).sum() / static_cast<double>(inliers_.size()));
  }

  void cross_validate(GeometryFit& fit) const {
    fit.errors.assign(rows_.size(), {INFINITY, INFINITY, true});
    const auto note = [&](const VectorXd& x, const Indices& rows, double SampleError::* which) {
      predict(x.data(), rows, [&](int i, const Pose&, const Vector3d& miss) {
        fit.errors[i].*which = distance(miss);
      });
    };
    note(VectorXd::Zero(x_.size()), all_rows(), &SampleError::before);
    note(x_, all_rows(), &SampleError::after);
    for (int fold = 0; fold < kFolds; ++fold) {
      std::array<Indices, 2> parts;  // to fit, and to check
      for (int n = 0; const int i : inliers_) {
        // Each run of five is dealt from another start, so that no fold is a row of a grid.
        parts[(n + n / kFolds) % kFolds == fold ? 1 : 0].push_back(i);
        ++n;
      }
      note(solved(parts[0], held_, x_).shared, parts[1], &SampleError::after);
    }
    for (const int i : inliers_) {
      SampleError& error = fit.errors[i];
      error.outlier = false;
      if (!std::isfinite(error.before)) error.before = error.after;
      fit.holdout_before += error.before * error.before / static_cast<double>(inliers_.size());
      fit.holdout_after += error.after * error.after / static_cast<double>(inliers_.size());
    }
    fit.holdout_before = std::sqrt(fit.holdout_before);
    fit.holdout_after = std::sqrt(fit.holdout_after);
  }

  void judge(GeometryFit& fit) const {
    const double count = static_cast<double>(inliers_.size());
    const double gain = std::pow(fit.holdout_before, 2) - std::pow(fit.holdout_after, 2);
    double scatter = 0;
    std::vector<Vector3d> positions;
    for (const int i : inliers_) {
      scatter +=
          std::pow(std::pow(fit.errors[i].before, 2) - std::pow(fit.errors[i].after, 2) - gain, 2);
      positions.push_back(robot_->position_of(rows_[i].predicted));
    }
    if (const Vector3d extents = extents_of(positions);
        extents[planar_ ? 1 : 0] < 0.05 * extents[2]) {
      fit.warnings.push_back(fmt::format(
          "the samples lie in one {}, so the fit is checked only there; add some away from it",
          extents[1] < 0.05 * extents[2] ? "line" : "plane"));
    }
    if (count < 0.6 * static_cast<double>(rows_.size())) {
      fit.rejection = fmt::format("only {} of the {} samples agree with it", count, rows_.size());
    } else if (fit.holdout_after > kWorstMiss * model_.reach()) {
      fit.rejection = far_off(fit.holdout_after);
    } else if (!(gain > 1.65 * std::sqrt(scatter) / count) || fit.holdout_before < 10 * kMinNoise) {
      fit.rejection = fmt::format(
          "it is no better than the cell's own geometry on held-out samples: {:.3f} mm against "
          "{:.3f}",
          fit.holdout_after / kMm, fit.holdout_before / kMm);
    }
  }

  GeometryModel model_;
  std::shared_ptr<const Mechanism> robot_;  // nominal
  GeometryOptions options_;
  bool planar_ = false;
  Eigen::Isometry3d X_BM_;
  std::vector<Row> rows_;
  VectorXd x_;
  Indices held_;
  Indices inliers_;
  Noise noise_{};
};

}  // namespace

GeometryFit fit_geometry(const RobotGeometry& nominal, const std::vector<RobotSample>& samples,
                         const GeometryOptions& options) {
  return Fitter(nominal, samples, options).run();
}

}  // namespace parvis
