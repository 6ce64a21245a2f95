#include "devices/cameras/picture_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <opencv2/imgcodecs.hpp>

#include "core/files.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "vision/picture.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;
using namespace std::string_view_literals;

// Pads each number with zeros, so that the alphabet's order is the natural one.
std::string sort_key(const fs::path& path) {
  constexpr std::size_t kDigits = 24;
  const std::string name = lower_case(path.filename().string());
  std::string key;
  for (std::size_t at = 0; at < name.size();) {
    const std::size_t digits = std::min(name.find_first_not_of("0123456789", at), name.size()) - at;
    // Digits after "1." are a fraction, as in a time stamp.
    const bool fraction =
        at > 1 && name[at - 1] == '.' && name[at - 2] >= '0' && name[at - 2] <= '9';
    if (digits > 0 && !fraction) key.append(kDigits - std::min(digits, kDigits), '0');
    key.append(name, at, std::max<std::size_t>(digits, 1));
    at += std::max<std::size_t>(digits, 1);
  }
  return key;
}

long big_endian(std::string_view bytes, std::size_t at, std::size_t count) {
  long value = 0;
  for (const char byte : bytes.substr(std::min(at, bytes.size()), count)) {
    value = value * 256 + static_cast<std::uint8_t>(byte);
  }
  return value;
}

// These two formats can pack a huge picture into a small file, and their decoders fill in what is
// cut off, so they are checked before decoding. Returns whether the file has its end.
bool check_header(std::string_view bytes, const fs::path& path) {
  if (bytes.starts_with("\x89PNG")) {
    check_pixel_count(big_endian(bytes, 16, 4), big_endian(bytes, 20, 4), path);
    return bytes.rfind("IEND") != std::string_view::npos;
  }
  if (!bytes.starts_with("\xFF\xD8")) return true;
  for (std::size_t at = 2; at < bytes.size(); at += 2 + big_endian(bytes, at + 2, 2)) {
    const long marker = big_endian(bytes, at, 2);
    if (marker >= 0xFFC0 && marker <= 0xFFC2) {
      check_pixel_count(big_endian(bytes, at + 7, 2), big_endian(bytes, at + 5, 2), path);
      return bytes.find("\xFF\xD9", at) != std::string_view::npos;
    }
  }
  return true;
}

// An industrial camera saves its 10, 12 or 14 bits at the low end of 16, which would read as black.
cv::Mat to_8_bits(const cv::Mat& picture) {
  if (picture.depth() == CV_8U) return picture;
  double max = 0;
  cv::minMaxIdx(picture.reshape(1), nullptr, &max);
  double full_scale = picture.depth() == CV_16U ? 256 : 1;
  while (full_scale < std::min(max, 1e12)) full_scale *= 4;
  cv::Mat converted;
  picture.convertTo(converted, CV_8U, 255 / full_scale);
  return converted;
}

}  // namespace

void check_pixel_count(long width, long height, const fs::path& source) {
  constexpr double kMaxPixels = 36e6;
  if (static_cast<double>(width) * static_cast<double>(height) <= kMaxPixels) return;
  throw InputError(fmt::format("{}: {} x {} is over the limit of {:g} megapixels; scale it down",
                               source.string(), width, height, kMaxPixels / 1e6));
}

bool is_picture_name(const fs::path& path) {
  constexpr std::array kEndings{".png"sv, ".jpg"sv, ".jpeg"sv, ".bmp"sv,  ".ppm"sv,
                                ".pgm"sv, ".pnm"sv, ".tif"sv,  ".tiff"sv, ".webp"sv};
  return std::ranges::count(kEndings, lower_case(path.extension().string())) > 0;
}

std::vector<fs::path> list_pictures(const fs::path& folder) {
  std::vector<std::pair<std::string, fs::path>> named;
  std::error_code error;
  for (const fs::path& path : fs::directory_iterator(folder, error)) {
    if (is_picture_name(path) && !path.filename().string().starts_with('.')) {
      named.emplace_back(sort_key(path), path);
    }
  }
  if (named.empty()) {
    throw InputError(fmt::format("{}: {}", folder.string(),
                                 error ? error.message()
                                       : "holds no pictures (PNG, JPEG, BMP, PPM, TIFF or WebP); "
                                         "for a video, name the file itself"));
  }
  std::ranges::sort(named);
  std::vector<fs::path> paths;
  paths.reserve(named.size());
  for (auto& [key, path] : named) paths.push_back(std::move(path));
  return paths;
}

Frame read_picture(const fs::path& path, Orientation orientation) {
  const int turning = orientation == Orientation::kAsStored ? cv::IMREAD_IGNORE_ORIENTATION : 0;
  std::string bytes = read_bytes(path, std::size_t{256} << 20);
  cv::Mat picture;
  if (!bytes.empty() && check_header(bytes, path)) {
    try {
      picture = cv::imdecode(cv::Mat(1, static_cast<int>(bytes.size()), CV_8U, bytes.data()),
                             cv::IMREAD_COLOR | cv::IMREAD_ANYDEPTH | turning);
    } catch (const cv::Exception&) {
      picture.release();
    }
  }
  if (picture.empty()) {
    throw InputError(fmt::format("{}: is not a picture, or is cut off", path.string()));
  }
  check_pixel_count(picture.cols, picture.rows, path);
  return as_frame(to_8_bits(picture));
}

std::string encode_jpeg(const Frame& frame, int quality) {
  std::vector<std::uint8_t> bytes;
  cv::imencode(".jpg", as_mat(frame), bytes, {cv::IMWRITE_JPEG_QUALITY, quality});
  return {bytes.begin(), bytes.end()};
}

}  // namespace parvis
