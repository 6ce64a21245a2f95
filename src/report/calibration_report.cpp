#include "report/calibration_report.hpp"

#include <fmt/format.h>

#include "optics/rotation.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Rows = std::vector<std::vector<std::string>>;
using Style = Page::Style;
using Tone = Page::Tone;

void verdict(Page& page, const std::string& rejection, const std::string& praise) {
  page.verdict(rejection.empty() ? Tone::kGood : Tone::kBad,
               rejection.empty() ? praise : "Rejected: " + rejection + ".");
}

std::string position_mm(const Eigen::Isometry3d& X) {
  return fmt::format("{:.1f}, {:.1f}, {:.1f}", X(0, 3) / kMm, X(1, 3) / kMm, X(2, 3) / kMm);
}

// Where the board's points fell, over the mean residual in each part of the picture.
Page::Plot coverage_plot(const LensFit& fit) {
  constexpr int kColumns = 16;
  const double width = fit.lens.width;
  const double height = fit.lens.height;
  const int rows = std::max(1, static_cast<int>(kColumns * height / width));
  Page::HeatMap heat{"mean residual (px)",
                     {0, 0},
                     {width, height},
                     kColumns,
                     std::vector<double>(rows * kColumns)};
  std::vector<double> counts(heat.values.size());
  Page::Series points{"", {}, Style::kDots, Page::kGrey};
  for (const BoardPicture& picture : fit.pictures) {
    for (std::size_t i = 0; picture.used() && i < picture.points.size(); ++i) {
      const Eigen::Vector2d& pixel = picture.points[i].pixel;
      points.points.push_back({pixel.x(), pixel.y()});
      const int cell =
          std::clamp(static_cast<int>(pixel.y() / height * rows), 0, rows - 1) * kColumns +
          std::clamp(static_cast<int>(pixel.x() / width * kColumns), 0, kColumns - 1);
      heat.values[cell] += picture.residuals[i].norm();
      ++counts[cell];
    }
  }
  for (std::size_t i = 0; i < counts.size(); ++i) heat.values[i] /= counts[i] > 0 ? counts[i] : NAN;
  const Page::Series border{
      "", {{0, 0}, {width, 0}, {width, height}, {0, height}, {0, 0}}, Style::kLine, Page::kGrey};
  return {.title = "Coverage",
          .x_label = "u (px)",
          .y_label = "v (px)",
          .series = {border, points},
          .heat = heat,
          .y_down = true,
          .note = "Where no point fell, the distortion is a guess."};
}

void describe_lens(Page& page, const LensFit& fit) {
  const Lens& lens = fit.lens;
  page.figures({{"Focal length", fmt::format("{:.1f}", lens.fx), "px",
                 "± " + rounded(fit.parameters[0].sigma)},
                {"Residual", rounded(fit.rms_px), "px", "RMS"},
                {"Pictures used", std::to_string(fit.pictures_used), "",
                 fmt::format("of {}", fit.pictures.size())},
                {"Coverage", fmt::format("{:.0f}", 100 * fit.coverage), "%",
                 fmt::format("of {} × {}", lens.width, lens.height)}});
  for (const std::string& advice : fit.advice) page.verdict(Tone::kWarning, advice);
  Page::Series residuals{"", {}, Style::kDots};
  Rows pictures;
  for (const BoardPicture& picture : fit.pictures) {
    if (!picture.used()) {
      pictures.push_back({picture.name, "", "", "", "left out: " + picture.left_out});
      continue;
    }
    for (const Eigen::Vector2d& residual : picture.residuals)
      residuals.points.push_back({residual.x(), residual.y()});
    pictures.push_back({picture.name, fmt::format("{:.2f}", picture.rms_px),
                        fmt::format("{:.0f}", picture.X_CO.translation().norm() / kMm),
                        fmt::format("{:.0f}", std::acos(std::abs(picture.X_CO(2, 2))) / kDeg), ""});
  }
  page.plot(coverage_plot(fit));
  page.plot(
      {.title = "Residuals",
       .x_label = "u (px)",
       .y_label = "v (px)",
       .series = {residuals},
       .y_down = true,
       .note = "A round cloud is noise. Streaks mean a bent board, motion, or the wrong model."});
  Rows parameters;
  for (const auto& [name, value, sigma] : fit.parameters) {
    parameters.push_back({name, fmt::format("{:.6g}", value), rounded(sigma)});
  }
  page.table({fmt::format("{} lens", name_of(lens.model)), "value", "standard deviation"},
             parameters);
  page.table({"picture", "RMS (px)", "distance (mm)", "tilt (°)", ""}, pictures);
}

void describe_survey(Page& page, const Survey& survey) {
  page.heading("Cameras and boards");
  Rows rows;
  for (const SurveyCamera& camera : survey.cameras) {
    rows.push_back({"camera " + camera.name, position_mm(camera.X_BC),
                    fmt::format("{:.1f}", camera.lens.fx),
                    fmt::format("{:.3f}", camera.lens.distortion[0]), rounded(camera.rms_px)});
  }
  if (survey.X_BO) rows.push_back({"base board", position_mm(*survey.X_BO), "", "", ""});
  page.table({"", "x, y, z in the base frame (mm)", "focal length (px)", "k1", "RMS (px)"}, rows);
  page.text(fmt::format(
      "These places hold if the tool's board or mark is at {} mm from the platform's centre.",
      position_mm(survey.X_TO)));
}

}  // namespace

