#include <fmt/core.h>

#include "calibration/board_terms.hpp"
#include "calibration/lens_fit.hpp"
#include "core/median.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Isometry3d;

struct Pair {
  const BoardPicture* left;
  BoardPicture right;

  [[nodiscard]] std::string name() const { return left->name + " and " + right.name; }
};

// The turns that leave the board's points where they were.
std::vector<Isometry3d> symmetries(const Board& board) {
  int count = 1;
  if (board.kind == BoardKind::kChessboard) count = board.columns == board.rows ? 4 : 2;
  std::vector<Isometry3d> turns;
  turns.reserve(count);
  for (int i = 0; i < count; ++i) {
    turns.push_back(rigid(rotation_by({0, 0, 360 * kDeg * i / count}), Eigen::Vector3d::Zero()));
  }
  return turns;
}

Isometry3d pose_between(const Pair& pair, const Isometry3d& turn) {
  return pair.right.X_CO * turn * pair.left->X_CO.inverse();
}

// Which of the turns makes this pair agree with X_RL, if any.
std::optional<std::size_t> agreeing_turn(const Pair& pair, const std::vector<Isometry3d>& turns,
                                         const Isometry3d& X_RL) {
  const Isometry3d expected = X_RL * pair.left->X_CO;
  const Eigen::Vector3d& seen = pair.right.X_CO.translation();
  if ((expected.translation() - seen).norm() > 0.1 * seen.norm()) return std::nullopt;
  for (std::size_t i = 0; i < turns.size(); ++i) {
    if (angle_between(expected.linear(), (pair.right.X_CO * turns[i]).linear()) < 6 * kDeg)
      return i;
  }
  return std::nullopt;
}

// The pose that the most pairs agree with. A wrong turn gives another pose in each pair.
Isometry3d consensus(const std::vector<Pair>& pairs, const std::vector<Isometry3d>& turns) {
  Isometry3d best = Isometry3d::Identity();
  std::ptrdiff_t max = 0;
  for (const Pair& proposer : pairs) {
    for (const Isometry3d& turn : turns) {
      const Isometry3d X_RL = pose_between(proposer, turn);
      const auto votes = std::ranges::count_if(
          pairs, [&](const Pair& pair) { return agreeing_turn(pair, turns, X_RL).has_value(); });
      if (votes <= max) continue;
      best = X_RL;
      max = votes;
    }
  }
  return best;
}

LeastSquares adjust_stereo(const std::vector<Pair>& pairs, const Lens& left, const Lens& right,
                           const Isometry3d& X_RL) {
  LeastSquares problem{Eigen::VectorXd::Zero(6), {}, {}};
  for (const Pair& pair : pairs) {
    const std::size_t left_size = 2 * pair.left->points.size();
    problem.terms.push_back(
        {static_cast<int>(left_size + 2 * pair.right.points.size()),
         [&, X_RL, left_size](const double* x, const double* step, double* residuals) {
           const Isometry3d X_LO = stepped(pair.left->X_CO, step);
           return reproject(left, X_LO, pair.left->points, residuals) &&
                  reproject(right, stepped(X_RL, x) * X_LO, pair.right.points,
                            residuals + left_size);
         },
         std::vector<double>(6)});
  }
  if (!problem.solve()) throw JobError("no pose between the two cameras fits these pairs");
  return problem;
}

void require_majority(std::size_t agreeing, std::size_t all) {
  if (agreeing >= 3 && 2 * agreeing > all) return;
  throw JobError(fmt::format(
      "only {} of the {} pairs that show the board to both cameras agree on how these stand; the "
      "left and right pictures must pair up in order, and be taken at the same moments",
      agreeing, all));
}

}  // namespace

StereoFit fit_stereo(const LensFit& left, const LensFit& right, const Board& board) {
  std::vector<Pair> candidates;
  for (std::size_t i = 0; i < std::min(left.pictures.size(), right.pictures.size()); ++i) {
    if (left.pictures[i].used() && right.pictures[i].used()) {
      candidates.push_back({&left.pictures[i], right.pictures[i]});
    }
  }
  const std::vector<Isometry3d> turns = symmetries(board);
  const Isometry3d start = consensus(candidates, turns);
  StereoFit fit;
  std::vector<Pair> pairs;
  for (Pair& pair : candidates) {
    const auto turn = agreeing_turn(pair, turns, start);
    if (!turn) {
      fit.notes.push_back(pair.name() + ": left out, as they show the board in different places");
      continue;
    }
    if (*turn > 0)
      fit.notes.push_back(pair.name() + ": one read the board from another end; corrected");
    for (PointMatch& point : pair.right.points) point.p_O = turns[*turn].inverse() * point.p_O;
    pairs.push_back(pair);
  }
  require_majority(pairs.size(), candidates.size());

  LeastSquares problem = adjust_stereo(pairs, left.lens, right.lens, start);
  std::vector<double> errors;
  errors.reserve(pairs.size());
  for (const Term& term : problem.terms) {
    errors.push_back(problem.residuals(term).norm() / std::sqrt(term.size / 2.0));
  }
  const double limit = std::max(4 * median_of(errors), 0.5);
  std::vector<Pair> steady;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    if (errors[i] <= limit) {
      steady.push_back(pairs[i]);
    } else {
      fit.notes.push_back(
          fmt::format("{}: left out, {:.2f} px off; did the board move between them?",
                      pairs[i].name(), errors[i]));
    }
  }
  require_majority(steady.size(), candidates.size());
  problem = adjust_stereo(steady, left.lens, right.lens, start);

  fit.X_RL = stepped(start, problem.shared.data());
  const Eigen::MatrixXd covariance = problem.cautious_covariance();
  const Eigen::Vector3d along = fit.X_RL.translation().normalized();
  fit.baseline_sigma = std::sqrt(along.dot(covariance.bottomRightCorner<3, 3>() * along));
  fit.rotation_sigma = std::sqrt(covariance.topLeftCorner<3, 3>().trace());
  fit.rms_px = rms_per_point(problem);
  fit.pairs_used = static_cast<int>(steady.size());
  return fit;
}

}  // namespace parvis
