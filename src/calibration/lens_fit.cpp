#include "calibration/lens_fit.hpp"

#include <fmt/format.h>

#include <map>
#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>

#include "calibration/board_terms.hpp"
#include "calibration/camera_file.hpp"
#include "core/median.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Pictures = std::vector<BoardPicture>;

constexpr int kMinPictures = 3;

auto in_use(Pictures& pictures) {
  std::vector<BoardPicture*> used;
  for (BoardPicture& picture : pictures) {
    if (picture.used()) used.push_back(&picture);
  }
  return used;
}

void require_enough(const Pictures& pictures) {
  const auto count = std::ranges::count_if(pictures, &BoardPicture::used);
  if (count >= kMinPictures) return;
  std::string reasons;
  for (int listed = 0; const BoardPicture& picture : pictures) {
    if (!picture.used() && ++listed <= 20) {
      reasons += fmt::format("\n  {}: {}", picture.name, picture.left_out);
    }
  }
  throw JobError(
      fmt::format("only {} of {} pictures can be used; at least {} different views are needed, and "
                  "15 are good{}",
                  count, pictures.size(), kMinPictures, reasons));
}

// Sets the lens to the commonest size, and leaves out the others.
void choose_size(Pictures& pictures, Lens& lens) {
  std::map<std::pair<int, int>, int> votes;
  for (const BoardPicture* picture : in_use(pictures)) ++votes[{picture->width, picture->height}];
  std::tie(lens.width, lens.height) =
      std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; })->first;
  for (BoardPicture* picture : in_use(pictures)) {
    if (std::max(std::abs(picture->width - lens.width), std::abs(picture->height - lens.height)) >
        kSizeSlack) {
      picture->left_out = fmt::format(
          "it is {} × {}, but most are {} × {}{}", picture->width, picture->height, lens.width,
          lens.height, picture->width == lens.height ? "; its pixels were turned" : "");
    }
  }
}

// A board that stood still would count as many views, and make the lens look surer than it is.
void leave_out_repeats(Pictures& pictures) {
  const auto same = [](const PointMatch& a, const PointMatch& b) {
    return (a.pixel - b.pixel).norm() < 1;
  };
  std::vector<const BoardPicture*> kept;
  for (BoardPicture* picture : in_use(pictures)) {
    const auto twin = std::ranges::find_if(kept, [&](const BoardPicture* earlier) {
      return std::ranges::equal(earlier->points, picture->points, same);
    });
    if (twin == kept.end()) {
      kept.push_back(picture);
    } else {
      picture->left_out = "it repeats the view of " + (*twin)->name;
    }
  }
}

// Zhang's closed form, with the principal point in the middle.
double closed_form_focal(const std::vector<BoardPicture*>& pictures, const Lens& lens) {
  std::vector<std::vector<cv::Point3f>> plane;
  std::vector<std::vector<cv::Point2f>> pixels;
  for (const BoardPicture* picture : pictures) {
    plane.emplace_back();
    pixels.emplace_back();
    for (const PointMatch& point : picture->points) {
      plane.back().emplace_back(point.p_O.x(), point.p_O.y(), 0);
      pixels.back().emplace_back(point.pixel.x(), point.pixel.y());
    }
  }
  try {
    return cv::initCameraMatrix2D(plane, pixels, {lens.width, lens.height}).at<double>(0, 0);
  } catch (const cv::Exception&) {
    return lens.width;
  }
}

// Strong distortion misleads the closed form, so it competes with some common fields of view.
void guess_pinhole(Pictures& pictures, Lens& lens) {
  lens.cx = (lens.width - 1) / 2.0;
  lens.cy = (lens.height - 1) / 2.0;
  const double size = std::max(lens.width, lens.height);
  double best_focal = size;
  double best_error = INFINITY;
  for (const double focal : {closed_form_focal(in_use(pictures), lens), 0.3 * size, 0.45 * size,
                             0.7 * size, size, 2 * size}) {
    if (!(focal > 0.1 * size && focal < 100 * size)) continue;
    lens.fx = lens.fy = focal;
    double error = 0;
    for (const BoardPicture* picture : in_use(pictures)) {
      const auto pose = locate(picture->points, std::array{PlacedCamera{lens}});
      error += pose ? pose->rms_px : size;
    }
    if (error < best_error) std::tie(best_error, best_focal) = std::pair(error, focal);
  }
  lens.fx = lens.fy = best_focal;
}

