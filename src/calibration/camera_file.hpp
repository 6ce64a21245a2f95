#pragma once

#include <Eigen/Geometry>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "core/job_monitor.hpp"
#include "parvis/optics/lens.hpp"

namespace parvis {

/// One camera of a calibration file.
struct CameraCalibration {
  std::string name;
  Lens lens;
  /// The pose of the file's first camera F in this one's frame, if the file gives it. Its unit is
  /// the file's: metres, except in OpenCV files of others, which have that of their board.
  std::optional<Eigen::Isometry3d> X_CF;
  /// ROS's rectification (3 × 3) and projection (3 × 4) by rows, or empty. Only passed on.
  std::vector<double> rectification;
  std::vector<double> projection;
};

/// Reads OpenCV YAML and XML, ROS YAML and INI, Kalibr, mrcal and JSON, told apart by content.
/// `model` is for files that do not name theirs. Doubts go to `monitor` as warnings. Throws
/// InputError for a broken file, and for a lens model that Parvis lacks.
[[nodiscard]] std::vector<CameraCalibration> read_cameras(const std::filesystem::path& path,
                                                          JobMonitor& monitor,
                                                          std::optional<LensModel> model = {});

/// The only camera or, of several, the one called `name`. Throws InputError, naming `file`.
[[nodiscard]] const CameraCalibration& camera_named(const std::vector<CameraCalibration>& cameras,
                                                    const std::string& name,
                                                    const std::string& file);

/// The two above in one call.
[[nodiscard]] Lens load_lens(const std::filesystem::path& path, JobMonitor& monitor,
                             const std::string& name = {});

/// Pixels by which two pictures may differ in size and still count as of one camera setting.
inline constexpr int kSizeSlack = 2;

/// Throws InputError if `lens`, read from `file`, is not for pictures of this size. For a file
/// that states no size, only a principal point far from the picture's middle can tell.
void check_picture_size(const Lens& lens, int width, int height, const std::string& file);

/// The model of that name, in any tool's spelling. Throws InputError for one that Parvis lacks.
[[nodiscard]] LensModel lens_model_named(const std::string& name);

enum class CameraFormat { kOpenCvYaml, kOpenCvXml, kOpenCvJson, kRosYaml, kRosIni };

/// `requested` is "opencv", "ros" or empty; the extension decides the rest. Throws InputError.
[[nodiscard]] CameraFormat camera_format(const std::filesystem::path& path,
                                         const std::string& requested);

/// Fills in `rectification` and `projection` of a stereo pair that has a pose but lacks them.
void add_rectification(std::vector<CameraCalibration>& cameras);

/// The text of a file. Throws InputError if the format cannot hold these cameras exactly.
[[nodiscard]] std::string format_cameras(const std::vector<CameraCalibration>& cameras,
                                         CameraFormat format);

}  // namespace parvis
