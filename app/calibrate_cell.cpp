// `calibrate robot` and `calibrate latency`: the calibrations whose result is a new cell file.

#include <fmt/format.h>

#include "calibration/samples_file.hpp"
#include "calibration_output.hpp"
#include "cell/calibrate/latency.hpp"
#include "cell/calibrate/robot_survey.hpp"
#include "cell/config/cell_editor.hpp"
#include "cell/drives/drive_config.hpp"
#include "cell/load/read_cell.hpp"
#include "consent.hpp"
#include "core/text.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/error.hpp"
#include "report/calibration_report.hpp"

namespace parvis::app {
namespace {

namespace fs = std::filesystem;

class CellCalibration : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    declare_consent(arguments, io_);
    arguments.optional("--seed", seed_, "The simulator's seed; the same as sim.seed");
    arguments.force(overwrite_);
  }

 protected:
  Settings load_settings() {
    if (seed_) cell_.overrides.push_back(fmt::format("sim.seed={}", *seed_));
    if (!out_.empty()) check_writable(out_, overwrite_);
    return Settings::load(cell_.name, cell_.overrides);
  }

  CellEditor editor_of(const Settings& settings) const {
    return {settings, cell_.overrides, fs::path(out_).parent_path()};
  }

  CellArgument cell_;
  std::optional<int> seed_;
  std::string out_;
  Overwrite overwrite_{};
  CellIoOptions io_;
};

class CalibrateRobot final : public CellCalibration {
 public:
  void declare(Arguments& arguments) override {
    CellCalibration::declare(arguments);
    arguments.required("-o,--out", out_, "The new cell file");
    arguments.optional(
        "--samples", samples_file_,
        "A table of q1_deg, q2_deg, q3_deg, x_mm, y_mm and z_mm or phi_deg. Without it the robot "
        "moves, and the cell's cameras measure it");
    arguments.flag("--free-frame", options_.free_frame,
                   "The samples are not in the base frame; find theirs too");
    arguments.optional("--model", model_, "full (default), or ten for a Delta's ten parameters");
    arguments.optional("--poses", pose_count_, "How many poses to visit (default 90)");
  }

  Reply run(JobMonitor& console) override {
    read_options();
    const Settings settings = load_settings();
    const fs::path page = beside(out_, "", ".html", overwrite_);
    CellEditor editor = editor_of(settings);
    const RobotGeometry nominal = read_robot_config(settings.root().section("robot")).geometry;
    settings.root().section("robot").reject_unknown();
    const std::span<const Axis> axes = type_of(nominal).axes;

    std::optional<Survey> survey;
    if (!samples_file_) {
      samples_file_ = beside(out_, "-samples", ".csv", overwrite_);
      survey = survey_robot(read_cell(settings), options_.model, pose_count_, io_, console);
      write_samples(*samples_file_, {survey->samples, survey->turn_measured}, axes, overwrite_);
    }
    const SampleSet set = read_samples(*samples_file_, axes);
    options_.turn_measured = set.turn_measured;
    GeometryFit fit = fitted(nominal, set);
    if (survey) include_survey(*survey, fit);
    for (const std::string& warning : fit.warnings) console.warn(warning);

    geometry_report(cell_.name, fit, set.samples, survey).write(page, overwrite_);
    if (fit.rejection.empty()) {
      write_geometry(editor, nominal, fit.geometry,
                     is_sim(settings) && (survey || editor.has("sim")));
      write_file(out_, editor.text(), overwrite_);
    }
    Reply reply = describe(fit, set.samples);
    if (survey) describe_cameras(*survey, reply);
    conclude(reply, fit.rejection, out_, page);
    return reply;
  }

 private:
  static bool is_sim(const Settings& settings) {
    return read_drive_type(settings.root().section("drive")).source == DriveSource::kSimulator;
  }

  void read_options() {
    const std::string model = lower_case(model_);
    if (model != "full" && model != "ten" && model != "10" && model != "paper") {
      throw InputError(
          fmt::format("--model: no model '{}'; {}", model_, suggest(model, {"full", "ten"})));
    }
    options_.model = model == "full" ? GeometryChoice::kFull : GeometryChoice::kTen;
    if (pose_count_ < 20 || pose_count_ > 1000) throw InputError("--poses must be from 20 to 1000");
    if (options_.free_frame && !samples_file_) {
      throw InputError("--free-frame is for --samples; the cameras' frame is always found");
    }
  }

