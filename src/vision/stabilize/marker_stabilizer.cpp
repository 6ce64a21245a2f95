#include "vision/stabilize/marker_stabilizer.hpp"

#include <fmt/core.h>

#include <opencv2/calib3d.hpp>

#include "parvis/core/error.hpp"
#include "vision/color/blob_measure.hpp"
#include "vision/stabilize/marker_matching.hpp"
#include "vision/stabilize/stabilizer.hpp"

namespace parvis {
namespace {

constexpr int kOriginKind = 1;

std::vector<Eigen::Vector2d> all_places(const MarkerLayout& layout) {
  std::vector<Eigen::Vector2d> places = layout.places;
  if (layout.origin) places.push_back(*layout.origin);
  return places;
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

class MarkerStabilizer final : public Stabilizer {
 public:
  MarkerStabilizer(MarkerLayout layout, const std::optional<Lens>& lens)
      : Stabilizer(lens), layout_(std::move(layout)), lens_known_(lens.has_value()) {}

  bool update(const Frame& frame) override {
    if (!pattern_) begin(frame);
    pairs_.clear();
    find_marks(frame);
    const std::optional<Matching> matching = match(frame.time);
    if (!matching) {
      return fail(
          fmt::format("{} of the {} markers are in view, and the map needs {} that fit their "
                      "places and are not in a line",
                      seen_.size(), pattern_->known().size(), pattern_->min_count()));
    }
    if (matching->ambiguous) {
      return fail(fmt::format("the {} markers in view fit their places in more than one way{}",
                              seen_.size(), layout_.origin ? "; is the origin mark hidden?" : ""));
    }
    pairs_ = matching->pairs;
    // The first frame moves the distortion far from 0, so its step is not yet linear.
    for (int round = matched_ ? 1 : 3; round > 0 && !lens_known_; --round)
      learn_distortion(round == 1);
    Fit fit = fit_pairs(lens_);
    if (drop_worst(fit)) fit = fit_pairs(lens_);
    set_homography(fit.homography, fit.sigma * std::sqrt(4.0 / static_cast<double>(pairs_.size())));
    locate_camera();
    matched_ = frame.time;
    matched_count_ = matching->pairs.size();
    place_fixtures();
    return true;
  }

  void add_landmarks(Sightings& found) const override {
    for (const auto [seen, known] : pairs_) {
      Sighting sighting = sighting_of(seen_[seen], seen_[seen].sigma_px);
      sighting.role = Role::kLandmark;
      sighting.id = known;
      found.push_back(sighting);
    }
  }

  bool is_landmark(const Window& box) const override {
    // Until the marks are known, any blob could be one.
    if (!matched_) return true;
    return std::ranges::any_of(fixtures_, [&](const Circle& mark) {
      const double reach = mark.radius + 2;
      return box.left > mark.centre.u - reach && box.right - 1 < mark.centre.u + reach &&
             box.top > mark.centre.v - reach && box.bottom - 1 < mark.centre.v + reach;
    });
  }

 private:
  struct Seen : BlobMeasurement {
    int kind = 0;
  };
  struct Fit {
    cv::Matx33d homography;
    std::vector<Pixel> residuals;
    double sigma = 0;
  };

  void begin(const Frame& frame) {
    const PlanView view(layout_, frame.width, frame.height);
    pixels_per_metre_ = view.pixels_per_metre();
    std::vector<Mark> known;
    known.reserve(layout_.places.size() + 1);
    for (const Eigen::Vector2d& place : layout_.places) known.push_back({view.pixel_of(place)});
    if (layout_.origin) known.push_back({view.pixel_of(*layout_.origin), kOriginKind});
    pattern_.emplace(std::move(known));
    if (lens_known_) return;
    lens_.fx = lens_.fy = std::max(frame.width, frame.height);
    lens_.cx = (frame.width - 1) / 2.0;
    lens_.cy = (frame.height - 1) / 2.0;
  }

  void find_marks(const Frame& frame) {
    seen_.clear();
    const auto add = [&](const ColorRange& color, int kind, std::size_t max) {
      std::vector<Blob> blobs = finder_.find(frame, Window::whole(frame), color, 10);
      std::erase_if(blobs, [](const Blob& blob) { return blob.roundness < 0.7; });
      std::ranges::sort(blobs, std::greater(), &Blob::area);
      blobs.resize(std::min(blobs.size(), max));
      for (const Blob& blob : blobs) {
        const auto mark = measure_blob(frame, finder_, blob, {});
        if (mark && mark->sigma_px < 0.25 * mark->radius) seen_.push_back({*mark, kind});
      }
    };
    add(layout_.color, 0, 2 * layout_.places.size());
    if (layout_.origin) add(layout_.origin_color, kOriginKind, 4);
  }

  static Pixel undistorted(const Lens& lens, Pixel pixel) {
    const Eigen::Vector2d real(pixel.u, pixel.v);
    const Eigen::Vector2d ideal = lens.undistort(real).value_or(real);
    return {ideal.x(), ideal.y()};
  }

  std::optional<Matching> match(Time time) const {
    std::vector<Mark> marks;
    marks.reserve(seen_.size());
    for (const Seen& mark : seen_) marks.push_back({undistorted(lens_, mark.centre), mark.kind});
    auto near = matched_ ? pattern_->match_near(marks, homography()) : std::nullopt;
    // After a jump of one spacing most marks of a grid fit again, but a row of them is left over.
    const bool recent = matched_ && std::abs(to_seconds(time - *matched_)) < 0.5;
    const auto count = near ? near->pairs.size() : 0;
    if (near && (count + 2 >= marks.size() || (recent && count + 2 >= matched_count_))) return near;
    auto anew = pattern_->identify(marks);
    return !near || (anew && anew->pairs.size() > count) ? anew : near;
  }

  Fit fit_pairs(const Lens& lens) const {
    std::vector<cv::Point2d> from;
    std::vector<cv::Point2d> to;
    for (const auto [seen, known] : pairs_) {
      const Pixel ideal = undistorted(lens, seen_[seen].centre);
      from.emplace_back(ideal.u, ideal.v);
      to.emplace_back(pattern_->known()[known].at.u, pattern_->known()[known].at.v);
    }
    const cv::Mat found = cv::findHomography(from, to);
    Fit fit{found.empty() ? homography() : cv::Matx33d(found), {}};
    double squares = 0;
    for (std::size_t i = 0; i < from.size(); ++i) {
      const Pixel at = project(fit.homography, {from[i].x, from[i].y});
      fit.residuals.push_back({at.u - to[i].x, at.v - to[i].y});
      squares += std::pow(distance(fit.residuals.back(), {}), 2);
    }
    fit.sigma = std::sqrt(squares / std::max(2.0 * static_cast<double>(from.size()) - 8, 1.0));
    return fit;
  }

  // RANSAC's tolerance is wide, for a lens not yet known. A half hidden mark slips through it.
  bool drop_worst(const Fit& fit) {
    std::vector<double> misses;
    misses.reserve(fit.residuals.size());
    for (const Pixel& residual : fit.residuals) misses.push_back(distance(residual, {}));
    const double limit = std::max(3.5 * median(misses), 0.1);
    std::vector<Matching::Pair> kept;
    std::vector<Pixel> places;
    for (std::size_t i = 0; i < misses.size(); ++i) {
      if (misses[i] > limit) continue;
      kept.push_back(pairs_[i]);
      places.push_back(pattern_->known()[pairs_[i].known].at);
    }
    if (kept.size() == pairs_.size() || kept.size() <= pattern_->min_count() ||
        nearly_collinear(places))
      return false;
    pairs_ = std::move(kept);
    return true;
  }

  // One Gauss-Newton step in k1 on what no homography explains, weighed against all earlier frames.
  void learn_distortion(bool remember) {
    constexpr double kStep = 0.01;
    constexpr std::size_t kMinMarks = 7;
    if (pairs_.size() < kMinMarks) return;
    Lens bent = lens_;
    bent.distortion[0] += kStep;
    const Fit here = fit_pairs(lens_);
    const Fit there = fit_pairs(bent);
    double information = 0;
    double pull = 0;
    for (std::size_t i = 0; i < pairs_.size(); ++i) {
      const Pixel& r = here.residuals[i];
      const Pixel slope{(there.residuals[i].u - r.u) / kStep, (there.residuals[i].v - r.v) / kStep};
      information += slope.u * slope.u + slope.v * slope.v;
      pull -= slope.u * r.u + slope.v * r.v;
    }
    const double step = pull / (distortion_information_ + information);
    lens_.distortion[0] = std::clamp(lens_.distortion[0] + step, -0.6, 0.6);
    if (remember) distortion_information_ += information;
  }

  // With K the camera matrix, K⁻¹ H⁻¹ = [r1 r2 t] up to scale. That r1 and r2 are square to each
  // other and equally long gives two equations a + b f² = 0 for the focal length (Zhang, 2000).
  void locate_camera() {
    const cv::Matx33d nominal(lens_.fx, lens_.skew, lens_.cx, 0, lens_.fy, lens_.cy, 0, 0, 1);
    cv::Matx33d m = nominal.inv() * homography().inv();
    m *= 1 / std::hypot(m(0, 0), m(1, 0));
    const cv::Vec4d terms(2 * (m(0, 0) * m(0, 1) + m(1, 0) * m(1, 1)),
                          1 - m(0, 1) * m(0, 1) - m(1, 1) * m(1, 1), 2 * m(2, 0) * m(2, 1),
                          m(2, 0) * m(2, 0) - m(2, 1) * m(2, 1));
    frames_ = std::min(frames_ + 1, 1000);
    focal_terms_ += (terms - focal_terms_) / frames_;
    const auto [a0, a1, b0, b1] = focal_terms_.val;
    constexpr double kDoubt = 4e-6;  // seen square on, a and b vanish and the nominal length stays
    const double squared = (kDoubt - a0 * b0 - a1 * b1) / (kDoubt + b0 * b0 + b1 * b1);
    const double focal = lens_known_ ? 1 : std::sqrt(std::clamp(squared, 0.1, 25.0));

    m = cv::Matx33d::diag({1 / focal, 1 / focal, 1}) * m;
    const cv::Vec3d r1(m(0, 0), m(1, 0), m(2, 0));
    const cv::Vec3d r2(m(0, 1), m(1, 1), m(2, 1));
    const cv::Vec3d t(m(0, 2), m(1, 2), m(2, 2));
    const cv::Vec3d r3 = r1.cross(r2) / std::sqrt(cv::norm(r1.cross(r2)));
    const cv::Matx33d axes(r1[0], r2[0], r3[0], r1[1], r2[1], r3[1], r1[2], r2[2], r3[2]);
    const cv::Vec3d camera = axes.inv() * -t;
    nadir_ = {camera[0], camera[1]};
    camera_height_ = layout_.camera_height.value_or(std::abs(camera[2]) / pixels_per_metre_);
  }

  // Where every mark lies in this frame, hidden or not, each as large as when it was last seen.
  void place_fixtures() {
    radii_.resize(pattern_->known().size());
    for (const auto [seen, known] : pairs_) radii_[known] = seen_[seen].radius;
    const double largest = std::ranges::max(radii_);
    fixtures_.clear();
    for (std::size_t i = 0; i < radii_.size(); ++i) {
      if (const auto at = from_reference(pattern_->known()[i].at)) {
        fixtures_.push_back({*at, radii_[i] > 0 ? radii_[i] : largest});
      }
    }
  }

  MarkerLayout layout_;
  bool lens_known_;
  double pixels_per_metre_ = 0;
  std::optional<MarkPattern> pattern_;
  BlobFinder finder_;
  std::vector<Seen> seen_;
  std::vector<Matching::Pair> pairs_;
  std::optional<Time> matched_;
  std::size_t matched_count_ = 0;
  std::vector<double> radii_;
  std::vector<Circle> fixtures_;
  double distortion_information_ = 1;
  cv::Vec4d focal_terms_;  // the means of a and b
  int frames_ = 0;
};

}  // namespace

void check_layout(const MarkerLayout& layout) {
  std::vector<Pixel> places;
  for (const Eigen::Vector2d& place : all_places(layout)) {
    const Pixel at{place.x(), place.y()};
    const auto twin =
        std::ranges::find_if(places, [&](Pixel other) { return distance(at, other) < 1e-4; });
    if (twin != places.end()) {
      throw InputError(fmt::format("markers {} and {} are in the same place",
                                   twin - places.begin() + 1, places.size() + 1));
    }
    places.push_back(at);
    if (places.size() > kMaxMarkers)
      throw InputError(fmt::format("more than the limit of {} markers", kMaxMarkers));
  }
  if (places.size() < 4) {
    throw InputError(
        fmt::format("{} markers are too few; a homography needs 4, and more let some be hidden",
                    places.size()));
  }
  if (nearly_collinear(places)) {
    throw InputError("the markers, or all but one, lie in a line; spread them over the plane");
  }
}

PlanView::PlanView(const MarkerLayout& layout, int width, int height)
    : middle_{(width - 1) / 2.0, (height - 1) / 2.0} {
  Eigen::Vector2d min = layout.places.front();
  Eigen::Vector2d max = min;
  for (const Eigen::Vector2d& place : all_places(layout)) {
    min = min.cwiseMin(place);
    max = max.cwiseMax(place);
  }
  centre_ = (min + max) / 2;
  scale_ = 0.8 * std::min(width / (max - min).x(), height / (max - min).y());
}

std::unique_ptr<Stabilizer> make_marker_stabilizer(const MarkerLayout& layout,
                                                   const std::optional<Lens>& lens) {
  check_layout(layout);
  return std::make_unique<MarkerStabilizer>(layout, lens);
}

}  // namespace parvis
