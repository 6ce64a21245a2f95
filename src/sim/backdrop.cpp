#include "sim/backdrop.hpp"

#include <algorithm>
#include <array>
#include <opencv2/imgproc.hpp>

namespace parvis {
namespace {

// Within a block of the picture, a sway of 1° is a plain shift to 0.15 px.
constexpr int kBlockWidth = 16;
constexpr int kBlockHeight = RayGrid::kSide;
using BlockRow = std::array<std::uint8_t, 3 * kBlockWidth>;

cv::Scalar scalar_of(const Paint& paint) { return {paint.blue, paint.green, paint.red}; }

// Any hue, and strong unless it is near red or blue: those come as things of their own.
cv::Scalar any_color(Rng& rng) {
  const double hue = rng.uniform(0, 180);
  const bool strong = (hue > 18 && hue < 85) || (hue > 138 && hue < 156);
  const double saturation = rng.uniform(0, strong ? 200 : 80);
  return scalar_of(Paint::from_hsv(hue, saturation, rng.uniform(70, 210)));
}

// Four red and four blue: discs, which may pass for the balls, and boxes.
void draw_things(cv::Mat picture, Rng& rng) {
  for (int thing = 0; thing < 8; ++thing) {
    const double hue = (thing % 2 == 0 ? 177 : 112) + rng.uniform(-5, 5);
    const double saturation = rng.uniform(150, 230);
    const cv::Scalar color = scalar_of(Paint::from_hsv(hue, saturation, rng.uniform(130, 220)));
    const cv::Point centre{cvRound(rng.uniform(0, picture.cols)),
                           cvRound(rng.uniform(0, picture.rows))};
    const int size = cvRound(picture.rows * rng.uniform(0.012, 0.04));
    if (thing < 4) {
      cv::circle(picture, centre, size, color, cv::FILLED, cv::LINE_AA);
    } else {
      const cv::Point half(size, cvRound(size * rng.uniform(0.4, 1)));
      cv::rectangle(picture, centre - half, centre + half, color, cv::FILLED);
    }
  }
}

void draw_patchwork(cv::Mat& picture, bool colorful, Rng& rng) {
  constexpr int kFractionBits = 4;
  picture = cv::Scalar::all(140);
  const double side = std::sqrt(static_cast<double>(picture.total()));
  for (int patch = 0; patch < 1000; ++patch) {
    const double grey = rng.uniform(105, 175);
    cv::Scalar colour;
    for (int channel = 0; channel < 3; ++channel) colour[channel] = grey + rng.uniform(-8, 8);
    if (colorful) colour = any_color(rng);

    const double size = 0.3 * side / std::sqrt(patch + 4.0);
    const cv::Point2d centre{rng.uniform(0, picture.cols), rng.uniform(0, picture.rows)};
    const double turn = rng.angle();
    const cv::Point2d along = size * cv::Point2d(std::cos(turn), std::sin(turn));
    const cv::Point2d across = rng.uniform(0.3, 1) * cv::Point2d(-along.y, along.x);
    std::vector<cv::Point> corners;
    for (const cv::Point2d& corner :
         {along + across, along - across, -along - across, across - along}) {
      corners.emplace_back((centre + corner) * (1 << kFractionBits));
    }
    cv::fillConvexPoly(picture, corners, colour, cv::LINE_AA, kFractionBits);
  }
}

// The pixels `right` and `down` 256ths of a pixel on from those at `from`.
BlockRow shifted(const std::uint8_t* from, std::size_t stride, std::uint8_t right,
                 std::uint8_t down) {
  const auto mix = [](std::uint8_t a, std::uint8_t b, std::uint8_t share) {
    return static_cast<std::uint8_t>(static_cast<std::uint16_t>(256 * a + share * (b - a) + 128) >>
                                     8);
  };
  BlockRow row;
  for (std::size_t i = 0; i < row.size(); ++i) {
    row[i] = mix(mix(from[i], from[i + 3], right),
                 mix(from[stride + i], from[stride + i + 3], right), down);
  }
  return row;
}

}  // namespace

Backdrop::Backdrop(SimCameraSpec spec, Rng rng) : spec_(std::move(spec)) {
  double sway = 0;
  for (const SimSway& each : spec_.sway) sway += each.amplitude;
  // The margin that is always there takes a bump, which so leaves the still picture as it is.
  margin_ = kBlockWidth + static_cast<int>(std::min(2 * sway * spec_.focal, 500.0));

  const cv::Rect view(margin_, margin_, spec_.width, spec_.height);
  const cv::Size size(view.width + 2 * margin_, view.height + 2 * margin_);
  wide_.resize(3 * static_cast<std::size_t>(size.area()));
  still_.resize(3 * static_cast<std::size_t>(view.area()));
  cv::Mat wide(size, CV_8UC3, wide_.data());
  draw_patchwork(wide, spec_.colorful_backdrop, rng);
  if (spec_.colorful_backdrop) draw_things(wide(view), rng);
  wide(view).copyTo(cv::Mat(view.size(), CV_8UC3, still_.data()));
}

std::vector<std::uint8_t> Backdrop::swayed(const RayGrid& rays, const Eigen::Matrix3d& R_MC) const {
  const std::size_t stride = 3 * static_cast<std::size_t>(rays.width + 2 * margin_);
  std::vector<std::uint8_t> pixels(still_.size());
  for (int top = 0; top < rays.height; top += kBlockHeight) {
    for (int start = 0; start < rays.width; start += kBlockWidth) {
      const int left = std::min(start, rays.width - kBlockWidth);  // the last block may overlap
      const int column = (left + kBlockWidth / 2) / RayGrid::kSide;
      const RayGrid::Tile& tile = rays.tile(column, top / RayGrid::kSide);
      const Eigen::Vector2d to_centre(column * RayGrid::kSide - left - RayGrid::offset(0),
                                      -RayGrid::offset(0));
      const Eigen::Vector2d seen =
          RayGrid::project(spec_, R_MC * Eigen::Vector3d(tile.x0, tile.y0, 1)) - to_centre;
      const auto fixed_point = [&](double at, int extent) {
        const double last = extent + 2 * margin_ - kBlockWidth - 2;
        return static_cast<int>(256 * std::clamp(at + margin_, 0.0, last));
      };
      const int x = fixed_point(seen.x(), rays.width);
      const int y = fixed_point(seen.y(), rays.height);
      for (int v = 0; v < std::min(kBlockHeight, rays.height - top); ++v) {
        std::ranges::copy(
            shifted(&wide_[(y / 256 + v) * stride + 3 * (x / 256)], stride, x % 256, y % 256),
            &pixels[3 * ((top + v) * rays.width + left)]);
      }
    }
  }
  return pixels;
}

}  // namespace parvis
