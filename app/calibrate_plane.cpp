#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "calibration/camera_file.hpp"
#include "cell/config/plane_file.hpp"
#include "command.hpp"
#include "core/table.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis::app {
namespace {

enum : std::size_t { kU, kV, kX, kY, kZ, kRadius };

constexpr std::size_t kMaxPoints = 100'000;
constexpr double kSameHeight = 1 * kMm;

/// The rows of a POINTS file that lie on the plane, and what the others say about depth.
struct Points {
  std::vector<PlanePoint> pairs;
  std::vector<std::size_t> lines;
  std::optional<double> z;
  std::vector<DepthPoint> depths;  ///< Empty if all rows are at one height.
};

Points read_points(const std::string& file, const std::optional<Lens>& lens) {
  const Table table = read_table(file,
                                 {{"u", Quantity::kPixels},
                                  {"v", Quantity::kPixels},
                                  {"x", Quantity::kLength},
                                  {"y", Quantity::kLength},
                                  {"z", Quantity::kLength, true},
                                  {"radius", Quantity::kPixels, true}},
                                 kMaxPoints);
  const auto& columns = table.columns;
  Points points;
  if (!columns[kZ].empty()) points.z = columns[kZ][0];
  for (std::size_t i = 0; i < table.rows(); ++i) {
    const auto fail = [&](std::string_view problem) {
      throw InputError(fmt::format("{}:{}: {}", file, table.lines[i], problem));
    };
    if (points.z && !columns[kRadius].empty())
      points.depths.push_back({columns[kRadius][i], columns[kZ][i]});
    if (points.z && std::abs(columns[kZ][i] - *points.z) > kSameHeight) {
      if (!points.depths.empty()) continue;
      fail("z differs from the first row's; give points on one level plane, or add radius_px");
    }
    std::optional pixel = Eigen::Vector2d(columns[kU][i], columns[kV][i]);
    if (lens) pixel = lens->undistort(*pixel);
    if (!pixel) fail("the pixel lies outside what the camera's calibration covers");
    points.pairs.push_back({*pixel, {columns[kX][i], columns[kY][i]}});
    points.lines.push_back(table.lines[i]);
  }
  if (points.pairs.size() == table.rows()) points.depths.clear();
  return points;
}

class CalibratePlane final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.required("POINTS", points_,
                       "A table with u_px, v_px, x_mm, y_mm, and maybe z_mm and radius_px");
    arguments.required("-o,--out", out_, "The calibration to write, as JSON");
    arguments.optional("--model", model_, "homography (the default, from 4 points) or affine");
    arguments.optional("--camera", camera_, "A lens calibration, to undistort the pixels with");
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& console) override {
    check_writable(out_, overwrite_);
    const Points points =
        read_points(points_, camera_ ? std::optional(load_lens(*camera_, console)) : std::nullopt);
    const std::string model =
        lower_case(model_.value_or(points.pairs.size() > 3 ? "homography" : "affine"));
    if (model != "affine" && model != "homography") {
      throw InputError(
          fmt::format("--model {}: {}", model, suggest(model, {"homography", "affine"})));
    }
    PlaneFit fit;
    std::optional<DepthFit> depth;
    try {
      fit = fit_plane_map(points.pairs,
                          model == "affine" ? PlaneModel::kAffine : PlaneModel::kHomography);
      if (!points.depths.empty()) depth = fit_depth_map(points.depths);
    } catch (const InputError& error) {
      throw InputError(
          fmt::format("{}: {}{}", points_, error.what(),
                      points.depths.empty() ? "" : " (the plane is at the first row's z)"));
    }

    Reply reply = describe(model, points, fit, console);
    if (!fit.plausible) {
      reply.text += "Rejected: the pixels and places do not belong together. Check their order.\n";
      reply.status = ExitStatus::kJobFailed;
      return reply;
    }
    PlaneCalibration plane{fit.map, points.z, {}, camera_.has_value(), fit.rms};
    if (depth) {
      plane.depth = depth->map;
      reply.json["depth_rms_mm"] = depth->rms / kMm;
      reply.text +=
          fmt::format("depth      z = {:.1f} {:+.1f} / radius_px mm, within {:.3f} mm RMS\n",
                      depth->map.offset / kMm, depth->map.scale / kMm, depth->rms / kMm);
    }
    save_plane(out_, plane, overwrite_);
    reply.json["file"] = out_;
    reply.text += fmt::format("Wrote {}\n", out_);
    return reply;
  }

 private:
  Reply describe(const std::string& model, const Points& points, const PlaneFit& fit,
                 JobMonitor& console) const {
    const auto worst =
        std::ranges::max_element(fit.residuals, {}, [](const auto& r) { return r.norm(); });
    const Eigen::Vector2d place = points.pairs[worst - fit.residuals.begin()].point / kMm;
    Reply reply;
    reply.json = {{"model", model},
                  {"points", points.pairs.size()},
                  {"rms_mm", fit.rms / kMm},
                  {"max_mm", worst->norm() / kMm},
                  {"accepted", fit.plausible}};
    reply.text = fmt::format(
        "model      {}, from {} points\nresiduals  {:.3f} mm RMS, and {:.3f} mm at ({:g}, {:g}) "
        "mm\n",
        model, points.pairs.size(), fit.rms / kMm, worst->norm() / kMm, place.x(), place.y());
    if (fit.holdout_rms) {
      reply.json["holdout_rms_mm"] = *fit.holdout_rms / kMm;
      reply.text += fmt::format("held out   {:.3f} mm RMS, the error to expect of a new point\n",
                                *fit.holdout_rms / kMm);
    } else {
      console.warn(
          "some points have no others to check them, so the residuals hide their errors; add more");
    }
    if (fit.suspect) {
      reply.json["suspect_line"] = points.lines[*fit.suspect];
      console.warn(fmt::format("{}:{}: the point disagrees with the others; correct or remove it",
                               points_, points.lines[*fit.suspect]));
    }
    return reply;
  }

  std::string points_;
  std::string out_;
  std::optional<std::string> model_;
  std::optional<std::string> camera_;
  Overwrite overwrite_{};
};

const Registered<CalibratePlane> kCalibratePlane(
    {"calibrate plane", "Fit the map from one camera's pixels to a work plane",
     "parvis calibrate plane points.csv -o plane.json"});

}  // namespace
}  // namespace parvis::app
