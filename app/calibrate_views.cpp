#include <fmt/core.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/calibrate/view_grid.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/setups/catch_setup.hpp"
#include "command.hpp"
#include "consent.hpp"

namespace parvis::app {
namespace {

void describe_views(const Cell& cell, const StoredViews& views, Reply& reply) {
  const std::vector<ViewResult> fits = fit_views(cell, views);
  const HandEye hand_eye = fit_hand_eye(cell, views);
  for (std::size_t i = 0; i < fits.size(); ++i) {
    const ViewResult& fit = fits[i];
    const std::size_t used = views.cameras[i].samples.size() - fit.outliers.size();
    reply.text += fmt::format(
        "{}: {} samples ({} more left out) fit within {:.3f} px RMS, or "
        "{:.2f} mm; the linear model alone within {:.3f} px\n",
        views.cameras[i].camera, used, fit.outliers.size(), fit.rms_px, fit.rms / kMm,
        fit.linear_rms_px);
    reply.json["cameras"].push_back({{"name", views.cameras[i].camera},
                                     {"samples", used},
                                     {"outliers", fit.outliers.size()},
                                     {"rms_px", fit.rms_px},
                                     {"rms_mm", fit.rms / kMm},
                                     {"linear_rms_px", fit.linear_rms_px},
                                     {"follow_error_px", hand_eye.views[i].error_px()}});
  }
  reply.json["geometry_fitted"] = hand_eye.geometry.has_value();
  if (!hand_eye.geometry) return;
  reply.text += "With the lenses and the link geometry fitted too, as for following:";
  for (const View& view : hand_eye.views) reply.text += fmt::format(" {:.3f} px,", view.error_px());
  const double backlash_deg = std::max(2 * hand_eye.arm.backlash / kDeg, 0.0);
  reply.text += fmt::format(" and {:.2f}° of backlash\n", backlash_deg);
  reply.json["backlash_deg"] = backlash_deg;
}

void describe_hand(const Cell& cell, const StoredViews& views, Reply& reply) {
  const HandFit hand = fit_hand_views(cell, views);
  for (std::size_t i = 0; i < hand.cameras.size(); ++i) {
    const HandFit::Quality& fit = hand.qualities[i];
    const Eigen::Vector3d mm = hand.cameras[i].X_CW.inverse().translation() / kMm;
    const double focal = hand.cameras[i].lens.fx;
    reply.text += fmt::format(
        "{}: {} samples ({} more left out) fit within {:.3f} px RMS, or {:.2f} mm; it stands at "
        "({:.0f}, {:.0f}, {:.0f}) mm, with a focal length of {:.0f} px\n",
        cell.cameras[i].name, fit.samples, fit.outliers, fit.rms_px, fit.rms / kMm, mm.x(), mm.y(),
        mm.z(), focal);
    reply.json["cameras"].push_back({{"name", cell.cameras[i].name},
                                     {"samples", fit.samples},
                                     {"outliers", fit.outliers},
                                     {"rms_px", fit.rms_px},
                                     {"rms_mm", fit.rms / kMm},
                                     {"position_mm", {mm.x(), mm.y(), mm.z()}},
                                     {"focal_px", focal}});
  }
}

class CalibrateViews final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.required("-o,--out", file_, "The views file to write");
    arguments.optional("--seed", seed_, "The simulator's seed; the same as sim.seed");
    arguments.flag("--resume", resume_, "Go on from the samples that a stop left in FILE.partial");
    declare_consent(arguments, io_);
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& console) override {
    if (seed_) cell_.overrides.push_back(fmt::format("sim.seed={}", *seed_));
    const Cell cell = read_cell(Settings::load(cell_.name, cell_.overrides));
    check_writable(file_, overwrite_);
    const StoredViews views = take_samples(cell, console);
    Reply reply{"", {{"file", file_}}};
    cell.robots.size() > 1 ? describe_hand(cell, views, reply) : describe_views(cell, views, reply);
    write_file(file_, format_views(views), overwrite_);
    if (resume_) std::filesystem::remove(partial_file());
    reply.text += fmt::format("Wrote {}. Name it in the cell file as calibration.views.", file_);
    return reply;
  }

 private:
  [[nodiscard]] std::string partial_file() const { return file_ + ".partial"; }

  StoredViews take_samples(const Cell& cell, JobMonitor& console) const {
    const std::string partial = partial_file();
    StoredViews views = resume_ ? parse_views(read_views_text(partial), partial) : StoredViews{};
    if (!resume_ && overwrite_ == Overwrite::kRefuse && std::filesystem::exists(partial)) {
      throw InputError(fmt::format(
          "{}: has the samples of a calibration that was stopped; go on from them with --resume, "
          "or start again with --force",
          partial));
    }
    try {
      continue_view_grid(cell, io_, console, views);
    } catch (const DeviceError&) {
      if (std::ranges::any_of(views.cameras, [](const auto& v) { return !v.samples.empty(); })) {
        write_file(partial, format_views(views), Overwrite::kAllow);
        console.warn(fmt::format(
            "the samples so far are kept in {}; the same command with --resume goes on from there",
            partial));
      }
      throw;
    }
    return views;
  }

  bool resume_ = false;
  CellArgument cell_;
  std::string file_;
  std::optional<int> seed_;
  Overwrite overwrite_ = Overwrite::kRefuse;
  CellIoOptions io_;
};

const Registered<CalibrateViews> kCalibrateViews(
    {"calibrate views", "Hand-eye calibration, by a marker that the robot carries",
     "parvis calibrate views my-cell.toml -o views.json"});

}  // namespace
}  // namespace parvis::app
