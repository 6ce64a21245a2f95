#include "tracking/motion_mode.hpp"

#include <algorithm>
#include <cmath>

namespace parvis {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

constexpr double kGravity = 9.81;

// v / |v| where the velocity is well known, shrinking to 0 where its direction is not.
Vector3d heading_of(const GaussianState& belief) {
  const Vector3d v = belief.x.segment<3>(3);
  return v / std::sqrt(v.squaredNorm() + belief.P.block<3, 3>(3, 3).trace() + 1e-18);
}

// Adds noise of the variance `along` the heading, and `across` it on the axes that are free.
void add_noise(Matrix3d& covariance, const MotionMode& mode, double along, double across,
               const GaussianState& belief) {
  covariance(0, 0) += across;
  covariance(1, 1) += across;
  covariance(2, 2) += mode.planar ? 0 : across;
  if (along == across) return;
  const Vector3d heading = heading_of(belief);
  covariance.noalias() += ((along - across) * heading) * heading.transpose();
}

double squared(double value) { return value * value; }

// What dt seconds do to (p, v, a) along each axis.
Matrix3d transition(const MotionMode& mode, const GaussianState& belief, double dt) {
  Matrix3d F;
  F << 1, dt, dt * dt / 2, 0, 1, dt, 0, 0, 1;
  if (mode.model == MotionModel::kTurn) {
    // On a circle da/dt = -ω² v, with ω = |a| / |v|.
    const double speed2 = belief.x.segment<3>(3).squaredNorm() + 1e-18;
    const double omega =
        belief.x.tail<3>().norm() * heading_of(belief).squaredNorm() / std::sqrt(speed2);
    if (std::abs(omega * dt) < 1e-4) return F;
    const double s = std::sin(omega * dt);
    const double c = std::cos(omega * dt);
    F << 1, s / omega, (1 - c) / (omega * omega), 0, c, s / omega, 0, -omega * s, c;
  } else if (mode.fade * dt > 1e-4) {
    const double lost = -std::expm1(-mode.fade * dt);
    const double span = lost / mode.fade;
    if (mode.model == MotionModel::kVelocity) {
      F << 1, span, 0, 0, 1 - lost, 0, 0, 0, 0;
    } else {
      F << 1, dt, (dt - span) / mode.fade, 0, 1, span, 0, 0, 1 - lost;
    }
  }
  return F;
}

// x ← (F ⊗ I) x. F's first column is (1, 0, 0).
GaussianState::Vector moved(const GaussianState::Vector& x, const Matrix3d& F) {
  GaussianState::Vector result;
  for (int i = 0; i < 3; ++i) {
    result[i] = x[i] + F(0, 1) * x[3 + i] + F(0, 2) * x[6 + i];
    result[3 + i] = F(1, 1) * x[3 + i] + F(1, 2) * x[6 + i];
    result[6 + i] = F(2, 1) * x[3 + i] + F(2, 2) * x[6 + i];
  }
  return result;
}

// P ← P (F ⊗ I)ᵀ. Each three columns lie together in memory.
void move_columns(GaussianState::Matrix& P, const Matrix3d& F) {
  double* const p = P.data();
  for (int i = 0; i < 27; ++i) {
    const double v = p[27 + i];
    const double a = p[54 + i];
    p[i] += F(0, 1) * v + F(0, 2) * a;
    p[27 + i] = F(1, 1) * v + F(1, 2) * a;
    p[54 + i] = F(2, 1) * v + F(2, 2) * a;
  }
}

// Gives a belief, which may come from another mode, the acceleration that this mode allows.
void constrain(const MotionMode& mode, GaussianState& belief) {
  if (mode.model == MotionModel::kAcceleration) return;
  auto a = belief.x.tail<3>();
  if (mode.model == MotionModel::kTurn) {
    // a ← a - v (v·a) / |v|², and P through that map's derivatives.
    const Vector3d heading = heading_of(belief);
    const Vector3d a_per_speed = a * heading.norm() / (belief.x.segment<3>(3).norm() + 1e-9);
    GaussianState::Vector row = belief.P.middleCols<3>(3) * a_per_speed;
    row += belief.P.rightCols<3>() * heading;
    const double variance = a_per_speed.dot(row.segment<3>(3)) + heading.dot(row.tail<3>());
    row.tail<3>() -= variance / 2 * heading;
    belief.P.rightCols<3>() -= row * heading.transpose();
    belief.P.bottomRows<3>() -= heading * row.transpose();
    a -= heading * heading.dot(a);
    return;
  }
  a = *mode.fixed_acceleration();
  belief.P.rightCols<3>().setZero();
  belief.P.bottomRows<3>().setZero();
}

}  // namespace

