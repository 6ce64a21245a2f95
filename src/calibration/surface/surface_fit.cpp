#include "calibration/surface/surface_fit.hpp"

#include <fmt/core.h>

#include <complex>
#include <numeric>

#include "calibration/least_squares.hpp"
#include "core/median.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using Planar = std::complex<double>;

constexpr double kBeltMarkSigmaPx = 0.3;
constexpr double kTouchSigma = 0.7 * kMm;
constexpr double kRulerSigma = 8 * kMm;
constexpr double kUsualFocal = 0.85;  // in picture widths
constexpr double kUsualCameraHeight = 0.4;
constexpr double kMaxSurfaceError = 3 * kMm;
constexpr double kMaxSurfaceRmsPx = 1.5;
constexpr double kSameMark = 5 * kMm;

// The marks lie in a frame S, whose x is the way of the belt and whose origin is on the camera's
// axis. The lens is given in pixels, so that the camera's distance can change alone.
enum SurfaceParameter {
  kLogScale,  // pixels a metre at the origin
  kLogDistance,
  kTilt,
  kCentre = kTilt + 3,  // of the lens from the picture's, in widths
  kDistortion = kCentre + 2,
  kHeading = kDistortion + 2,  // these three place S in the base frame
  kOrigin,
  kFirstMark = kOrigin + 2
};

Planar planar(const Vector2d& v) { return {v.x(), v.y()}; }

// The z and t with which z a + t is nearest to b.
std::pair<Planar, Planar> similarity(const std::vector<Planar>& a, const std::vector<Planar>& b) {
  const auto count = static_cast<double>(a.size());
  const Planar mean_a = std::reduce(a.begin(), a.end()) / count;
  const Planar mean_b = std::reduce(b.begin(), b.end()) / count;
  Planar product;
  double squares = 1e-12;
  for (std::size_t i = 0; i < a.size(); ++i) {
    product += (b[i] - mean_b) * std::conj(a[i] - mean_a);
    squares += std::norm(a[i] - mean_a);
  }
  return {product / squares, mean_b - product / squares * mean_a};
}

// z, and its slopes in x and y, from all touches but `left_out`. What they leave open is level.
Vector3d fit_height(const std::vector<SurfaceSurvey::Touch>& touches, std::size_t left_out) {
  constexpr double kRidge = 5e-4;  // (a touch's error / a likely slope)²
  Eigen::Matrix3d normal = Vector3d(0, kRidge, kRidge).asDiagonal();
  Vector3d right = Vector3d::Zero();
  for (std::size_t i = 0; i < touches.size(); ++i) {
    if (i == left_out) continue;
    const Vector3d row(1, touches[i].tip.x(), touches[i].tip.y());
    normal += row * row.transpose();
    right += row * touches[i].tip.z();
  }
  return normal.inverse() * right;
}

class SurfaceAdjustment {
 public:
  explicit SurfaceAdjustment(const SurfaceSurvey& survey)
      : survey_(survey), width_(survey.picture_size.x()), travels_(survey.pictures.size()) {
    const double height = survey.camera_height.value_or(kUsualCameraHeight);
    shared_.assign(kFirstMark, 0);
    shared_[kLogScale] = std::log(kUsualFocal * width_ / height);
    shared_[kLogDistance] = std::log(height);
    if (survey.moves) roll_ = std::arg(mean_flow());
    chain_pictures();
    if (survey.moves) {
      solve({kLogScale, kHeading, kOrigin, kOrigin + 1}, 0);
      order_marks();
    }
    if (mark_count() < std::ssize(survey.touches)) {
      throw JobError(fmt::format("there are {} touches, but the camera has seen only {} marks",
                                 survey.touches.size(), mark_count()));
    }
    place_by_touches();
  }

  /// With the first `touches`, but for `left_out`.
  void solve(std::vector<int> held, std::size_t touches, std::size_t left_out = -1) {
    LeastSquares problem{
        Eigen::VectorXd::Map(shared_.data(), std::ssize(shared_)), std::move(held), {}};
    for (std::size_t k = 0; k < travels_.size(); ++k) {
      std::vector<std::size_t> own;
      for (std::size_t i = 0; i < touches; ++i) {
        if (i != left_out && survey_.touches[i].picture == k) own.push_back(i);
      }
      problem.terms.push_back(picture_term(k, own));
    }
    problem.terms.push_back(prior_term());
    if (!problem.solve(60)) throw JobError("the marks fit no camera over a flat surface");
    shared_.assign(problem.shared.begin(), problem.shared.end());
    for (std::size_t k = 0; k < travels_.size(); ++k) {
      if (!problem.terms[k].own.empty()) travels_[k] = problem.terms[k].own[0];
    }
  }

