#include "vision/image_tracker.hpp"

#include "tracking/pixel_filter.hpp"

namespace parvis {

ImageTracker::ImageTracker(double max_coast)
    : max_coast_(max_coast), filter_(std::make_unique<PixelFilter>()) {}

ImageTracker::~ImageTracker() = default;

void ImageTracker::see(Time time, const Circle& circle, double sigma_px) {
  const std::optional<ExpectedCircle> expected = expect(time);
  if (!expected) forget();
  if (time > last_time_ || !expected) {
    last_speed_ =
        expected ? distance(circle.centre, last_.centre) / to_seconds(time - last_time_) : 0;
    last_ = circle;
    last_time_ = time;
  }
  const double innovation = expected ? distance(circle.centre, expected->centre) : 0;
  // The visible part of an object that is going behind another lags it, and would brake the filter.
  const bool vague =
      expected && sigma_px > std::max({0.5 * circle.radius, expected->sigma_px, innovation});
  if (vague) return;
  if (filter_->update(time, circle.centre, sigma_px) == UpdateResult::kOutlier &&
      innovation > circle.radius) {
    forget();
    filter_->update(time, circle.centre, sigma_px);
  }
}

void ImageTracker::forget() { filter_->reset(); }

std::optional<ExpectedCircle> ImageTracker::expect(Time time) const {
  const double unseen = std::abs(to_seconds(time - last_time_));
  if (!filter_->started() || unseen > max_coast_) return {};
  const PixelEstimate estimate = filter_->predict(time);
  const double speed = std::max(distance(estimate.velocity, {}), last_speed_);
  // The sigma of a young or coasting track soon spans the frame, and would make everything near.
  double gate = std::min(3 * estimate.sigma_px, 6 * last_.radius) + 0.3 * speed * unseen;
  // Since the last frame or two it may have bounced, and gone any way from where it was.
  constexpr double kJustNow = 0.09;
  if (unseen < kJustNow)
    gate = std::max(gate, distance(estimate.position, last_.centre) + speed * unseen);
  return ExpectedCircle{{estimate.position, last_.radius},
                        estimate.velocity,
                        speed,
                        estimate.sigma_px,
                        4 + 1.5 * last_.radius + gate};
}

}  // namespace parvis
