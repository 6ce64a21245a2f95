#include <fmt/core.h>

#include "board_options.hpp"
#include "calibration/camera_file.hpp"
#include "calibration_output.hpp"
#include "command.hpp"
#include "jobs/board_pictures.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "report/calibration_report.hpp"

namespace parvis::app {
namespace {

Json to_json(const LensFit& fit) {
  Json json{
      {"model", name_of(fit.lens.model)},
      {"width", fit.lens.width},
      {"height", fit.lens.height},
      {"fx", fit.lens.fx},
      {"fy", fit.lens.fy},
      {"cx", fit.lens.cx},
      {"cy", fit.lens.cy},
      {"distortion", std::vector(fit.lens.coefficients().begin(), fit.lens.coefficients().end())},
      {"rms_px", fit.rms_px},
      {"images_used", fit.pictures_used},
      {"coverage", fit.coverage},
      {"advice", fit.advice},
      {"left_out", Json::array()}};
  for (const LensParameter& parameter : fit.parameters)
    json["sigma"][parameter.name] = parameter.sigma;
  for (const BoardPicture& picture : fit.pictures) {
    if (!picture.used())
      json["left_out"].push_back({{"image", picture.name}, {"reason", picture.left_out}});
  }
  return json;
}

std::string to_text(const std::string& name, const LensFit& fit) {
  std::string text = fmt::format("{}: {} lens, {} × {}; {} of {} pictures used, {:.3f} px RMS\n",
                                 name, name_of(fit.lens.model), fit.lens.width, fit.lens.height,
                                 fit.pictures_used, fit.pictures.size(), fit.rms_px);
  for (const auto& [parameter, value, sigma] : fit.parameters) {
    text += fmt::format("  {} {:10.6g} ± {:.2g}\n", parameter, value, sigma);
  }
  for (const BoardPicture& picture : fit.pictures) {
    if (!picture.used()) text += fmt::format("  Left out {}: {}\n", picture.name, picture.left_out);
  }
  for (const std::string& advice : fit.advice) text += fmt::format("  {}\n", advice);
  return text;
}

class CalibrateCamera final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.required("IMAGES", left_, "Photos of the board, a folder of them, or a video");
    declare_board(arguments, board_);
    arguments.optional("--right", right_,
                       "A stereo pair's second camera's pictures, in the same order");
    arguments.optional("--model", model_, "radial-tangential (default), rational or fisheye");
    arguments.required("-o,--out", out_, "A .yaml, .xml or .json file for OpenCV, or .ini for ROS");
    arguments.optional("--format", format_, "Of a .yaml file: opencv (default) or ros");
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& console) override {
    const Board board = Board::from(board_);
    const LensModel model = lens_model_named(model_);
    const CameraFormat format = camera_format(out_, format_);
    check_writable(out_, overwrite_);
    const auto page = beside(out_, "", ".html", overwrite_);
    const auto left_files = picture_files(left_);
    const auto right_files = picture_files(right_);
    if (!right_.empty() && left_files.size() != right_files.size()) {
      throw InputError(
          fmt::format("there are {} left pictures but {} right ones; they pair up in order",
                      left_files.size(), right_files.size()));
    }
    std::vector<CameraCalibration> cameras(
        right_.empty() ? 1 : 2, {"camera", {model, 1, 1, 0, 0, 0, {}, 1, 1}, {}, {}, {}});
    std::ignore = format_cameras(cameras, format);  // refuses now what it would refuse afterwards

    std::vector<LensFit> fits{fit_lens(find_board_pictures(board, left_files, console), model)};
    std::optional<StereoFit> stereo;
    if (!right_.empty()) {
      fits.push_back(fit_lens(find_board_pictures(board, right_files, console), model));
      stereo = fit_stereo(fits[0], fits[1], board);
      cameras[0].name = "left";
      cameras[1].name = "right";
      cameras[1].X_CF = stereo->X_RL;
    }

    Reply reply{"", to_json(fits[0])};
    std::string rejection;
    for (std::size_t i = 0; i < fits.size(); ++i) {
      cameras[i].lens = fits[i].lens;
      reply.text += to_text(cameras[i].name, fits[i]);
      if (rejection.empty()) rejection = fits[i].rejection;
    }
    reply.json["baseline_mm"] = nullptr;
    if (stereo) describe_pair(fits[1], *stereo, reply);
    lens_report(board, fits, stereo).write(page, overwrite_);
    if (rejection.empty()) {
      add_rectification(cameras);
      write_file(out_, format_cameras(cameras, format), overwrite_);
    }
    conclude(reply, rejection, out_, page);
    return reply;
  }

 private:
  static void describe_pair(const LensFit& right, const StereoFit& stereo, Reply& reply) {
    const double baseline = stereo.X_RL.translation().norm();
    reply.json.update({{"right", to_json(right)},
                       {"baseline_mm", baseline / kMm},
                       {"baseline_sigma_mm", stereo.baseline_sigma / kMm},
                       {"stereo_rms_px", stereo.rms_px},
                       {"pairs_used", stereo.pairs_used},
                       {"pair_notes", stereo.notes}});
    reply.text +=
        fmt::format("baseline {:.2f} ± {:.2f} mm; {} pairs used, {:.3f} px RMS\n", baseline / kMm,
                    stereo.baseline_sigma / kMm, stereo.pairs_used, stereo.rms_px);
    for (const std::string& note : stereo.notes) reply.text += fmt::format("  {}\n", note);
  }

  std::vector<std::string> left_;
  std::vector<std::string> right_;
  BoardArguments board_;
  std::string model_ = "radial-tangential";
  std::string out_;
  std::string format_;
  Overwrite overwrite_{};
};

const Registered<CalibrateCamera> kCalibrateCamera(
    {"calibrate camera", "Calibrate a lens, or a stereo pair, from pictures of a board",
     "parvis calibrate camera photos/*.jpg --board 9x6 --square 23 -o lens.yaml"});

}  // namespace
}  // namespace parvis::app