  [[nodiscard]] int mark_count() const { return static_cast<int>(shared_.size() - kFirstMark) / 2; }

  [[nodiscard]] Vector2d touch_miss(std::size_t touch) const {
    return touch_miss(shared_.data(), touch, travels_[survey_.touches[touch].picture]);
  }

  [[nodiscard]] Vector2d place_of(std::size_t mark, std::size_t picture) const {
    return in_base(shared_.data(), mark, travels_[picture]);
  }

  /// The median of the pictures', since a hand may have been in some.
  [[nodiscard]] double rms_px() const {
    std::vector<double> all;
    for (std::size_t k = 0; k < travels_.size(); ++k) {
      double squares = 0;
      for (const auto& [id, pixel] : survey_.pictures[k]) {
        squares +=
            (project(shared_.data(), turn(shared_.data()), marks_.at(id), travels_[k]) - pixel)
                .squaredNorm();
      }
      all.push_back(std::sqrt(squares / survey_.pictures[k].size()));
    }
    return median_of(all);
  }

  [[nodiscard]] Surface surface() const {
    const double* p = shared_.data();
    const double focal = std::exp(p[kLogScale] + p[kLogDistance]);
    const double stretch = std::pow(focal / width_, 2);
    const Vector2d centre = centre_of(p);
    const Lens lens{
        .fx = focal,
        .fy = focal,
        .cx = centre.x(),
        .cy = centre.y(),
        .distortion = {p[kDistortion] * stretch, p[kDistortion + 1] * stretch * stretch},
        .width = static_cast<int>(width_),
        .height = static_cast<int>(survey_.picture_size.y())};
    const Eigen::Isometry3d X_CS = rigid(turn(p), {0, 0, std::exp(p[kLogDistance])});
    const Eigen::Isometry3d X_BS =
        rigid(rotation_by({0, 0, p[kHeading]}), {p[kOrigin], p[kOrigin + 1], 0});
    return {
        .lens = lens, .X_BC = X_BS * X_CS.inverse(), .direction = survey_.moves ? p[kHeading] : 0};
  }

 private:
  // As the picture would be with y up, from its middle.
  [[nodiscard]] Planar upright(const Vector2d& pixel) const {
    return std::conj(planar(pixel - survey_.picture_size / 2));
  }

  [[nodiscard]] Planar mean_flow() const {
    Planar sum;
    for (std::size_t k = 1; k < survey_.pictures.size(); ++k) {
      for (const auto& [id, pixel] : survey_.pictures[k]) {
        const auto before = survey_.pictures[k - 1].find(id);
        if (before != survey_.pictures[k - 1].end())
          sum += upright(pixel) - upright(before->second);
      }
    }
    return sum;
  }

  // A first guess, for a perfect lens that looks straight down.
  void chain_pictures() {
    const Planar to_metres = std::polar(std::exp(-shared_[kLogScale]), -roll_);
    for (std::size_t k = 0; k < travels_.size(); ++k) {
      std::vector<double> travels;
      for (const auto& [id, pixel] : survey_.pictures[k]) {
        if (!marks_.contains(id)) continue;
        travels.push_back((upright(pixel) * to_metres).real() -
                          shared_[kFirstMark + 2 * marks_[id]]);
      }
      travels_[k] = median_of(travels);
      for (const auto& [id, pixel] : survey_.pictures[k]) {
        if (!marks_.emplace(id, mark_count()).second) continue;
        const Planar place = upright(pixel) * to_metres - travels_[k];
        shared_.insert(shared_.end(), {place.real(), place.imag()});
      }
    }
  }

  // The leading one first. A mark that was lost from sight for a while has had two numbers.
  void order_marks() {
    std::vector<Vector2d> places;
    places.reserve(marks_.size());
    for (const auto& [id, mark] : marks_) places.emplace_back(&shared_[kFirstMark + 2 * mark]);
    std::ranges::sort(places, std::greater(), [](const Vector2d& place) { return place.x(); });
    std::vector<Vector2d> distinct;
    const auto index_near = [&](const Vector2d& place) {
      const auto near = [&](const Vector2d& other) { return (other - place).norm() < kSameMark; };
      return static_cast<int>(std::ranges::find_if(distinct, near) - distinct.begin());
    };
    for (const Vector2d& place : places) {
      if (index_near(place) == std::ssize(distinct)) distinct.push_back(place);
    }
    for (auto& [id, mark] : marks_) mark = index_near(Vector2d(&shared_[kFirstMark + 2 * mark]));
    shared_.resize(kFirstMark);
    for (const Vector2d& place : distinct) shared_.insert(shared_.end(), {place.x(), place.y()});
  }

