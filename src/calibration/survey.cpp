#include "calibration/survey.hpp"

#include <fmt/core.h>

#include "calibration/least_squares.hpp"
#include "core/median.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "robot/angles.hpp"

namespace parvis {
namespace {

using Eigen::Isometry3d;
using Eigen::Vector2d;
using Eigen::Vector3d;
using Matches = std::vector<PointMatch>;

constexpr int kMinStops = 15;
constexpr int kPoseCount = 6;
constexpr int kCameraCount = kPoseCount + 8;  // then f, aspect, cx, cy, k1, k2, p1, p2

Matches of_camera(Matches points, int camera) {
  std::erase_if(points, [&](const PointMatch& point) { return point.camera != camera; });
  for (PointMatch& point : points) point.camera = 0;
  return points;
}

bool same_point(const PointMatch& a, const PointMatch& b) {
  return a.camera == b.camera && a.p_O == b.p_O;
}

// The base's points at their usual pixels. Stops at which they were elsewhere are dropped.
Matches steady_base(std::vector<SurveyStop>& stops, std::vector<std::string>& warnings) {
  Matches usual;
  std::vector<std::array<std::vector<double>, 2>> coordinates;
  const auto index_of = [&](const PointMatch& point) {
    return std::ranges::find_if(usual,
                                [&](const PointMatch& other) { return same_point(point, other); }) -
           usual.begin();
  };
  for (const SurveyStop& stop : stops) {
    for (const PointMatch& point : stop.base) {
      const auto index = index_of(point);
      if (index == std::ssize(usual)) usual.push_back(point);
      coordinates.resize(usual.size());
      for (int k = 0; k < 2; ++k) coordinates[index][k].push_back(point.pixel[k]);
    }
  }
  for (std::size_t i = 0; i < usual.size(); ++i) {
    usual[i].pixel = {median_of(coordinates[i][0]), median_of(coordinates[i][1])};
  }
  const auto shaken = std::erase_if(stops, [&](const SurveyStop& stop) {
    std::vector<double> shifts;
    shifts.reserve(stop.base.size());
    for (const PointMatch& point : stop.base)
      shifts.push_back((point.pixel - usual[index_of(point)].pixel).norm());
    return median_of(shifts) > 0.5;
  });
  if (shaken > 0) {
    warnings.push_back(fmt::format(
        "at {} poses the base's board shows that a camera had moved; they were left out", shaken));
  }
  std::ranges::sort(usual, {}, &PointMatch::camera);
  return usual;
}

// The shared parameters are the geometry's changes, then steps from first guesses: of X_TO, of the
// base board's pose, and of each camera's pose and lens. Each stop's own are the platform's pose.
class Surveyor {
 public:
  Surveyor(const RobotGeometry& nominal, GeometryChoice choice, std::vector<SurveyStop> stops,
           std::vector<SurveyCamera> cameras, const Vector3d& p_TO)
      : model_(nominal, choice), robot_(make_mechanism(nominal)), stops_(std::move(stops)) {
    result_.cameras = std::move(cameras);
    result_.X_TO.translation() = p_TO;
    planar_ = is_planar(*robot_);
    board_ = std::ranges::any_of(stops_, [](const SurveyStop& stop) {
      return std::ranges::any_of(stop.tool,
                                 [](const PointMatch& point) { return !point.p_O.isZero(); });
    });
    result_.turn_measured = board_;
    base_ = steady_base(stops_, result_.warnings);
    const std::size_t min_points = board_ ? 4 : planar_ ? 1 : 2;
    std::erase_if(stops_, [&](const SurveyStop& stop) {
      return stop.tool.size() < min_points || !robot_->forward(stop.q);
    });
    for (const SurveyStop& stop : stops_) poses_.push_back(*robot_->forward(stop.q));
  }