std::vector<std::string> parameter_names(LensModel model) {
  if (model == LensModel::kFisheye) return {"fx", "fy", "cx", "cy", "k1", "k2", "k3", "k4"};
  std::vector<std::string> names{"fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2", "k3"};
  if (model == LensModel::kRational) names.insert(names.end(), {"k4", "k5", "k6"});
  return names;
}

// One solve over the pictures in use, from poses found afresh with the present lens. Only the
// first `free_count` parameters move.
LeastSquares adjust(Pictures& pictures, Lens& lens, int free_count) {
  const int count = static_cast<int>(parameter_names(lens.model).size());
  LeastSquares problem{Eigen::VectorXd(count), {}, {}};
  problem.shared.head<4>() << lens.fx, lens.fy, lens.cx, lens.cy;
  std::copy_n(lens.distortion.begin(), count - 4, problem.shared.data() + 4);
  for (int i = free_count; i < count; ++i) problem.held.push_back(i);
  const auto lens_at = [lens, count](const double* x) {
    Lens moved{lens.model, x[0], x[1], x[2], x[3], 0, {}, lens.width, lens.height};
    std::copy(x + 4, x + count, moved.distortion.begin());
    return moved;
  };
  for (BoardPicture* picture : in_use(pictures)) {
    const auto pose = locate(picture->points, std::array{PlacedCamera{lens}});
    if (!pose) {
      picture->left_out = "its points do not place the board; they lie in a line";
      continue;
    }
    picture->X_CO = pose->X_WO;
    problem.terms.push_back(
        {2 * static_cast<int>(picture->points.size()),
         [=, X_CO = pose->X_WO](const double* x, const double* step, double* residuals) {
           return reproject(lens_at(x), stepped(X_CO, step), picture->points, residuals);
         },
         std::vector<double>(6)});
  }
  require_enough(pictures);
  if (!problem.solve())
    throw JobError("no lens fits these pictures; is the board described rightly?");

  lens = lens_at(problem.shared.data());
  for (auto term = problem.terms.begin(); BoardPicture * picture : in_use(pictures)) {
    const Eigen::VectorXd residuals = problem.residuals(*term);
    picture->X_CO = stepped(picture->X_CO, term->own.data());
    picture->rms_px = residuals.norm() / std::sqrt(picture->points.size());
    picture->residuals.clear();
    for (int i = 0; i < residuals.size(); i += 2)
      picture->residuals.emplace_back(residuals.segment<2>(i));
    ++term;
  }
  return problem;
}

// The worst picture, and any nearly as bad: a very bad one spoils the others' fit too.
bool leave_out_misfits(Pictures& pictures) {
  const auto used = in_use(pictures);
  std::vector<double> errors;
  errors.reserve(used.size());
  for (const BoardPicture* picture : used) errors.push_back(picture->rms_px);
  const double usual = median_of(errors);
  const double limit = std::max({4 * usual, 0.5, 0.7 * std::ranges::max(errors)});
  for (BoardPicture* picture : used) {
    if (picture->rms_px <= limit) continue;
    picture->left_out = fmt::format(
        "its points are {:.2f} px off, against {:.2f} in most: blurred, bent, or another focus or "
        "zoom",
        picture->rms_px, usual);
  }
  return std::ranges::max(errors) > limit;
}

void advise_on_coverage(LensFit& fit) {
  constexpr int kCells = 48;
  cv::Mat covered = cv::Mat::zeros(kCells, kCells, CV_8U);
  for (const BoardPicture* picture : in_use(fit.pictures)) {
    std::vector<cv::Point> cells;
    cells.reserve(picture->points.size());
    for (const PointMatch& point : picture->points) {
      cells.emplace_back(static_cast<int>(point.pixel.x() * kCells / fit.lens.width),
                         static_cast<int>(point.pixel.y() * kCells / fit.lens.height));
    }
    std::vector<cv::Point> hull;
    cv::convexHull(cells, hull);
    cv::fillConvexPoly(covered, hull, 1);
  }
  fit.coverage = cv::mean(covered)[0];
  constexpr std::array kRegions{"top left", "top",         "top right", "left",        "middle",
                                "right",    "bottom left", "bottom",    "bottom right"};
  std::vector<const char*> bare;
  for (int i = 0; i < 9; ++i) {
    const cv::Rect region(i % 3 * kCells / 3, i / 3 * kCells / 3, kCells / 3, kCells / 3);
    if (cv::mean(covered(region))[0] < 0.5) bare.push_back(kRegions[i]);
  }
  if (!bare.empty()) {
    fit.advice.push_back(
        fmt::format("Add views with the board at the picture's {}: the lens is a guess there.",
                    fmt::join(bare, ", ")));
  }
}