  void place_by_touches() {
    std::vector<Planar> seen;
    std::vector<Planar> touched;
    for (const auto& [picture, tip] : survey_.touches) {
      seen.push_back(planar(Vector2d(&shared_[kFirstMark + 2 * seen.size()])) + travels_[picture]);
      touched.push_back(planar(tip.head<2>()));
    }
    const auto [z, origin] = similarity(seen, touched);
    const double scale = std::max(std::abs(z), 1e-3);
    for (double& value : std::span(shared_).subspan(kFirstMark)) value *= scale;
    for (double& travel : travels_) travel *= scale;
    shared_[kLogScale] -= std::log(scale);
    shared_[kHeading] = std::arg(z);
    shared_[kOrigin] = origin.real();
    shared_[kOrigin + 1] = origin.imag();
  }

  // R_CS
  [[nodiscard]] Eigen::Matrix3d turn(const double* p) const {
    return rotation_by(Vector3d(p + kTilt)) * Vector3d(1, -1, -1).asDiagonal() *
           rotation_by({0, 0, roll_});
  }
  [[nodiscard]] Vector2d centre_of(const double* p) const {
    return survey_.picture_size / 2 + width_ * Vector2d(p + kCentre);
  }

  [[nodiscard]] Vector2d project(const double* p, const Eigen::Matrix3d& R_CS, int mark,
                                 double travel) const {
    const double distance = std::exp(p[kLogDistance]);
    const Vector2d place = Vector2d(p + kFirstMark + 2 * mark) + Vector2d(travel, 0);
    const Vector3d p_C = R_CS.leftCols<2>() * place + Vector3d(0, 0, distance);
    const Vector2d ideal =
        std::exp(p[kLogScale]) * distance * p_C.head<2>() / std::max(p_C.z(), 0.01);
    const double r2 = ideal.squaredNorm() / (width_ * width_);
    return centre_of(p) + ideal * (1 + r2 * (p[kDistortion] + r2 * p[kDistortion + 1]));
  }

  [[nodiscard]] Vector2d touch_miss(const double* p, std::size_t touch, double travel) const {
    return in_base(p, touch, travel) - survey_.touches[touch].tip.head<2>();
  }

  [[nodiscard]] static Vector2d in_base(const double* p, std::size_t mark, double travel) {
    const Vector2d place = Vector2d(p + kFirstMark + 2 * mark) + Vector2d(travel, 0);
    return Eigen::Rotation2Dd(p[kHeading]) * place + Vector2d(p + kOrigin);
  }

  // The travel counts from the first picture.
  [[nodiscard]] Term picture_term(std::size_t k, const std::vector<std::size_t>& touches) const {
    const SurfaceSurvey::Picture& picture = survey_.pictures[k];
    const auto evaluate = [this, &picture, touches, k](const double* p, const double* own,
                                                       double* residuals) {
      const double travel = k > 0 ? own[0] : 0;
      const Eigen::Matrix3d R_CS = turn(p);
      for (const auto& [id, pixel] : picture) {
        const Vector2d off = (project(p, R_CS, marks_.at(id), travel) - pixel) / kBeltMarkSigmaPx;
        Vector2d::Map(residuals) = off * (survey_.moves ? cauchy_factor(off.squaredNorm() / 4) : 1);
        residuals += 2;
      }
      for (const std::size_t touch : touches) {
        Vector2d::Map(residuals) = touch_miss(p, touch, travel) / kTouchSigma;
        residuals += 2;
      }
      return true;
    };
    return {2 * static_cast<int>(picture.size() + touches.size()), evaluate,
            std::vector<double>(k > 0 ? 1 : 0, travels_[k])};
  }

