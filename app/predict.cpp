// `predict` and `calibrate filter`, whose result it takes.

#include <fmt/core.h>

#include <algorithm>

#include "cell/config/filter_config.hpp"
#include "command.hpp"
#include "core/csv_writer.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "tracking/prediction.hpp"

namespace parvis::app {
namespace {

constexpr const char* kTrackHelp = "A table with t_s, x_mm, y_mm and maybe z_mm";
constexpr const char* kModelNames = "velocity, acceleration, turn or ballistic";
constexpr std::size_t kManyRows = 50'000;

double within(const char* option, double value, double min, double max) {
  if (value >= min && value <= max) return value;
  throw InputError(
      fmt::format("{} is {:g}, but must be from {:g} to {:g}", option, value, min, max));
}

class Predict final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.required("TRACK", track_, kTrackHelp);
    arguments.required("--ahead", ahead_, "How far to predict, in seconds");
    arguments.optional("--model", model_, fmt::format("auto (the default), {}", kModelNames));
    arguments.optional("--noise", noise_, "The recording's noise in mm; found by itself if absent");
    arguments.optional("--drift", drift_,
                       "A single model's process noise, from `calibrate filter`; likewise");
    arguments.optional("--csv", csv_, "Write the predictions to this file");
    arguments.flag("--uncertainty", uncertainty_, "Add the column radius95_mm to that file");
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& console) override {
    const PredictionOptions options = read_options();
    if (csv_) check_writable(*csv_, overwrite_);
    const Track track = read_track(track_);
    std::optional<CsvWriter> csv;
    if (csv_) csv.emplace(*csv_, headings(track), overwrite_);
    const PredictionScore score = predict_track(track, options, [&](const Prediction& prediction) {
      if (console.interrupted()) throw JobError("interrupted");
      if (track.points.size() > kManyRows) {
        console.progress("predicting", (prediction.t - ahead_) / track.duration());
      }
      if (csv) write(*csv, track, prediction);
    });
    if (csv) csv->finish();
    if (score.outliers > 0) {
      console.warn(fmt::format("{} of {} rows were too far from the track, and were not used",
                               score.outliers, track.points.size()));
    }

    Reply reply;
    reply.json = {{"model", name_of(options.model)}, {"ahead_s", ahead_},
                  {"rows", track.points.size()},     {"compared", score.compared},
                  {"outliers", score.outliers},      {"rms_error_mm", nullptr}};
    if (score.compared == 0) {
      reply.text = fmt::format(
          "No prediction could be checked: the track lasts {:g} s. That takes "
          "over four rows, and over twice the {:g} s of --ahead.\n",
          track.duration(), ahead_);
      reply.status = ExitStatus::kJobFailed;
      return reply;
    }
    reply.json.update({{"rms_error_mm", score.rms / kMm},
                       {"max_error_mm", score.max / kMm},
                       {"coverage", score.coverage},
                       {"noise_mm", score.noise / kMm}});
    reply.text = fmt::format(
        "{:g} s ahead in {} with the model {}, checked at {} of {} rows\n"
        "error   {:.3f} mm RMS, {:.3f} mm at most\n"
        "region  {:.1f}% of the recorded positions lie in the predicted 95% region\n"
        "noise   {:.3f} mm in each coordinate\n",
        ahead_, track.has_z ? "x, y and z" : "x and y", name_of(options.model), score.compared,
        track.points.size(), score.rms / kMm, score.max / kMm, 100 * score.coverage,
        score.noise / kMm);
    return reply;
  }

 private:
  [[nodiscard]] PredictionOptions read_options() const {
    PredictionOptions options{within("--ahead, in seconds,", ahead_, 0, 60),
                              motion_model_named(model_)};
    if (noise_) options.noise = within("--noise", *noise_, 1e-6, 1e4) * kMm;
    if (drift_) options.drift = within("--drift", *drift_, kMinDrift / kMm, kMaxDrift / kMm) * kMm;
    if (drift_ && options.model == MotionModel::kAuto) {
      throw InputError(fmt::format("--drift needs a single --model: {}", kModelNames));
    }
    return options;
  }

