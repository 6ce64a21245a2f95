#include "vision/stabilize/feature_stabilizer.hpp"

#include <opencv2/calib3d.hpp>
#include <opencv2/features2d.hpp>
#include <opencv2/imgproc.hpp>
#include <opencv2/video/tracking.hpp>
#include <vector>

#include "vision/picture.hpp"

namespace parvis {
namespace {

using Points = std::vector<cv::Point2f>;

constexpr std::size_t kMinAgreeing = 8;
constexpr int kPatch = 15;  // the side of what optical flow compares

// A homography from a frame to the key frame, and the evidence for it.
struct Fit {
  cv::Matx33d homography;
  std::size_t agreeing = 0;
  double sigma_px = 0;
};

// Few points, or points in one corner, do not tell the perspective; they get a similarity.
std::optional<Fit> fit_points(const Points& from, const Points& to, double tolerance,
                              cv::Size size) {
  if (from.size() < kMinAgreeing) return {};
  std::vector<std::uint8_t> agrees;
  cv::Mat model = cv::findHomography(from, to, cv::RANSAC, tolerance, agrees);
  Points kept;
  for (std::size_t i = 0; i < agrees.size(); ++i) {
    if (agrees[i] != 0) kept.push_back(from[i]);
  }
  if (model.empty() || kept.size() < 20 || cv::minAreaRect(kept).size.area() < 0.12 * size.area()) {
    model = cv::estimateAffinePartial2D(from, to, agrees, cv::RANSAC, tolerance);
    if (model.empty()) return {};
    model.push_back(cv::Mat(cv::Matx13d(0, 0, 1)));
  }
  Fit fit{model};
  double squares = 0;
  for (std::size_t i = 0; i < from.size(); ++i) {
    const double miss =
        distance(project(fit.homography, {from[i].x, from[i].y}), {to[i].x, to[i].y});
    if (miss < tolerance) {
      ++fit.agreeing;
      squares += miss * miss;
    }
  }
  if (fit.agreeing < kMinAgreeing) return {};
  fit.sigma_px = 2 * std::sqrt(squares) / static_cast<double>(fit.agreeing);
  return fit;
}

struct Features {
  explicit Features(const cv::Mat& grey) {
    cv::SIFT::create(2000)->detectAndCompute(grey, cv::noArray(), points, descriptors);
  }

  std::vector<cv::KeyPoint> points;
  cv::Mat descriptors;
};

class KeyFrame {
 public:
  explicit KeyFrame(cv::Mat grey) : grey_(std::move(grey)) {
    cv::goodFeaturesToTrack(grey_, corners_, 400, 0.01, std::sqrt(grey_.size().area() / 1500.0));
  }

  [[nodiscard]] std::size_t corner_count() const { return corners_.size(); }

  // Undoes `guess` first, so that the patches look alike whatever the view.
  [[nodiscard]] std::optional<Fit> follow(const cv::Mat& grey, const cv::Matx33d& guess) const {
    cv::Mat aligned;
    cv::warpPerspective(grey, aligned, guess, grey_.size(), cv::INTER_LINEAR, cv::BORDER_REPLICATE);
    const cv::Matx33d back = guess.inv();
    const Points starts = corners_in_view(back);
    if (starts.size() < kMinAgreeing) return {};
    match_exposure(aligned, starts);
    Points ends;
    std::vector<std::uint8_t> followed;
    cv::calcOpticalFlowPyrLK(grey_, aligned, starts, ends, followed, cv::noArray(),
                             {kPatch, kPatch});
    Points from;
    Points to;
    for (std::size_t i = 0; i < starts.size(); ++i) {
      if (followed[i] == 0 || !same_patch(starts[i], aligned, ends[i])) continue;
      const Pixel seen = project(back, {ends[i].x, ends[i].y});
      from.emplace_back(cv::Point2d(seen.u, seen.v));
      to.push_back(starts[i]);
    }
    return fit_points(from, to, 1, grey_.size());
  }

  [[nodiscard]] std::optional<Fit> recognise(const cv::Mat& grey) {
    if (!features_) features_.emplace(grey_);
    const Features seen(grey);
    if (std::min(seen.points.size(), features_->points.size()) < kMinAgreeing) return {};
    std::vector<std::vector<cv::DMatch>> matches;
    cv::BFMatcher().knnMatch(seen.descriptors, features_->descriptors, matches, 2);
    Points from;
    Points to;
    for (const auto& nearest : matches) {
      if (nearest[0].distance > 0.75F * nearest[1].distance) continue;  // Lowe's ratio test
      from.push_back(seen.points[nearest[0].queryIdx].pt);
      to.push_back(features_->points[nearest[0].trainIdx].pt);
    }
    auto fit = fit_points(from, to, 2, grey_.size());
    const double area_ratio = fit ? cv::determinant(fit->homography) : 0;
    return area_ratio > 0.01 && area_ratio < 100 ? fit : std::nullopt;
  }