  GeometryFit fitted(const RobotGeometry& nominal, const SampleSet& set) const {
    try {
      return fit_geometry(nominal, set.samples, options_);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", *samples_file_, error.what()));
    }
  }

  // The fit takes the samples' frame and scale as exact, which a survey's are not.
  static void include_survey(const Survey& survey, GeometryFit& fit) {
    for (std::size_t i = 0; i < fit.parameters.size(); ++i) {
      fit.parameters[i].sigma = std::hypot(fit.parameters[i].sigma, survey.sigmas[i]);
    }
    fit.warnings.insert(fit.warnings.end(), survey.warnings.begin(), survey.warnings.end());
  }

  // The simulator draws its true robot about [sim.robot], so that must stay what [robot] was.
  static void write_geometry(CellEditor& editor, const RobotGeometry& nominal,
                             const RobotGeometry& fitted, bool simulated) {
    const auto before = geometry_keys(nominal);
    for (auto old = before.begin(); const auto& [key, value] : geometry_keys(fitted)) {
      if (value != old++->second) editor.set("robot." + key, value);
    }
    if (!simulated || editor.has("sim.robot")) return;
    const MechanismType& type = type_of(nominal);
    editor.set(
        "sim.robot.type",
        fmt::format("\"{}\"  # as drawn: the simulated robot is built about this", type.name));
    for (const auto& [key, value] : before) editor.set("sim.robot." + key, value);
    if (type.assembly_keys == nullptr) return;
    for (const auto& [key, value] : type.assembly_keys(nominal))
      editor.set("sim.robot." + key, value);
  }

  Reply describe(const GeometryFit& fit, const std::vector<RobotSample>& samples) const {
    Reply reply{fmt::format("{:22}{:>10}{:>10}\n", "", "before", "after"),
                {{"holdout_before_mm", fit.holdout_before / kMm},
                 {"holdout_after_mm", fit.holdout_after / kMm},
                 {"model_sigma_mm", fit.model_sigma / kMm},
                 {"samples", samples.size()},
                 {"samples_file", *samples_file_},
                 {"outliers", Json::array()},
                 {"held", Json::array()},
                 {"warnings", fit.warnings}}};
    for (const auto& [about, value, sigma, held] : fit.parameters) {
      const double unit = about.angle ? kDeg : kMm;
      reply.text += fmt::format(
          "{:22}{:10.3f}{:10.3f}  {}\n", about.name, about.nominal / unit, value / unit,
          held ? "held: the samples do not determine it" : fmt::format("± {:.3f}", sigma / unit));
      reply.json["parameters"].push_back({{"name", about.name},
                                          {"nominal", about.nominal / unit},
                                          {"value", value / unit},
                                          {"sigma", held ? Json() : Json(sigma / unit)},
                                          {"held", held}});
      if (held) reply.json["held"].push_back(about.name);
    }
    std::vector<std::string> outliers;
    for (std::size_t i = 0; i < samples.size(); ++i) {
      if (!fit.errors[i].outlier) continue;
      reply.json["outliers"].push_back(
          {{"line", samples[i].line}, {"error_mm", fit.errors[i].after / kMm}});
      outliers.push_back(
          std::isfinite(fit.errors[i].after)
              ? fmt::format("{} ({:.1f} mm)", samples[i].line, fit.errors[i].after / kMm)
              : fmt::format("{} (the legs cannot meet)", samples[i].line));
    }
    reply.text += fmt::format("{} samples in {}; {}{}\n", samples.size(), *samples_file_,
                              outliers.empty() ? "no outliers" : "outliers, left out, on lines ",
                              fmt::join(outliers, ", "));
    if (options_.free_frame) {
      reply.json["frame"] = pose_json(fit.X_BM);
      reply.text += fmt::format(
          "The samples' frame is at {} mm in the base frame, turned by {}°.\n",
          reply.json["frame"]["position_mm"].dump(), reply.json["frame"]["rotation_deg"].dump());
    }
    reply.text += fmt::format(
        "Held-out error: {:.3f} mm before, {:.3f} mm after, both with the samples' own noise.\n"
        "That noise leaves {:.3f} mm RMS in the new model; a bias of the instrument would add to "
        "it.\n",
        fit.holdout_before / kMm, fit.holdout_after / kMm, fit.model_sigma / kMm);
    return reply;
  }

