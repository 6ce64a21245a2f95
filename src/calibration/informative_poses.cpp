#include "calibration/least_squares.hpp"
#include "calibration/survey.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::MatrixXd;

// Halton's sequence, which fills a box evenly at any length. From -1 to 1.
double spread(int index, int base) {
  double value = 0;
  for (double digit = 1.0 / base; index > 0; index /= base, digit /= base)
    value += digit * (index % base);
  return 2 * value - 1;
}

struct Candidate {
  Pose pose;
  MatrixXd information;
};

std::vector<Candidate> candidates(const RobotGeometry& nominal, const WorkBox& box,
                                  const std::optional<JointRange>& limits, int count) {
  const GeometryModel model(nominal, GeometryChoice::kFull);
  const auto robot = make_mechanism(nominal);
  const bool turns = has_axis(*robot, Axis::kPhi);
  const LeastSquares problem{Eigen::VectorXd::Zero(model.count()), {}, {}};
  std::vector<Candidate> found;
  for (int i = 1; i <= 20 * count && std::ssize(found) < count; ++i) {
    const Eigen::Vector3d fraction(spread(i, 2), spread(i, 3), spread(i, 5));
    const double phi = turns ? 20 * kDeg * fraction.z() : 0;
    const auto clearance = Workspace(nominal, limits, phi).at(box.at(fraction), 3 * kDeg);
    if (!clearance || std::min(clearance->serial, clearance->parallel) < 0.2) continue;
    const Pose pose = turned_to(*robot, robot->pose_at(box.at(fraction)), phi);
    const Term term{3,
                    [&](const double* x, const double*, double* residuals) {
                      const auto q = model.mechanism(x)->inverse(pose);
                      if (q) std::copy_n(q->data(), 3, residuals);
                      return q.has_value();
                    },
                    {}};
    found.push_back({pose, problem.quadratic(term).information});
  }
  return found;
}

}  // namespace

std::vector<Pose> informative_poses(const RobotGeometry& nominal, const WorkBox& box,
                                    const std::optional<JointRange>& limits, int count) {
  std::vector<Candidate> pool = candidates(nominal, box, limits, 6 * count);
  if (pool.empty()) return {};
  std::vector<Pose> poses;
  MatrixXd total = 0 * pool.front().information;
  while (std::ssize(poses) < count && !pool.empty()) {
    auto next = pool.begin();
    if (2 * std::ssize(poses) >= count) {
      // To first order, adding A to M raises log det M by trace(M⁻¹ A).
      const MatrixXd covariance = covariance_from(total);
      next = std::ranges::max_element(pool, {}, [&](const Candidate& candidate) {
        return covariance.cwiseProduct(candidate.information).sum();
      });
    }
    total += next->information;
    poses.push_back(next->pose);
    pool.erase(next);
  }
  for (auto pose = poses.begin(); pose + 1 != poses.end(); ++pose) {
    std::iter_swap(pose + 1,
                   std::ranges::min_element(pose + 1, poses.end(), {}, [&](const Pose& other) {
                     return (other - *pose).squaredNorm();
                   }));
  }
  return poses;
}

}  // namespace parvis
