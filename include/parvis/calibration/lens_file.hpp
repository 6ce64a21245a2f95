#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "parvis/optics/lens.hpp"

namespace parvis {

struct LensFile {
  Lens lens;
  std::vector<std::string> warnings;
};

/// Reads intrinsics as OpenCV, ROS, Kalibr, mrcal or `parvis calibrate camera` wrote them. `camera`
/// chooses one of several in the file. Throws InputError.
[[nodiscard]] LensFile read_lens_file(const std::filesystem::path& path,
                                      const std::string& camera = {});

}  // namespace parvis