  static Json pose_json(const Eigen::Isometry3d& X) {
    const auto list = [](const Eigen::Vector3d& v) {
      const Eigen::Vector3d rounded = (v * 1e4).array().round() / 1e4;
      return Json{rounded.x(), rounded.y(), rounded.z()};
    };
    return {{"position_mm", list(X.translation() / kMm)},
            {"rotation_deg", list(turn_of(X.linear()) / kDeg)}};
  }

  static void describe_cameras(const Survey& survey, Reply& reply) {
    for (const SurveyCamera& camera : survey.cameras) {
      Json json = pose_json(camera.X_BC);
      json.update({{"name", camera.name},
                   {"fx", camera.lens.fx},
                   {"k1", camera.lens.distortion[0]},
                   {"rms_px", camera.rms_px}});
      reply.json["cameras"].push_back(json);
    }
    reply.json["tool_mark"] = pose_json(survey.X_TO);
    if (survey.X_BO) reply.json["base_board"] = pose_json(*survey.X_BO);
  }

  std::optional<std::string> samples_file_;
  GeometryOptions options_;
  std::string model_ = "full";
  int pose_count_ = 90;
};

class CalibrateLatency final : public CellCalibration {
 public:
  void declare(Arguments& arguments) override {
    CellCalibration::declare(arguments);
    arguments.optional("-o,--out", out_, "A new cell file that has the results");
  }

  Reply run(JobMonitor& console) override {
    const Settings settings = load_settings();
    const Cell cell = read_cell(settings);
    const fs::path page = beside(out_.empty() ? "latency" : out_, "", ".html", overwrite_);
    CellEditor editor = editor_of(settings);
    const std::vector<NamedTime> times = measure_latency(cell, io_, console);

    Reply reply{"", {{"drive_lag_ms", nullptr}, {"cameras", Json::array()}}};
    std::string rejection;
    for (std::size_t i = 0; i < times.size(); ++i) {
      const auto& [key, before, fit, details] = times[i];
      const bool found = fit.rejection.empty();
      const Json ms = found ? Json(fit.seconds / kMs) : Json();
      const Json sigma = found ? Json(fit.sigma / kMs) : Json();
      if (i == 0) {
        reply.json.update({{"drive_lag_ms", ms}, {"drive_lag_sigma_ms", sigma}});
      } else {
        reply.json["cameras"].push_back(
            {{"name", cell.cameras[i - 1].name}, {"delay_ms", ms}, {"sigma_ms", sigma}});
      }
      if (!found) {
        rejection += fmt::format("{}{}: {}", rejection.empty() ? "" : "; ", key, fit.rejection);
        continue;
      }
      editor.set(key, fmt::format("{:.1f}", std::round(fit.seconds / kMs * 10) / 10 + 0.0));
      reply.text += fmt::format("{} = {:.1f}  (± {}; the cell has {:g})\n", key, fit.seconds / kMs,
                                rounded(fit.sigma / kMs), before / kMs);
      for (const auto& [name, value] : details) {
        editor.set(name, fmt::format("{:.2f}", value));
        reply.text += fmt::format("{} = {:.2f}\n", name, value);
        reply.json["drive_" + name.substr(name.find('.') + 1)] = value;
      }
    }
    latency_report(cell_.name, times).write(page, overwrite_);
    if (rejection.empty() && out_.empty())
      reply.text += "Put these in the cell, or add -o NEW_CELL.\n";
    if (rejection.empty() && !out_.empty()) write_file(out_, editor.text(), overwrite_);
    conclude(reply, rejection, out_, page);
    return reply;
  }
};

const Registered<CalibrateRobot> kRobot(
    {"calibrate robot", "Measure the robot's link geometry, from samples or with its cameras",
     "parvis calibrate robot delta-calib -o calibrated.toml"});
const Registered<CalibrateLatency> kLatency(
    {"calibrate latency",
     "Measure each camera's delay and the drive's response from a small motion",
     "parvis calibrate latency my-cell.toml -o timed.toml"});

}  // namespace
}  // namespace parvis::app
