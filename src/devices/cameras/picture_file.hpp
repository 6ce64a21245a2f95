#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "parvis/vision/frame.hpp"

namespace parvis {

/// Throws InputError, naming `source`, for a picture of over 36 megapixels. 8K video is just
/// within.
void check_pixel_count(long width, long height, const std::filesystem::path& source);

/// Whether the name ends as those of picture files do, in any letter case.
[[nodiscard]] bool is_picture_name(const std::filesystem::path& path);

/// The folder's pictures in the natural order of their names, without hidden files. Throws
/// InputError if there are none.
[[nodiscard]] std::vector<std::filesystem::path> list_pictures(const std::filesystem::path& folder);

/// Upright is as a viewer shows a photo. A lens is calibrated on the pixels as stored.
enum class Orientation : bool { kUpright, kAsStored };

/// Throws InputError.
[[nodiscard]] Frame read_picture(const std::filesystem::path& path,
                                 Orientation orientation = Orientation::kUpright);

/// The bytes of a JPEG file. `quality` runs from 1 to 100.
[[nodiscard]] std::string encode_jpeg(const Frame& frame, int quality = 85);

}  // namespace parvis
