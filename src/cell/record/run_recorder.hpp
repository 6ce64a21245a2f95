#pragma once

#include <nlohmann/json_fwd.hpp>

#include "cell/record/run_events.hpp"
#include "cell/record/run_log.hpp"
#include "cell/record/run_pictures.hpp"
#include "cell/record/score.hpp"

namespace parvis {

/// A simulated target's motion, and the time for which it is watched afterwards.
struct Schedule {
  double motion = 0;
  double settle = 0;
  double rest = 0;  ///< 50 frames, over which the final error is taken.

  [[nodiscard]] double total() const { return motion + settle + rest; }
};

/// All of a run's bookkeeping and disk work. The control loop only hands it each tick.
class RunRecorder {
 public:
  RunRecorder(const Cell& cell, const std::filesystem::path& folder, bool video);

  /// Draws these into the pictures. They must last as long as the recorder.
  void show(const AttemptTable& attempts) { pictures_.show(attempts); }
  /// Throws DeviceError if the disk fails or the folder goes; the score and the events are kept all
  /// the same.
  void record(const Inputs& inputs, const Outputs& outputs, const std::optional<GroundTruth>& truth,
              std::vector<AnnotatedFrame> frames);
  void finish();
  [[nodiscard]] std::vector<std::string> take_warnings() { return events_.take_warnings(); }

  /// Adds the errors and the events.
  void summarize(const std::optional<Schedule>& schedule, nlohmann::ordered_json& summary) const;
  /// Why the job failed although nothing broke, or nothing.
  [[nodiscard]] std::optional<std::string> failure() const;

 private:
  void score(double t, const Outputs& outputs, const std::optional<GroundTruth>& truth);

  void require_folder() const;

  const Cell& cell_;
  std::filesystem::path folder_;
  double next_folder_check_ = 0;
  RunLogWriter log_;
  RunPictures pictures_;
  RunEvents events_;
  bool disk_failed_ = false;

  double duration_ = 0;
  ErrorHistory true_error_;
  ErrorHistory measured_error_;
  ErrorHistory in_view_error_;
  ErrorHistory return_error_;
  bool was_covered_ = false;

  std::int64_t ticks_with_goal_ = 0;
  std::int64_t ticks_blocked_ = 0;
  double blocked_since_ = 0;
  double last_goal_time_ = 0;
  Reason blocked_by_ = Reason::kNone;
  bool target_seen_ = false;
  bool tool_mismatch_ = false;
  std::array<bool, kMaxCameras> camera_saw_{};
};

}  // namespace parvis
