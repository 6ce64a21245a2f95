#pragma once

#include <string>
#include <vector>

#include "cell/config/camera_config.hpp"
#include "optics/linear_view.hpp"
#include "parvis/robot/vectors.hpp"

namespace parvis {

/// A sample as it is stored. With joint angles rather than places, it stays valid when the robot's
/// geometry is calibrated later.
struct JointSample {
  Joints q;
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
};

/// What one camera's view is made from: samples, or else a ready map.
struct StoredView {
  std::string camera;
  PictureSize size{};
  std::string pixels{};  ///< What was done to them: see pixel_space().
  std::vector<JointSample> samples{};
  std::optional<LinearView> map{};
};

struct StoredViews {
  ViewModel model = ViewModel::kProjective;
  std::vector<StoredView> cameras{};
};

/// "raw", "undistorted" or "stabilized". Views hold only for the pixels that they were made from.
[[nodiscard]] std::string pixel_space(const CameraConfig& camera);

[[nodiscard]] std::string format_views(const StoredViews& views);
/// Throws InputError, naming `file`.
[[nodiscard]] StoredViews parse_views(const std::string& text, const std::string& file);
[[nodiscard]] std::string read_views_text(const std::filesystem::path& path);

}  // namespace parvis