  Survey run() {
    for (int camera = 0; camera < camera_count(); ++camera) guess_camera(camera);
    guess_boards();
    LeastSquares problem{Eigen::VectorXd::Zero(camera_at(camera_count())), held(), {prior()}};
    if (result_.X_BO) problem.terms.push_back(base_term());
    const std::size_t first_stop = problem.terms.size();
    for (std::size_t i = 0; i < stops_.size(); ++i) problem.terms.push_back(stop_term(i));

    // The noise levels start wide, and each round narrows them to what the last one showed.
    for (int round = 0; round < 4; ++round) {
      if (!problem.solve(round == 0 ? 15 : 8)) throw JobError("no camera model fits what was seen");
      for (std::size_t i = 0; i < stops_.size(); ++i) {
        poses_[i] = Vector3d(problem.terms[first_stop + i].own.data());
      }
      measure(problem.shared.data());
    }
    const Eigen::MatrixXd covariance =
        covariance_from(problem.quadratic().information, problem.held);
    for (int i = 0; i < model_.count(); ++i) result_.sigmas.push_back(std::sqrt(covariance(i, i)));
    const double* x = problem.shared.data();
    const std::vector<PlacedCamera> cameras = cameras_at(x);
    for (int i = 0; i < camera_count(); ++i) {
      result_.cameras[i].lens = cameras[i].lens;
      result_.cameras[i].X_BC = cameras[i].X_CW.inverse();
    }
    result_.X_TO = stepped(result_.X_TO, x + tool_at());
    if (result_.X_BO) result_.X_BO = stepped(*result_.X_BO, x + base_at());
    return result_;
  }

 private:
  int camera_count() const { return static_cast<int>(result_.cameras.size()); }
  int tool_at() const { return model_.count(); }
  int base_at() const { return tool_at() + kPoseCount; }
  int camera_at(int camera) const { return base_at() + kPoseCount + camera * kCameraCount; }

  Isometry3d platform_at(const Pose& pose) const {
    return rigid(rotation_by({0, 0, planar_ ? pose[2] : 0}), robot_->position_of(pose));
  }

  // The tool's path is an object of known shape, so each trial focal length gives a camera pose.
  void guess_camera(int index) {
    SurveyCamera& camera = result_.cameras[index];
    Lens lens = camera.lens;
    if (!camera.calibrated) {
      lens.cx = (lens.width - 1) / 2.0;
      lens.cy = (lens.height - 1) / 2.0;
      lens.fx = lens.fy = lens.width;
    }
    Matches path;
    for (std::size_t i = 0; i < stops_.size(); ++i) {
      const Matches seen = of_camera(stops_[i].tool, index);
      std::optional<Vector2d> pixel = seen.empty() ? std::nullopt : std::optional(seen[0].pixel);
      if (board_) {
        const auto pose = locate(seen, std::array{PlacedCamera{lens}});
        pixel = pose ? lens.project(pose->X_WO.translation()) : std::nullopt;
      }
      if (pixel) path.push_back({platform_at(poses_[i]) * result_.X_TO.translation(), *pixel});
    }
    camera.rms_px = INFINITY;
    for (int step = 0; step < (camera.calibrated ? 1 : 20) && std::ssize(path) >= kMinStops;
         ++step) {
      if (!camera.calibrated) lens.fx = lens.fy = 0.4 * lens.width * std::pow(1.15, step);
      const auto pose = locate(path, std::array{PlacedCamera{lens}});
      if (!pose || pose->rms_px >= camera.rms_px) continue;
      camera = {camera.name, lens, camera.calibrated, pose->X_WO.inverse(), pose->rms_px};
    }
    if (!(camera.rms_px < 0.05 * lens.width)) {
      throw JobError(
          fmt::format("what camera {} saw at {} poses does not move with the platform; at least {} "
                      "good ones are needed",
                      camera.name, path.size(), kMinStops));
    }
    sigma_px_.push_back(std::max(camera.rms_px, 1.0));
  }

