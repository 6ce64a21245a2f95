#include "cell/config/camera_config.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/text.hpp"
#include "devices/cameras/open_camera.hpp"
#include "parvis/control/tick.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

LiveCameraOptions read_live_camera(const Section& camera, const std::string& source,
                                   bool with_real_drive) {
  LiveCameraOptions options{source};
  if (camera.has("size_px")) {
    const auto size = camera.numbers("size_px", 2, {16, 8192});
    options.width = static_cast<int>(size[0]);
    options.height = static_cast<int>(size[1]);
  }
  if (camera.has("rate_hz")) options.frames_per_s = camera.number("rate_hz", {1, 2000});
  if (camera.has("exposure_ms")) {
    options.exposure = from_seconds(camera.number("exposure_ms", {0.1, 1000}) * kMs);
  }
  if (camera.has("format")) {
    options.format = camera.text("format");
    for (char& letter : options.format) letter = static_cast<char>(std::toupper(letter & 0x7F));
    if (options.format == "MJPEG") options.format = "MJPG";
    if (options.format.size() != 4) {
      camera.fail("format", "must be a code of four characters, such as \"MJPG\" or \"YUYV\"");
    }
  }
  options.drop_repeats = camera.flag("drop_repeats", with_real_drive);
  return options;
}

CameraConfig read_camera(const Section& section, const std::string& name, bool simulated_drive) {
  CameraConfig camera{name, section.text("source")};
  if (lower_case(camera.source) == "sim") {
    camera.source = "sim";
    if (!simulated_drive) section.fail("source", "a simulated camera cannot see a real robot");
  } else if (is_live_source(camera.source)) {
    camera.live = read_live_camera(section, camera.source, !simulated_drive);
  } else {
    camera.source = section.path("source");
  }
  // Accepted where they have no effect, so that one file serves simulator and hardware.
  section.allow({"size_px", "rate_hz", "exposure_ms", "format", "drop_repeats"});
  camera.remote = section.flag("remote", false);
  if (camera.remote && camera.simulated()) {
    section.fail("remote",
                 "a node needs a real source; 'parvis emulate' serves simulated cameras as such");
  }
  camera.delay = section.number("delay_ms", {-50, 900}, 0) * kMs;
  if (section.has("calibration")) camera.lens_file = section.kept_file("calibration");
  if (section.has("plane")) camera.plane_file = section.kept_file("plane");
  return camera;
}

}  // namespace

void check_column_name(const Section& parent, const std::string& name) {
  const auto allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; };
  if (name.empty() || name.size() > 32 || name.front() == '-' ||
      !std::ranges::all_of(name, allowed)) {
    parent.fail(name, "a name may have up to 32 of A-Z a-z 0-9 _ -");
  }
}

std::vector<CameraConfig> read_cameras_config(const Section& cameras, bool simulated_drive,
                                              const std::optional<MarkerLayout>& landmarks) {
  const std::vector<std::string> names = cameras.section_names();
  if (names.size() > kMaxCameras) {
    cameras.fail("", fmt::format("has {} cameras, and the limit is {}", names.size(), kMaxCameras));
  }
  std::vector<CameraConfig> result;
  for (const std::string& name : names) {
    check_column_name(cameras, name);
    result.push_back(read_camera(cameras.section(name), name, simulated_drive));
    result.back().stabilize = read_stabilize_spec(cameras.section(name), landmarks);
  }
  return result;
}

}  // namespace parvis
