#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <nlohmann/json.hpp>

#include "cell/config/camera_config.hpp"
#include "cell/model/cell_io.hpp"
#include "devices/io/finding.hpp"

namespace parvis {

/// The cameras' newest pictures with what is found in them, calibrated or not and whether or not
/// the robot is on. Each camera has a thread. Any thread may call.
class CameraWatch {
 public:
  /// Gives a list of the page's `Sighting`s. What it throws is shown as the camera's trouble.
  using Finder = std::function<nlohmann::json(const Frame&)>;

  /// Opens the real ones among these. A simulated camera's frames come by `offer`.
  void open(const std::vector<CameraConfig>& cameras);
  /// Closes them all, for a job that opens them itself and offers its frames and its findings.
  void lend();
  /// One for each camera. With `always` they see every frame, even while no page looks.
  void find_with(std::vector<Finder> finders, bool always);

  /// From the tick: it does not wait.
  void offer(const AnnotatedFrame& annotated);
  [[nodiscard]] bool wanted() const;

  /// Adds `cameras`, and `pictures` for those that came after the time `after`, whose JPEGs it
  /// returns.
  [[nodiscard]] std::string report(nlohmann::json& message, std::optional<double> after);
  /// Of the frames lately reported, the one nearest to the time `t`. Throws InputError if none was.
  [[nodiscard]] Frame shown(int camera, double t) const;
  /// Its size and rate, and what is wrong with it.
  [[nodiscard]] Findings findings(int camera) const;

 private:
  class Eye;
  using Eyes = std::vector<std::shared_ptr<Eye>>;

  void start(const std::vector<CameraConfig>& cameras, bool lent);
  [[nodiscard]] Eyes eyes() const;

  std::atomic<Time> wanted_until_{};
  std::atomic<bool> always_ = false;
  std::mutex starting_;
  std::vector<CameraConfig> configs_;
  mutable std::mutex mutex_;
  Eyes eyes_;  // Last, since their threads use the rest.
};

}  // namespace parvis