  // `to_frame` maps the key frame's pixels to a frame's.
  [[nodiscard]] Points corners_in_view(const cv::Matx33d& to_frame) const {
    const cv::Rect2d view(kPatch / 2.0, kPatch / 2.0, grey_.cols - kPatch, grey_.rows - kPatch);
    Points found;
    for (const cv::Point2f& corner : corners_) {
      const Pixel at = project(to_frame, {corner.x, corner.y});
      if (view.contains(cv::Point2d(at.u, at.v))) found.push_back(corner);
    }
    return found;
  }

 private:
  static cv::Mat patch(const cv::Mat& grey, cv::Point2f centre) {
    cv::Mat pixels;
    cv::getRectSubPix(grey, {kPatch, kPatch}, centre, pixels, CV_32F);
    return pixels;
  }

  // Optical flow takes a change of brightness for motion.
  void match_exposure(cv::Mat& aligned, const Points& corners) const {
    std::vector<double> gains;
    for (std::size_t i = 0; i < corners.size(); i += 4) {
      gains.push_back((cv::mean(patch(grey_, corners[i]))[0] + 1) /
                      (cv::mean(patch(aligned, corners[i]))[0] + 1));
    }
    std::ranges::sort(gains);
    aligned.convertTo(aligned, -1, gains[gains.size() / 2]);
  }

  // Flow that finds nothing stays where it began, and would vote for the last map.
  [[nodiscard]] bool same_patch(cv::Point2f corner, const cv::Mat& aligned, cv::Point2f end) const {
    if (!cv::Rect2f({}, aligned.size()).contains(end)) return false;
    cv::Mat a = patch(grey_, corner);
    cv::Mat b = patch(aligned, end);
    a -= cv::mean(a);
    b -= cv::mean(b);
    return a.dot(b) > 0.75 * std::sqrt(a.dot(a) * b.dot(b));
  }

  cv::Mat grey_;
  Points corners_;
  std::optional<Features> features_;
};

class FeatureStabilizer final : public Stabilizer {
 public:
  explicit FeatureStabilizer(const std::optional<Lens>& lens) : Stabilizer(lens) {
    if (lens) straightener_.emplace(lens);
  }

  bool update(const Frame& frame) override {
    constexpr double kWorkingSide = 960;
    const double scale = std::min(kWorkingSide / std::max(frame.width, frame.height), 1.0);
    cv::Mat grey;
    cv::cvtColor(as_mat(straightener_ ? straightener_->warp(frame) : frame), grey,
                 cv::COLOR_BGR2GRAY);
    if (scale < 1) cv::resize(grey, grey, {}, scale, scale, cv::INTER_AREA);
    if (!key_) {
      take_key(grey);
      return key_ || fail("the picture has too little texture");
    }
    const std::optional<Fit> fit = locate(grey);
    if (!fit) return fail("too few features match those of the earlier frames");

    to_key_ = fit->homography;
    const cv::Matx33d shrink(scale, 0, (scale - 1) / 2, 0, scale, (scale - 1) / 2, 0, 0, 1);
    set_homography(shrink.inv() * key_to_first_ * to_key_ * shrink, fit->sigma_px / scale);
    if (3 * key_->corners_in_view(to_key_.inv()).size() < key_->corner_count()) take_key(grey);
    return true;
  }

 private:
  void take_key(const cv::Mat& grey) {
    KeyFrame key(grey);
    if (key.corner_count() < kMinAgreeing) return;
    key_ = std::move(key);
    key_to_first_ = key_to_first_ * to_key_;
    to_key_ = cv::Matx33d::eye();
  }

  std::optional<Fit> locate(const cv::Mat& grey) {
    std::optional<Fit> fit = key_->follow(grey, to_key_);
    if (fit && 4 * fit->agreeing > key_->corners_in_view(fit->homography.inv()).size()) return fit;
    const std::optional<Fit> rough = key_->recognise(grey);
    if (!rough) return fit;
    const std::optional<Fit> fine = key_->follow(grey, rough->homography);
    if (fine && (!fit || fine->agreeing > fit->agreeing)) return fine;
    return fit ? fit : rough;
  }

  std::optional<Stabilizer> straightener_;
  std::optional<KeyFrame> key_;
  cv::Matx33d to_key_ = cv::Matx33d::eye();
  cv::Matx33d key_to_first_ = cv::Matx33d::eye();
};

}  // namespace

std::unique_ptr<Stabilizer> make_feature_stabilizer(const std::optional<Lens>& lens) {
  return std::make_unique<FeatureStabilizer>(lens);
}

}  // namespace parvis