Innovation correct(GaussianState& belief, const Measurement& measurement) noexcept {
  const Matrix3d& H = measurement.H;
  Eigen::Matrix<double, 9, 3> W = belief.P.leftCols<3>().lazyProduct(H.transpose());
  Vector3d innovation = measurement.z - H * belief.x.head<3>();
  // A wrong stamp looks like an error along the velocity.
  const Vector3d smear = H * belief.x.segment<3>(3) * measurement.time_sigma;
  Matrix3d S = H * W.topRows<3>() + smear * smear.transpose();
  // The factor keeps P positive where a long gap has made it dwarf the noise.
  S.diagonal() = S.diagonal() * (1 + 1e-10) + measurement.sigma.cwiseAbs2();

  // Eliminating S row by row turns the update into independent scalar ones.
  Innovation agreement;
  for (int i = 0; i < measurement.rows; ++i) {
    const double inverse = 1 / S(i, i);
    const GaussianState::Vector gain = W.col(i) * inverse;
    belief.x += gain * innovation[i];
    belief.P.noalias() -= gain * W.col(i).transpose();
    agreement.distance2 += innovation[i] * innovation[i] * inverse;
    agreement.spread *= S(i, i);
    for (int j = i + 1; j < measurement.rows; ++j) {
      const double part = S(j, i) * inverse;
      W.col(j) -= part * W.col(i);
      innovation[j] -= part * innovation[i];
      S.row(j) -= part * S.row(i);
    }
  }
  agreement.spread = std::sqrt(agreement.spread);
  return agreement;
}

std::optional<Vector3d> MotionMode::fixed_acceleration() const noexcept {
  if (drifts_in_acceleration(model)) return std::nullopt;
  return Vector3d::Unit(planar ? 1 : 2) * (model == MotionModel::kBallistic ? -kGravity : 0);
}

void MotionMode::advance(GaussianState& belief, double dt) const noexcept {
  constrain(*this, belief);
  const Matrix3d F = transition(*this, belief, dt);
  const double kick =
      jump * jump + jump_per_speed * jump_per_speed * belief.x.segment<3>(3).squaredNorm();
  // One jump at an unknown moment of the step has the covariance of white noise over it.
  Matrix3d V = Matrix3d::Zero();
  Matrix3d A = Matrix3d::Zero();
  add_noise(V, *this, squared(velocity_drift.along) * dt + kick,
            squared(velocity_drift.across) * dt + kick, belief);
  add_noise(A, *this, squared(acceleration_drift.along) * dt,
            squared(acceleration_drift.across) * dt, belief);

  belief.x = moved(belief.x, F);
  GaussianState::Matrix& P = belief.P;
  move_columns(P, F);
  P.transposeInPlace();
  move_columns(P, F);
  const double dt2 = dt * dt;
  P.block<3, 3>(0, 0) += V * (dt2 / 3) + A * (dt2 * dt2 / 20);
  P.diagonal().head(planar ? 2 : 3).array() += shift * shift;
  P.block<3, 3>(3, 0) += V * (dt / 2) + A * (dt2 * dt / 8);
  P.block<3, 3>(6, 0) += A * (dt2 / 6);
  P.block<3, 3>(3, 3) += V + A * (dt2 / 3);
  P.block<3, 3>(6, 3) += A * (dt / 2);
  P.block<3, 3>(6, 6) += A;
  P.triangularView<Eigen::StrictlyUpper>() = P.transpose();
}

GaussianState::Vector MotionMode::mean_after(const GaussianState& belief,
                                             double dt) const noexcept {
  return moved(belief.x, transition(*this, belief, dt));
}

Matrix3d MotionMode::position_covariance_after(const GaussianState& belief,
                                               double dt) const noexcept {
  const Matrix3d F = transition(*this, belief, dt);
  const GaussianState::Matrix& P = belief.P;
  const Eigen::Matrix<double, 9, 3> C =
      P.leftCols<3>() + F(0, 1) * P.middleCols<3>(3) + F(0, 2) * P.rightCols<3>();
  Matrix3d covariance = C.topRows<3>() + F(0, 1) * C.middleRows<3>(3) + F(0, 2) * C.bottomRows<3>();
  const double dt3 = std::abs(dt * dt * dt);
  const auto variance = [&](double of_velocity, double of_acceleration) {
    return squared(of_velocity) * (dt3 / 3) + squared(of_acceleration) * (dt3 * dt * dt / 20);
  };
  add_noise(covariance, *this, variance(velocity_drift.along, acceleration_drift.along),
            variance(velocity_drift.across, acceleration_drift.across), belief);
  return covariance;
}

}  // namespace parvis