  // What lenses are like. From straight above, only a ruler tells the camera's height.
  [[nodiscard]] Term prior_term() const {
    const auto evaluate = [this](const double* p, const double* /*own*/, double* residuals) {
      const double height = -std::exp(p[kLogDistance]) * turn(p)(2, 2);
      const double log_focal = p[kLogScale] + p[kLogDistance] - std::log(kUsualFocal * width_);
      std::ranges::copy(
          std::array{survey_.camera_height ? (height - *survey_.camera_height) / kRulerSigma
                                           : log_focal / 0.3,
                     p[kCentre] / 0.04, p[kCentre + 1] / 0.04, p[kDistortion] / 0.6,
                     p[kDistortion + 1] / 0.4,
                     survey_.moves ? 0 : p[kTilt + 2] / 1e-3},  // a table's S has no way of its own
          residuals);
      return true;
    };
    return {6, evaluate, {}};
  }

  const SurfaceSurvey& survey_;
  double width_;
  double roll_ = 0;
  std::vector<double> shared_;
  std::vector<double> travels_;
  std::map<int, int> marks_;  // each number's place among the parameters
};

}  // namespace

View Surface::view(double level) const {
  PlacedLens placed{lens, (Eigen::Translation3d(0, 0, level) * X_BC).inverse(), 0};
  // Beyond the picture's corner, or where it folds back, the distortion means nothing.
  const auto radius = [&](double tangent) { return lens.project({tangent, 0, 1})->x() - lens.cx; };
  constexpr double kStep = 0.02;
  for (placed.reach = kStep; placed.reach < 5; placed.reach += kStep) {
    const double here = radius(placed.reach);
    const bool folds = radius(placed.reach + kStep) - here < 0.2 * kStep * lens.fx;
    if (folds || here > 0.55 * std::hypot(lens.width, lens.height)) break;
  }
  const Vector3d axis = X_BC.linear().col(2);
  const Vector3d middle = X_BC.translation() - axis * (X_BC.translation().z() / axis.z());
  return {placed, middle + Vector3d(0, 0, level)};
}

std::optional<Vector3d> predict_next_mark(const SurfaceSurvey& survey) {
  const std::size_t count = survey.touches.size();
  if (count < 2) return std::nullopt;
  SurfaceAdjustment adjustment(survey);
  if (adjustment.mark_count() <= static_cast<int>(count)) return std::nullopt;
  adjustment.solve({}, count);
  const auto& [picture, tip] = survey.touches.back();
  const Vector2d place = adjustment.place_of(count, picture);
  return Vector3d(place.x(), place.y(), tip.z());
}

SurfaceFit fit_surface(const SurfaceSurvey& survey) {
  const std::size_t count = survey.touches.size();
  const std::size_t needed = survey.moves ? 5 : 9;
  if (count < needed) {
    throw JobError(fmt::format("{} marks were touched, and at least {} are needed", count, needed));
  }
  SurfaceAdjustment adjustment(survey);
  adjustment.solve({}, count);
  SurfaceFit fit{adjustment.surface(), adjustment.mark_count(), static_cast<int>(count),
                 adjustment.rms_px()};
  const Vector3d plane = fit_height(survey.touches, count);
  fit.surface.z = plane[0];
  fit.surface.slope = plane.tail<2>();

  std::pair<double, std::size_t> worst;
  for (std::size_t i = 0; i < count; ++i) {
    SurfaceAdjustment others = adjustment;
    others.solve({}, count, i);
    const Vector3d& tip = survey.touches[i].tip;
    const double miss = others.touch_miss(i).norm();
    const double step = fit_height(survey.touches, i).dot(Vector3d(1, tip.x(), tip.y())) - tip.z();
    fit.error += miss * miss / count;
    fit.height_error += step * step / count;
    worst = std::max(worst, std::pair(std::hypot(miss, step), i));
  }
  fit.error = std::sqrt(fit.error);
  fit.height_error = std::sqrt(fit.height_error);
  if (!(std::max(fit.error, fit.height_error) < kMaxSurfaceError)) {
    fit.rejection = fmt::format(
        "the touches disagree with the camera by {:.1f} mm RMS, and touch {} by {:.1f} mm; were "
        "the "
        "marks touched in their order, with none left out, and is the picture not mirrored?",
        std::hypot(fit.error, fit.height_error) / kMm, worst.second + 1, worst.first / kMm);
  } else if (!(fit.rms_px < kMaxSurfaceRmsPx)) {
    fit.rejection = fmt::format(
        "the marks did not move as one on a straight, flat belt: they are {:.1f} px off",
        fit.rms_px);
  }
  return fit;
}

}  // namespace parvis