  void guess_boards() {
    std::vector<PlacedCamera> cameras;
    cameras.reserve(result_.cameras.size());
    for (const SurveyCamera& camera : result_.cameras)
      cameras.push_back({camera.lens, camera.X_BC.inverse()});
    if (const auto pose = locate(base_, cameras)) result_.X_BO = pose->X_WO;
    // The mean rotation is the one nearest to the sum, which a few flips do not upset.
    Eigen::Matrix3d sum = Eigen::Matrix3d::Zero();
    for (std::size_t i = 0; board_ && i < stops_.size(); ++i) {
      if (const auto pose = locate(stops_[i].tool, cameras)) {
        sum += platform_at(poses_[i]).linear().transpose() * pose->X_WO.linear();
      }
    }
    if (board_) result_.X_TO.linear() = best_rotation(sum.transpose());
  }

  std::vector<int> held() const {
    std::vector<int> indices;
    for (int k = 0; k < kPoseCount; ++k) {
      const bool shows = k < 3 ? board_ : planar_ && k < 5;
      if (!shows) indices.push_back(tool_at() + k);
      if (!result_.X_BO) indices.push_back(base_at() + k);
    }
    return indices;
  }

  std::vector<PlacedCamera> cameras_at(const double* x) const {
    std::vector<PlacedCamera> cameras;
    cameras.reserve(result_.cameras.size());
    for (const SurveyCamera& camera : result_.cameras) {
      const double* step = x + camera_at(static_cast<int>(cameras.size()));
      const double* change = step + kPoseCount;
      Lens lens = camera.lens;
      lens.fx *= 1 + change[0];
      lens.fy *= (1 + change[0]) * (1 + change[1]);
      lens.cx += change[2] * lens.width;
      lens.cy += change[3] * lens.width;
      std::copy_n(change + 4, 4, lens.distortion.begin());
      cameras.push_back({lens, stepped(camera.X_BC, step).inverse()});
    }
    return cameras;
  }

  // What is known beforehand. Being robust, it gives way where the data insist.
  Term prior() const {
    std::vector<double> sigmas;
    sigmas.reserve(camera_at(camera_count()));
    for (const auto& parameter : model_.parameters()) {
      sigmas.push_back(model_.tolerance(parameter.angle));
    }
    sigmas.resize(camera_at(0), 10);
    for (const SurveyCamera& camera : result_.cameras) {
      sigmas.resize(sigmas.size() + kPoseCount, 10);
      const auto lens = camera.calibrated
                            ? std::array{0.003, 0.0005, 0.003, 0.003, 0.01, 0.01, 3e-4, 3e-4}
                            : std::array{0.5, 0.001, 0.02, 0.02, 0.3, 0.2, 1e-3, 1e-3};
      sigmas.insert(sigmas.end(), lens.begin(), lens.end());
    }
    return {static_cast<int>(sigmas.size()),
            [sigmas](const double* x, const double*, double* residuals) {
              for (std::size_t i = 0; i < sigmas.size(); ++i) {
                residuals[i] = x[i] / sigmas[i] * cauchy_factor(std::pow(x[i] / sigmas[i], 2));
              }
              return true;
            },
            {}};
  }

  bool reproject(const std::vector<PlacedCamera>& cameras, const Isometry3d& X_BO,
                 const Matches& points, double* residuals) const {
    for (const PointMatch& point : points) {
      const PlacedCamera& camera = cameras[point.camera];
      const auto pixel = camera.lens.project(camera.X_CW * (X_BO * point.p_O));
      if (!pixel) return false;
      const Vector2d miss = (point.pixel - *pixel) / sigma_px_[point.camera];
      Vector2d::Map(residuals) = miss * cauchy_factor(miss.squaredNorm());
      residuals += 2;
    }
    return true;
  }

  Term base_term() const {
    return {2 * static_cast<int>(base_.size()),
            [this](const double* x, const double*, double* residuals) {
              return reproject(cameras_at(x), stepped(*result_.X_BO, x + base_at()), base_,
                               residuals);
            },
            {}};
  }