Page lens_report(const Board& board, const std::vector<LensFit>& fits,
                 const std::optional<StereoFit>& stereo) {
  Page page(stereo ? "Stereo calibration" : "Lens calibration", board.describe());
  if (stereo) {
    page.figures({{"Baseline", fmt::format("{:.2f}", stereo->X_RL.translation().norm() / kMm), "mm",
                   "± " + rounded(stereo->baseline_sigma / kMm)},
                  {"Angle between", rounded(turn_of(stereo->X_RL.linear()).norm() / kDeg), "°",
                   "± " + rounded(stereo->rotation_sigma / kDeg)},
                  {"Residual", rounded(stereo->rms_px), "px", "RMS over both"},
                  {"Pairs used", std::to_string(stereo->pairs_used)}});
    for (const std::string& note : stereo->notes) page.verdict(Tone::kWarning, note);
  }
  for (const LensFit& fit : fits) {
    if (stereo) page.heading(&fit == fits.data() ? "Left camera" : "Right camera");
    verdict(
        page, fit.rejection,
        fmt::format("The focal length is known to {:.2g}%: {:.2g} mm in each 100 mm of distance.",
                    100 * fit.parameters[0].sigma / fit.lens.fx,
                    100 * fit.parameters[0].sigma / fit.lens.fx));
    describe_lens(page, fit);
  }
  return page;
}

Page geometry_report(const std::string& cell, const GeometryFit& fit,
                     const std::vector<RobotSample>& samples, const std::optional<Survey>& survey) {
  Page page("Robot calibration", cell);
  verdict(page, fit.rejection,
          fmt::format("On held-out poses the error falls from {} to {} mm.",
                      rounded(fit.holdout_before / kMm), rounded(fit.holdout_after / kMm)));
  for (const std::string& warning : fit.warnings)
    page.verdict(Tone::kWarning, "Note: " + warning + ".");
  Page::Series before{"before", {}, Style::kDots, Page::kGrey};
  Page::Series after{"after, held out", {}, Style::kDots, 0};
  Page::Series used{"used", {}, Style::kDots, 0};
  Page::Series wild{"outlier", {}, Style::kDots, 1};
  Rows outliers;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const SampleError& error = fit.errors[i];
    const double line = samples[i].line;
    (error.outlier ? wild : used)
        .points.push_back({samples[i].pose[0] / kMm, samples[i].pose[1] / kMm});
    if (error.outlier) {
      outliers.push_back({std::to_string(samples[i].line), std::isfinite(error.after)
                                                               ? rounded(error.after / kMm)
                                                               : "the legs cannot meet"});
    } else {
      before.points.push_back({line, error.before / kMm});
      after.points.push_back({line, error.after / kMm});
    }
  }
  page.figures(
      {{"Before", rounded(fit.holdout_before / kMm), "mm", "RMS"},
       {"After", rounded(fit.holdout_after / kMm), "mm", "held out, with the samples' noise"},
       {"Model error", rounded(fit.model_sigma / kMm), "mm", "from that noise, without any bias"},
       {"Outliers", std::to_string(outliers.size()), "",
        fmt::format("of {} samples", samples.size())}});
  page.chart({.title = "Error of each sample",
              .x_label = "line of the samples file",
              .y_label = "mm",
              .series = {before, after}});
  page.plot({.title = "Where the samples lie", .series = {used, wild}});
  page.heading("Geometry");
  Rows parameters;
  for (const auto& [about, value, sigma, held] : fit.parameters) {
    const double unit = about.angle ? kDeg : kMm;
    parameters.push_back({about.name, fmt::format("{:.3f}", about.nominal / unit),
                          fmt::format("{:.3f}", value / unit),
                          held ? "" : fmt::format("{:.3f}", sigma / unit),
                          held ? "held: the samples do not determine it" : ""});
  }
  page.table({"parameter", "before", "after", "standard deviation", ""}, parameters);
  page.text(
      "The parameters' errors largely cancel, so the model is far more exact than any one of "
      "them.");
  if (!outliers.empty()) page.table({"outlier on line", "off by (mm)"}, outliers);
  if (survey) describe_survey(page, *survey);
  return page;
}

Page latency_report(const std::string& cell, const std::vector<NamedTime>& times) {
  Page page("Delays", cell);
  std::vector<Page::Figure> figures;
  for (const auto& [key, before, fit, details] : times) {
    if (fit.rejection.empty()) {
      figures.push_back(
          {key, fmt::format("{:.1f}", fit.seconds / kMs), "ms",
           fmt::format("± {}; the cell had {:g}", rounded(fit.sigma / kMs), before / kMs)});
      for (const NamedValue& detail : details) {
        figures.push_back({detail.key, fmt::format("{:.2f}", detail.value), "", ""});
      }
    } else {
      verdict(page, key + ": " + fit.rejection, "");
    }
  }
  page.figures(figures);
  for (const auto& [key, before, fit, details] : times) {
    const bool drive = key.starts_with("drive");
    Page::Series curve{"", {}};
    for (const Eigen::Vector2d& point : fit.curve)
      curve.points.push_back({point.x() / kMs, point.y() / (drive ? kDeg : 1)});
    if (curve.points.empty()) continue;
    page.chart({.title = key,
                .x_label = "time tried (ms)",
                .y_label = drive ? "misfit (°)" : "misfit (px)",
                .series = {curve},
                .bands = {{fit.seconds / kMs, fit.seconds / kMs, "best"}}});
  }
  return page;
}

}  // namespace parvis
