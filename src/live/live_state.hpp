#pragma once

#include <deque>
#include <mutex>
#include <nlohmann/json.hpp>

#include "cell/model/cell.hpp"
#include "cell/model/cell_io.hpp"
#include "cell/record/run_events.hpp"
#include "live/pick_tally.hpp"

namespace parvis {

class TargetDrag;

/// The latest of a run, for the live page; web/src/live/protocol.ts describes what it writes.
///
/// The run only leaves values here. All encoding is done by whoever asks, once for all who do, so
/// the run's cost and memory do not depend on the pages.
class LiveState {
 public:
  explicit LiveState(const Cell& cell);

  /// From one thread. `drag` is null unless the simulator has a target.
  void add(const Inputs& inputs, const Outputs& outputs, const std::vector<AnnotatedFrame>& frames,
           const TargetDrag* drag);

  /// Adds the cell's cameras and robots to `setup`.
  void describe(nlohmann::json& setup) const;
  /// `message` with the present state and all that came after the time `after`, as a line of JSON,
  /// and then each picture's JPEG and, if `mask` is given, the runs of pixels of those colours.
  /// Empty before the first tick.
  [[nodiscard]] std::string report(nlohmann::json message, double after,
                                   const std::optional<ColorRange>& mask);
  /// Of the pictures lately reported, the one that came nearest to the time `t`.
  [[nodiscard]] std::optional<AnnotatedFrame> shown(int camera, double t) const;

 private:
  struct Picture;
  using Pictures = std::vector<std::shared_ptr<Picture>>;

  struct Sample {
    double t = 0;
    bool held = false;
    std::array<std::optional<float>, kMaxRobots> errors{};
    std::array<std::optional<float>, kMaxCameras> delays{};
  };

  struct State {
    double t = -1;
    Outputs outputs;
    std::optional<Eigen::Vector3d> ball;
    bool ball_is_level = false;
    std::optional<Skeleton> skeleton;
    std::string_view last_notice;
    int law = 0;
    PickTally::Counts tally{};
  };

  void measure(const Inputs& inputs, const Outputs& outputs);
  void keep(const AnnotatedFrame& annotated, double t, const Outputs& outputs,
            const TargetDrag* drag);
  [[nodiscard]] Pictures pictures_after(double after);
  void write_state(const State& state, nlohmann::json& message) const;

  const Cell& cell_;
  bool steered_by_hand_;
  std::vector<std::string> delay_names_;

  // The adding thread's own.
  RunEvents watcher_;
  Sample gathering_;
  std::optional<Skeleton> skeleton_;
  std::string_view last_notice_;
  int law_;
  PickTally tally_;

  mutable std::mutex mutex_;
  State state_;
  std::deque<Sample> samples_;
  std::deque<Event> events_;
  Pictures newest_;
  std::vector<Pictures> shown_;
  const nlohmann::json scene_;
};

}  // namespace parvis
