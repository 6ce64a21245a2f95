#include <fmt/core.h>

#include "reproduce/procedures.hpp"

namespace parvis {
namespace {

using Row = ExperimentRow;
using Picture = Row::Picture;

// A row whose trial runs with the paper's `method`, with that at its best, and as it is.
Row compared(const std::string& label, const std::string& unit, const std::string& hardware,
             const Trial& trial, const std::string& measure, const Overrides& method,
             std::optional<double> limit, Picture picture = Picture::kNone) {
  const Trial theirs = trial.with(method);
  const std::array<std::optional<FigureSource>, 3> sources{
      {{{theirs, measure}}, {{theirs, measure, true}}, {{trial, measure}}}};
  return {label, unit, hardware, sources, limit, picture};
}

// A row for a method without gains. A source that has no measure is left out.
Row without_gains(const std::string& label, const std::string& unit, const std::string& hardware,
                  const FigureSource& theirs, const FigureSource& ours,
                  std::optional<double> limit = {}, Picture picture = Picture::kNone) {
  Row row{label, unit, hardware, {}, limit, picture};
  if (!theirs.measure.empty()) row.sources[kPapersGains] = theirs;
  if (!ours.measure.empty()) row.sources[kDefaults] = ours;
  return row;
}

Overrides camera_space_law(double gain) {
  return {"control.law=csm-velocity", fmt::format("control.gain={}", gain)};
}

const TunedKey kCsmGain{"control.gain", 3.1, 1, 50};
const TunedKey kCsmFilter{"control.pixel_drift_px_s", 200, 1, 1e5};

Experiment static_target() {
  const Trial trial{run_to_end, "delta-lab", {"sim.motion=static"}};
  const Overrides law = camera_space_law(2.3);
  return {"static",
          "A target at rest",
          "The tool starts in the middle of the work box, and the target lies at a random point of "
          "it. The final error is the mean over 50 frames at rest. The paper's law is csm-velocity "
          "at its gain of 2.3; the search is for the shortest settling. Here and below, Parvis "
          "holds that law's gain to 0.8 / delay, which is about 8.4 on delta-lab. The paper's time "
          "is that of "
          "its whole task, and its ± is over 30 trials.",
          {std::vector(6, trial.with(law)), "settling_s", {kCsmGain, kCsmFilter}},
          {compared("final error", "mm", "1.086 ± 0.195", trial, "final_error_mm", law, 0.7,
                    Picture::kBySeed),
           compared("settling to within 2 mm", "s", "1.79", trial, "settling_s", law, 0.65,
                    Picture::kErrorInTime)}};
}

Experiment belt(bool feedforward) {
  constexpr std::array kSpeeds{70, 95, 120};
  constexpr std::array kGains{2.3, 2.7, 3.1};
  constexpr std::array kHardware{"11.21", "9.63",  "8.89",  "14.86", "12.34",
                                 "11.76", "27.88", "20.98", "18.65"};
  Experiment experiment{
      "belt",
      "A target on a belt",
      "RMS error over the second half of 250 mm of belt, whose speed ripples. The paper's law is "
      "csm-velocity, with the target's velocity from its Kalman filter. One search serves all "
      "speeds, so only the first two columns depend on the paper's gain.",
      {{}, "rms_error_mm", {kCsmGain, kCsmFilter}},
      {},
      "belt speed (mm/s)"};
  if (!feedforward) {
    experiment.name = "belt-lag";
    experiment.title = "The belt without feed-forward";
    experiment.method =
        "The same with control.feedforward = false in every column. The paper's law should then "
        "trail by speed / gain: 30.4 mm at 70 mm/s and 2.3. The paper says only that the error is "
        "larger.";
    experiment.search.tuned_keys = {kCsmGain};
  }
  for (const int speed : kSpeeds) {
    Trial trial{run_while_moving, "delta-lab", {fmt::format("sim.speed_mm_s={}", speed)}};
    if (!feedforward) trial = trial.with({"control.feedforward=false"});
    const Trial searched = trial.with(camera_space_law(kCsmGain.start));
    experiment.search.trials.insert(experiment.search.trials.end(), feedforward ? 2 : 1, searched);
    for (const double gain : kGains) {
      const bool fastest = speed == kSpeeds.back() && gain == kGains.back();
      Row row =
          compared(fmt::format("{} mm/s, paper's gain {}", speed, gain), "mm",
                   feedforward ? kHardware.at(experiment.rows.size()) : "", trial, "rms_error_mm",
                   camera_space_law(gain), feedforward ? 0.6 + speed * 0.0035 : speed * 0.04,
                   fastest ? Picture::kErrorInTime : Picture::kNone);
      row.x = speed;
      row.line = fmt::format("gain {}", gain);
      experiment.rows.push_back(row);
    }
  }
  return experiment;
}

Experiment freehand() {
  struct Shape {
    std::string name;
    std::string rms;
    std::string final;
    double limit;
  };
  const std::vector<Shape> shapes{
      {"circle", "7.52", "1.44", 0.75}, {"square", "10.47", "1.41", 2.4},
      {"spiral", "9.02", "1.23", 0.75}, {"lemniscate", "9.66", "1.16", 0.9},
      {"zigzag", "10.79", "1.29", 3.5}, {"eight", "", "", 0.95}};
  const Overrides law = camera_space_law(2.7);
  Experiment experiment{
      "freehand",
      "Freehand shapes",
      "Shapes 150 to 200 mm across at 70 mm/s, then a stop: the RMS error over the second half of "
      "the motion, and the final error. The paper's law is csm-velocity at its gain of 2.7, and "
      "one search serves all shapes. The paper's target was moved by hand; the simulator's turns "
      "its corners at once.",
      {{}, "rms_error_mm", {kCsmGain, kCsmFilter}}};
  std::vector<Row> finals;
  for (const Shape& shape : shapes) {
    const Trial trial{run_to_end, "delta-lab", {"sim.motion=" + shape.name}};
    experiment.search.trials.push_back(
        Trial{run_while_moving, trial.preset, trial.overrides}.with(law));
    experiment.rows.push_back(compared(shape.name + ", moving", "mm", shape.rms, trial,
                                       "rms_error_mm", law, shape.limit, Picture::kPath));
    finals.push_back(
        compared(shape.name + ", final", "mm", shape.final, trial, "final_error_mm", law, 0.7));
  }
  experiment.rows.insert(experiment.rows.end(), finals.begin(), finals.end());
  return experiment;
}

Experiment fast_circle() {
  const Trial trial{run_while_moving, "delta-fast"};
  const Overrides law = camera_space_law(3.1);
  return {
      "fast",
      "A fast circle",
      "A circle of 200 mm at 800 mm/s, seen at 120 frames/s. This is not the paper's own "
      "experiment: the hardware figure is the fastest that its table 4 cites, of another robot "
      "and law. The paper's law runs at its highest gain, 3.1.",
      {std::vector(2, trial.with(law).with({"sim.laps=4"})),
       "rms_error_mm",
       {{kCsmGain.key, 12.4, 1, 50}, {kCsmFilter.key, 3200, 1, 1e5}}},
      {compared("RMS error", "mm", "20", trial, "rms_error_mm", law, 1.4, Picture::kErrorInTime),
       without_gains("on a figure-of-eight", "mm", "", {},
                     {trial.with({"sim.motion=eight", "sim.laps=4"}), "rms_error_mm"}, 5)}};
}

Experiment marker_pair() {
  const Trial trial{measure_the_pair, "delta-lab", {"sim.pair_mm=25", "target.color=green"}};
  return {
      "pair",
      "Measuring a pair of markers",
      "Two balls 25 mm apart ride on the tool through 20 poses, and both cameras measure their "
      "distance. The paper refits its linear views about each point; Parvis adds a cubic to one "
      "linear view. The paper's ± is over its poses.",
      {},
      {without_gains("mean error of the distance", "mm", "0.378 ± 0.261", {trial, "refit_error_mm"},
                     {trial, "pair_error_mm"}, 0.2)}};
}

const Trial kPlanarCircle{
    run_to_end, "rrr-lab", {"task.type=path", "task.radius_mm=60", "task.speed_mm_s=70"}};

Experiment planar_circle() {
  const Trial open_loop{play_path_open_loop, kPlanarCircle.preset, kPlanarCircle.overrides};
  const auto row = [&](const char* label, const char* unit, const char* measure, double limit,
                       Picture picture) {
    return without_gains(label, unit, "", {open_loop, measure}, {kPlanarCircle, measure}, limit,
                         picture);
  };
  return {"rrr-circle",
          "The 3-RRR on a circle, without vision",
          "Two turns of 60 mm radius at 70 mm/s, scored on the second. The paper sends the inverse "
          "kinematics straight to its servos, and shows angles and torques as plots alone. Parvis "
          "allows for the servos' lag. The tool's true error includes the uncalibrated geometry.",
          {},
          {row("joints from their plan, RMS", "°", "joint_rms_deg", 0.04, Picture::kBySeed),
           row("tool's true error, RMS", "mm", "rms_error_mm", 3.5, Picture::kPath),
           row("peak torque", "N·m", "peak_torque_nm", 0.36, Picture::kNone)}};
}

// The two papers with one camera filter with a constant velocity, and go through the inverse
// kinematics with each frame.
const Overrides kPositionBased{"control.law=look-and-move", "control.model=velocity"};
const std::vector<TunedKey> kPositionBasedKeys{{"control.move_time_ms", 120, 10, 1000},
                                               {"control.velocity_drift_mm_s", 100, 1, 1e4}};

Experiment occlusion() {
  const Trial trial{run_while_moving, "rrr-lab"};
  const auto row = [&](const char* label, const char* measure, double limit, Picture picture) {
    return compared(label, "mm", "", trial, measure, kPositionBased, limit, picture);
  };
  return {"occlusion",
          "The 3-RRR follows through occlusion",
          "A disc goes round at 70 mm/s, and a cover hides it for 0.7 s of each lap. The paper's "
          "method is position-based servoing on a constant-velocity Kalman filter: look-and-move "
          "with the model velocity. The paper gives neither gains nor errors, so its column has "
          "Parvis's usual settings for those two.",
          {std::vector(2, trial.with(kPositionBased).with({"sim.laps=2"})), "rms_error_mm",
           kPositionBasedKeys},
          {row("RMS error", "rms_error_mm", 1.6, Picture::kErrorInTime),
           row("RMS error while the disc is in view", "in_view_rms_error_mm", 1.3, Picture::kPath),
           row("error as it comes out", "return_error_mm", 3.9, Picture::kNone),
           without_gains("RMS error on a figure-of-eight", "mm", "", {},
                         {trial.with({"sim.motion=eight", "sim.laps=2"}), "rms_error_mm"}, 19)}};
}

Experiment affine_fit() {
  const Trial trial{fit_the_lowest_plane, "delta-overhead"};
  return {
      "affine",
      "From pixels to the robot's plane",
      "The tool's mark visits a level grid of 250 mm, 8 mm above the ball's centre. The paper's "
      "affine map is fitted to every other point, and Parvis's view to the whole calibration but "
      "the rest. The errors are on that rest; the paper's are on its fitted points.",
      {},
      {without_gains("x, RMS", "mm", "3.0", {trial, "affine_x_mm"}, {trial, "view_x_mm"}, 0.7,
                     Picture::kBySeed),
       without_gains("y, RMS", "mm", "2.7", {trial, "affine_y_mm"}, {trial, "view_y_mm"}, 0.7,
                     Picture::kBySeed)}};
}

Experiment ball() {
  const Trial trial{run_while_moving, "delta-overhead"};
  const auto row = [&](const char* label, const char* measure, double limit, Picture picture) {
    return compared(label, "mm", "", trial, measure, kPositionBased, limit, picture);
  };
  return {"ball",
          "Following a ball from above",
          "The larger of two balls rolls round a circle at 100 mm/s. The paper's method is a cubic "
          "to the ball's position and velocity with each frame: look-and-move with the model "
          "velocity, here through Parvis's view and not the affine map. The paper gives plots "
          "alone and no gains, so its column has Parvis's usual settings for that law.",
          {std::vector(2, trial.with(kPositionBased)), "level_rms_mm", kPositionBasedKeys},
          {row("RMS error in x and y", "level_rms_mm", 2, Picture::kBySeed),
           row("RMS error in space", "rms_error_mm", 2.5, Picture::kErrorInTime)}};
}

Experiment gestures() {
  const Trial theirs{steer_unfiltered, "delta-teleop"};
  const Trial ours{steer_by_teleop, "delta-teleop"};
  const auto row = [&](const char* label, const char* unit, const char* measure, double limit,
                       Picture picture) {
    return without_gains(label, unit, "", {theirs, measure}, {ours, measure}, limit, picture);
  };
  return {"gestures",
          "Following a hand",
          "The person is synthetic, and no recording: they calibrate by the gesture, let the right "
          "hand wander at 0.1 to 0.7 Hz for 12 s, and hold it still. The sensor gives 30 skeletons "
          "a second without delay, with 5 mm of noise on each coordinate, and loses 2%. Errors are "
          "from where the true hand maps to. The paper maps each reading straight to the robot, "
          "and gives plots alone; Parvis filters the hand, and leads it while it moves.",
          {},
          {row("RMS error while it moves", "mm", "moving_rms_mm", 10, Picture::kErrorInTime),
           row("lag", "ms", "lag_ms", 75, Picture::kNone),
           row("tremble while it is still, RMS", "mm", "tremble_mm", 0.75, Picture::kBySeed)}};
}

Experiment timing_table() {
  const Trial trial{time_the_stages, "delta-overhead", {"task.duration_s=2.5"}};
  const auto row = [&](const char* label, const char* hardware, const char* theirs,
                       const char* ours) {
    return without_gains(label, "ms", hardware, {trial, theirs}, {trial, ours});
  };
  return {
      "timing",
      "The time that a frame takes",
      "Processor time on this computer for simulated frames of 800 × 600, as the mean of 2.5 s; "
      "the paper's is a phone's, at its worst. The paper's detectors are OpenCV's HoughCircles "
      "and a colour test, each on the whole frame; Parvis's look near the last place. A "
      "simulation has no camera to read and no network, so the slowest frame leaves out those "
      "two, which are 6.4 ms of the paper's 12.5. A real-time run's summary has them.",
      {},
      {row("receiving a frame", "5.2", "", ""),
       row("finding a circle", "4", "hough_ms", "circle_ms"),
       row("finding a colour", "5.8", "scan_ms", "color_ms"),
       row("pixels to position", "0.1", "affine_ms", "view_ms"),
       row("inverse kinematics", "0.2", "inverse_ms", "inverse_ms"),
       row("the whole tick, with those two", "", "", "tick_ms"), row("sending", "1.2", "", ""),
       row("the slowest frame", "12.5", "plain_worst_ms", "worst_ms")}};
}

// Back-projection needs known points, so the board is mounted true.
const Trial kBoardTour{
    tour_with_the_board, "delta-calib", {"sim.boards.platform.angle_error_deg=0"}};

Experiment marker_poses() {
  const auto row = [](const char* label, const char* hardware, const std::string& measure,
                      double limit, Picture picture = Picture::kNone) {
    return without_gains(label, measure.ends_with("mm") ? "mm" : "°", hardware,
                         {kBoardTour, "plain_" + measure}, {kBoardTour, measure}, limit, picture);
  };
  return {"pose",
          "Pose from one marker, three and a board",
          "The platform carries its board of 26 mm markers to 24 poses, and never turns. The tilt "
          "is the largest angle from the board's mean normal; the position's RMS error is after "
          "the best rigid alignment. Both columns get the same corners and the true lens. The "
          "paper's method is OpenCV's solvePnP, and for three markers 100 mm apart the plane "
          "through their positions. It found one marker's rotation unusable; here the board is "
          "turned 27° from the camera and the print is flawless, so no marker flips.",
          {},
          {row("one marker, tilt", "", "one_deg", 0.5, Picture::kBySeed),
           row("three markers, tilt", "5", "three_deg", 0.085, Picture::kBySeed),
           row("the board, tilt", "about 1", "board_deg", 0.035),
           row("one marker, position", "", "one_mm", 0.5),
           row("three markers, position", "", "three_mm", 0.1),
           row("the board, position", "", "board_mm", 0.045)}};
}

Experiment back_projection() {
  const auto row = [](const std::string& label, const char* hardware, const std::string& axis) {
    return without_gains(label, "mm", hardware, {kBoardTour, "linear_" + axis + "_mm"},
                         {kBoardTour, "view_" + axis + "_mm"}, 0.135, Picture::kBySeed);
  };
  return {"back-projection",
          "Back-projection",
          "The markers' centres at those poses are the known points. A camera model is fitted to "
          "half of the poses, and takes the pixels of the rest back to their known depth. The "
          "paper's model has 11 parameters; Parvis's view adds a cubic for the lens. The paper's ± "
          "is over its points.",
          {},
          {row("mean error across", "0.105 ± 0.115", "x"),
           row("mean error upward", "0.115 ± 0.071", "y")}};
}

Experiment identification() {
  const Trial trial{identify_the_geometry, "delta-calib"};
  const auto row = [&](const char* label, const char* unit, const char* hardware,
                       const char* theirs, const char* ours, std::optional<double> limit,
                       Picture picture = Picture::kNone) {
    return without_gains(label, unit, hardware, {trial, theirs}, {trial, ours}, limit, picture);
  };
  return {"identification",
          "Identifying the geometry",
          "The camera measures the platform's board at 90 poses, and calibrates itself on the way. "
          "The paper's 10 parameters and Parvis's 15 are fitted to the same poses. The error from "
          "the camera is on held-out poses, and includes the encoders' steps of 0.15°. That from "
          "the true robot is over the work box, after the best rigid alignment.",
          {},
          {row("from the camera, before", "mm", "", "", "nominal_seen_mm", {}),
           row("from the camera, RMS", "mm", "0.9", "ten_seen_mm", "full_seen_mm", 0.4,
               Picture::kBySeed),
           row("from the true robot, before", "mm", "", "", "nominal_true_mm", {}),
           row("from the true robot, RMS", "mm", "", "ten_true_mm", "full_true_mm", 0.1,
               Picture::kBySeed),
           row("the lens's reprojection error", "px", "0.10", "", "lens_px", 0.045)}};
}

Experiment torque_paths() {
  const Overrides plain{"drive.pid.feedforward=false"};
  Experiment experiment{
      "paths",
      "A circle and a helix under joint PID",
      "Paths of 50 mm radius at 100 mm/s, with torque commands. Errors are RMS by the raw "
      "encoders, as "
      "the paper measures them, so they leave out the geometry's. The paper's method is PID alone; "
      "it gives no gains, so its column has the preset's untuned ones. The search is that of "
      "parvis tune. Parvis adds the torques of its dynamic model.",
      {{{tune_joint_pid, "delta-torque"}}}};
  for (const std::string path : {"circle", "helix"}) {
    const Trial trial{run_to_end, "delta-torque", {"task.path=" + path}};
    const char* measure = "encoder_rms_mm";
    experiment.rows.push_back(compared(path, "mm", path == "circle" ? "under 10" : "", trial,
                                       measure, plain, 0.45, Picture::kBySeed));
    experiment.rows.push_back(without_gains(path + ", with the best gains too", "mm", "", {},
                                            {trial, measure, true}, 0.43));
  }
  return experiment;
}

Experiment catching() {
  const Trial trial{run_to_end, "delta-hand", {"sim.attempts=5"}};
  const Trial blind = trial.with({"task.blind=true"});
  return {"catch",
          "Catching a falling cube",
          "Five drops for each seed. The paper shows a catch, but gives neither a rate nor enough "
          "of its method to repeat it. For a baseline, the hand closes on time but where an ideal "
          "drop would be (task.blind).",
          {},
          {without_gains("drops missed", "%", "", {}, {trial, "failed_percent"}, 2),
           without_gains("the cube's place predicted 100 ms ahead, RMS", "mm", "", {},
                         {trial, "rms_error_mm"}, 1.5, Picture::kBySeed),
           without_gains("drops missed by the baseline", "%", "", {}, {blind, "failed_percent"})}};
}

Experiment picking() {
  const Trial fast{run_to_end, "delta-pick", {"sim.attempts=20", "sim.arrival_s=[0.243,0.584]"}};
  const Trial sort{run_to_end, "delta-sort", {"sim.attempts=5"}};
  return {"pick",
          "Picking from a belt",
          "No paper of these tries it. On delta-pick, 20 "
          "discs come at 145 a minute. On delta-sort, a stepper robot is homed and calibrated by "
          "touch, and turns five packets into trays by a webcam upstream.",
          {},
          {without_gains("delta-pick, parts missed", "%", "", {}, {fast, "failed_percent"}, 6),
           without_gains("delta-pick, cup to a part's centre, RMS", "mm", "", {},
                         {fast, "rms_error_mm"}, 1, Picture::kBySeed),
           without_gains("delta-sort, packets missed", "%", "", {}, {sort, "failed_percent"}, 3),
           without_gains("delta-sort, place in the tray, RMS", "mm", "", {}, {sort, "tray_rms_mm"},
                         3, Picture::kBySeed),
           without_gains("delta-sort, angle in the tray, RMS", "°", "", {}, {sort, "tray_rms_deg"},
                         2)}};
}

}  // namespace

std::vector<Paper> papers() {
  return {{"loredo",
           "Loredo et al., A Novel Velocity-Based Control in a Sensor Space for Parallel "
           "Manipulators, doi 10.3390/s22197323",
           {static_target(), belt(true), belt(false), freehand(), fast_circle(), marker_pair(),
            picking()}},
          {"planar",
           "The 3-RRR with a Kalman filter of Electronics 13 (2024) 2703",
           {planar_circle(), occlusion()}},
          {"sharida",
           "Sharida and Hashlamon, doi 10.1504/IJISTA.2021.121321",
           {affine_fit(), ball(), gestures(), timing_table()}},
          {"kansal",
           "Kansal and Mukherjee, Vision-based kinematic analysis of the Delta robot for object "
           "catching",
           {marker_poses(), back_projection(), identification(), torque_paths(), catching()}}};
}

}  // namespace parvis