  [[nodiscard]] std::vector<std::string> headings(const Track& track) const {
    std::vector<std::string> names{"t_s", "x_mm", "y_mm"};
    if (track.has_z) names.emplace_back("z_mm");
    if (uncertainty_) names.emplace_back("radius95_mm");
    return names;
  }

  void write(CsvWriter& csv, const Track& track, const Prediction& prediction) const {
    // A Unix time has no digits to spare beyond the microsecond.
    csv.add(track.start_time + prediction.t, std::abs(track.start_time) < 1e6 ? 9 : 6);
    for (int axis = 0; axis < (track.has_z ? 3 : 2); ++axis)
      csv.add(prediction.position[axis] / kMm, 4);
    if (uncertainty_) csv.add(prediction.radius95 / kMm, 4);
    csv.end_row();
  }

  std::string track_;
  double ahead_ = 0;
  std::string model_ = "auto";
  std::optional<double> noise_;
  std::optional<double> drift_;
  std::optional<std::string> csv_;
  bool uncertainty_ = false;
  Overwrite overwrite_{};
};

class CalibrateFilter final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.required("TRACK", track_, kTrackHelp);
    arguments.optional("--model", model_, fmt::format("Fit only this one: {}", kModelNames));
  }

  Reply run(JobMonitor& console) override {
    std::vector<MotionModel> models{motion_model_named(model_)};
    if (models[0] == MotionModel::kAuto) models.assign(kSingleModels.begin(), kSingleModels.end());
    const Track track = read_track(track_);
    std::vector<NoiseFit> fits;
    Reply reply;
    reply.text = "model         noise √R   drift √Q          log-likelihood a row\n";
    Json all;
    for (const MotionModel model : models) {
      const NoiseFit& fit = fits.emplace_back(fit_noise(track, model));
      all.push_back(as_json(fit));
      reply.text += fmt::format(
          "{:<12} {:>6.3f} mm {:>10.4g} {:<6} {:>10.3f}\n", name_of(model), fit.noise / kMm,
          fit.drift / kMm, drifts_in_acceleration(model) ? "mm/s²" : "mm/s", fit.log_likelihood);
    }
    const NoiseFit& best = *std::ranges::max_element(fits, {}, &NoiseFit::log_likelihood);
    if (best.drift * std::pow(track.points[best.rows - 1].t,
                              drifts_in_acceleration(best.model) ? 2.5 : 1.5) <
        10 * best.noise) {
      console.warn(
          "the motion never departs from this model, so a filter with this Q would ignore "
          "any change; record the target moving as it will in use");
    }
    reply.json = as_json(best);
    reply.json.update({{"rows_used", best.rows}, {"models", all}});
    reply.text += fmt::format(
        "\nFrom {0} of {1} rows. To use the likeliest, give `parvis predict`\n"
        "  --model {2} --noise {3:.3g} --drift {4:.4g}\n"
        "or put in a cell's [control] table\n"
        "  model = \"{2}\"\n  {5} = {4:.4g}\n",
        best.rows, track.points.size(), name_of(best.model), best.noise / kMm, best.drift / kMm,
        drift_key(best.model));
    return reply;
  }

 private:
  static Json as_json(const NoiseFit& fit) {
    return {
        {"model", name_of(fit.model)},
        {"noise_mm", fit.noise / kMm},
        {drift_key(fit.model), fit.drift / kMm},
        {"r_mm2", std::pow(fit.noise / kMm, 2)},
        {drifts_in_acceleration(fit.model) ? "q_mm2_s5" : "q_mm2_s3", std::pow(fit.drift / kMm, 2)},
        {"log_likelihood", fit.log_likelihood}};
  }

  std::string track_;
  std::string model_ = "auto";
};

const Registered<Predict> kPredict(
    {"predict", "Predict a recorded path ahead, each row from earlier rows only",
     "parvis predict ball.csv --ahead 0.1 --csv predicted.csv"});
const Registered<CalibrateFilter> kCalibrateFilter(
    {"calibrate filter", "Estimate a Kalman filter's noise levels, Q and R, from a recorded path",
     "parvis calibrate filter ball.csv"});

}  // namespace
}  // namespace parvis::app
