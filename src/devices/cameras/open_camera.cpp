#include "devices/cameras/open_camera.hpp"

#include "devices/cameras/live_camera.hpp"
#include "devices/cameras/recorded_camera.hpp"

namespace parvis {

bool is_live_source(const std::string& source) {
  const bool is_number = !source.empty() && source.size() < 4 &&
                         source.find_first_not_of("0123456789") == std::string::npos;
  std::error_code ignored;
  if (is_number) return !std::filesystem::exists(source, ignored);
  return source.starts_with("/dev/v") || source.find("://") != std::string::npos ||
         is_pipeline(source);
}

std::unique_ptr<Camera> open_camera(const std::string& source) {
  if (is_live_source(source)) return open_live_camera({source});
  return open_recording(source);
}

}  // namespace parvis