  static std::optional<Vector3d> joint_miss(const Mechanism* robot, const Pose& pose,
                                            const Joints& q) {
    const auto expected = robot != nullptr ? robot->inverse(pose) : std::nullopt;
    if (!expected) return std::nullopt;
    return (q - *expected).unaryExpr(&wrap_angle);
  }

  Term stop_term(std::size_t i) const {
    return {3 + 2 * static_cast<int>(stops_[i].tool.size()),
            [this, i](const double* x, const double* own, double* residuals) {
              const Pose pose = Vector3d(own);
              const auto miss = joint_miss(model_.mechanism(x).get(), pose, stops_[i].q);
              if (!miss) return false;
              Vector3d::Map(residuals) =
                  *miss / sigma_q_ * cauchy_factor((*miss / sigma_q_).squaredNorm());
              return reproject(cameras_at(x),
                               platform_at(pose) * stepped(result_.X_TO, x + tool_at()),
                               stops_[i].tool, residuals + 3);
            },
            {poses_[i].begin(), poses_[i].end()}};
  }

  // Each stop's pose from its pixels alone; and from how they fit, the noise levels.
  void measure(const double* x) {
    const std::vector<PlacedCamera> cameras = cameras_at(x);
    const Isometry3d X_TO = stepped(result_.X_TO, x + tool_at());
    const auto robot = model_.mechanism(x);
    std::vector<std::vector<double>> misses_px(cameras.size());
    std::vector<double> misses_q;
    double coordinates = 0;
    result_.samples.clear();
    for (std::size_t i = 0; i < stops_.size(); ++i) {
      const Matches& points = stops_[i].tool;
      LeastSquares alone{poses_[i], planar_ && !board_ ? std::vector{2} : std::vector<int>{}, {}};
      alone.terms.push_back({2 * static_cast<int>(points.size()),
                             [&](const double* pose, const double*, double* residuals) {
                               return reproject(cameras, platform_at(Vector3d(pose)) * X_TO, points,
                                                residuals);
                             },
                             {}});
      if (!alone.solve(10)) continue;
      result_.samples.push_back(
          {stops_[i].q, alone.shared, static_cast<int>(result_.samples.size()) + 2});
      if (const auto miss = joint_miss(robot.get(), alone.shared, stops_[i].q))
        misses_q.push_back(miss->norm());
      for (const PointMatch& point : points) {
        const PlacedCamera& camera = cameras[point.camera];
        const auto pixel =
            camera.lens.project(camera.X_CW * platform_at(alone.shared) * X_TO * point.p_O);
        if (pixel) misses_px[point.camera].push_back((point.pixel - *pixel).norm());
        coordinates += 2;
      }
    }
    // The median length of a normal error is 1.18 σ in two dimensions and 1.54 σ in three. The
    // poses absorb part of the pixels' noise.
    const double spare = std::max(1 - 3 * static_cast<double>(stops_.size()) / coordinates, 0.1);
    for (std::size_t k = 0; k < cameras.size(); ++k) {
      sigma_px_[k] =
          std::max({median_of(misses_px[k]) / 1.18 / std::sqrt(spare), sigma_px_[k] / 8, 0.02});
      result_.cameras[k].rms_px = std::numbers::sqrt2 * sigma_px_[k];
    }
    sigma_q_ = std::max(median_of(misses_q) / 1.54, 0.005 * kDeg);
  }

  GeometryModel model_;
  std::shared_ptr<const Mechanism> robot_;  // nominal
  std::vector<SurveyStop> stops_;
  std::vector<Pose> poses_;
  Matches base_;
  bool planar_ = false;
  bool board_ = false;
  std::vector<double> sigma_px_;
  double sigma_q_ = 0.3 * kDeg;
  Survey result_;
};

}  // namespace

Survey survey(const RobotGeometry& nominal, GeometryChoice choice, std::vector<SurveyStop> stops,
              std::vector<SurveyCamera> cameras, const Vector3d& p_TO) {
  return Surveyor(nominal, choice, std::move(stops), std::move(cameras), p_TO).run();
}

}  // namespace parvis
