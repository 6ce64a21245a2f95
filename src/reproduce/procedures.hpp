#pragma once

#include "reproduce/lab.hpp"

// What a Trial can do. The comments name the values of each Outcome.

namespace parvis {

/// `parvis run`: the numbers of its summary, and settling_s, the last time that the error was over
/// 2 mm. For a target that moves, level_rms_mm is rms_error_mm in x and y alone; for a path,
/// joint_rms_deg and encoder_rms_mm are from plan to encoders, and peak_torque_nm is as the drive
/// reports it. Where there are attempts, failed_percent.
[[nodiscard]] Outcome run_to_end(const TrialJob& job);
/// Likewise, but it ends with the target's motion, so final_error_mm means nothing.
[[nodiscard]] Outcome run_while_moving(const TrialJob& job);
/// Sends the inverse kinematics of the cell's path straight to position servos: rms_error_mm,
/// joint_rms_deg and peak_torque_nm.
[[nodiscard]] Outcome play_path_open_loop(const TrialJob& job);
/// `parvis tune`: the first drive's gains, by their keys.
[[nodiscard]] Outcome tune_joint_pid(const TrialJob& job);

/// A synthetic person steers the cell's teleop task: moving_rms_mm, lag_ms and tremble_mm.
[[nodiscard]] Outcome steer_by_teleop(const TrialJob& job);
/// Likewise, with each reading of the hand mapped to the tool's goal as it comes.
[[nodiscard]] Outcome steer_unfiltered(const TrialJob& job);

/// Processor time in a run. The mean for a frame: hough_ms, circle_ms, scan_ms, color_ms,
/// affine_ms, view_ms, inverse_ms and tick_ms. The slowest frame: plain_worst_ms and worst_ms.
[[nodiscard]] Outcome time_the_stages(const TrialJob& job);

/// `parvis measure` at 20 poses: pair_error_mm; and by views refitted for each mark,
/// refit_error_mm.
[[nodiscard]] Outcome measure_the_pair(const TrialJob& job);
/// Maps pixels to the view grid's lowest plane: affine_x_mm, affine_y_mm, view_x_mm and view_y_mm.
[[nodiscard]] Outcome fit_the_lowest_plane(const TrialJob& job);
/// Looks at the platform's board in 24 poses. For N of one, three and board: plain_N_deg, N_deg,
/// plain_N_mm and N_mm. Of back-projection: linear_x_mm, linear_y_mm, view_x_mm and view_y_mm.
[[nodiscard]] Outcome tour_with_the_board(const TrialJob& job);
/// `parvis calibrate robot`: lens_px; and for M of nominal, ten and full, M_seen_mm and M_true_mm.
[[nodiscard]] Outcome identify_the_geometry(const TrialJob& job);

}  // namespace parvis