// Returns the widest angle between two boards: parallel ones do not tell the focal length.
double advise_on_tilt(LensFit& fit) {
  std::vector<Eigen::Vector3d> normals;
  normals.reserve(fit.pictures.size());
  for (const BoardPicture* picture : in_use(fit.pictures))
    normals.emplace_back(picture->X_CO.linear().col(2));
  constexpr std::array kEdges{"left", "right", "top", "bottom"};
  std::vector<const char*> missing;
  for (int i = 0; i < 4; ++i) {
    const auto leans = [&](const Eigen::Vector3d& normal) {
      return (i % 2 == 0 ? -1 : 1) * normal[i / 2] > std::sin(15 * kDeg);
    };
    if (std::ranges::none_of(normals, leans)) missing.push_back(kEdges[i]);
  }
  if (!missing.empty()) {
    fit.advice.push_back(
        fmt::format("Add views with the board's {} edge tilted 20° to 45° away from the camera.",
                    fmt::join(missing, ", or ")));
  }
  double min_cosine = 1;
  for (const Eigen::Vector3d& a : normals) {
    for (const Eigen::Vector3d& b : normals) min_cosine = std::min(min_cosine, a.dot(b));
  }
  return std::acos(min_cosine);
}

void judge(LensFit& fit) {
  advise_on_coverage(fit);
  const double spread = advise_on_tilt(fit);
  if (fit.pictures_used < 10) {
    fit.advice.push_back(
        fmt::format("Add views: {} were used, and 15 or more are good.", fit.pictures_used));
  }
  const Lens& lens = fit.lens;
  if (lens.model != LensModel::kFisheye && lens.fx < 0.45 * lens.width) {
    fit.advice.emplace_back("This is a wide lens; see whether --model fisheye fits better.");
  }
  const double focal_sigma = fit.parameters[0].sigma / lens.fx;
  if (fit.rms_px > 0.004 * std::hypot(lens.width, lens.height)) {
    fit.rejection = fmt::format(
        "the points are {:.1f} px off; check the board's measures and that it is flat, or try "
        "another --model",
        fit.rms_px);
  } else if (spread < 5 * kDeg || !(focal_sigma < 0.05 && focal_sigma > 0)) {
    fit.rejection =
        "these views do not determine the focal length; tilt the board in several directions";
  }
}

}  // namespace

LensFit fit_lens(Pictures pictures, LensModel model) {
  LensFit fit;
  fit.lens.model = model;
  fit.pictures = std::move(pictures);
  require_enough(fit.pictures);
  choose_size(fit.pictures, fit.lens);
  leave_out_repeats(fit.pictures);
  guess_pinhole(fit.pictures, fit.lens);

  const std::vector<std::string> names = parameter_names(model);
  const int count = static_cast<int>(names.size());
  adjust(fit.pictures, fit.lens, 5);  // k1 alone at first, so that no polynomial runs wild
  LeastSquares problem = adjust(fit.pictures, fit.lens, count);
  for (int round = 0; round < 6 && leave_out_misfits(fit.pictures); ++round) {
    problem = adjust(fit.pictures, fit.lens, count);
  }

  const Eigen::VectorXd sigmas = problem.cautious_covariance().diagonal().cwiseSqrt();
  for (int i = 0; i < count; ++i)
    fit.parameters.push_back({names[i], problem.shared[i], sigmas[i]});
  fit.pictures_used = static_cast<int>(problem.terms.size());
  fit.rms_px = rms_per_point(problem);
  judge(fit);
  return fit;
}

}  // namespace parvis
