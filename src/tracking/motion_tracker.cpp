#include "parvis/tracking/motion_tracker.hpp"

#include "tracking/motion_filter.hpp"

namespace parvis {

struct MotionTracker::Parts {
  explicit Parts(const FilterOptions& options) : filter(options) {}
  MotionFilter filter;
};

MotionTracker::MotionTracker(std::string_view model) {
  FilterOptions options;
  options.model = motion_model_named(model);
  parts_ = std::make_unique<Parts>(options);
}

MotionTracker::MotionTracker(MotionTracker&&) noexcept = default;
MotionTracker& MotionTracker::operator=(MotionTracker&&) noexcept = default;
MotionTracker::~MotionTracker() = default;

bool MotionTracker::update(Time time, const Eigen::Vector3d& position, double sigma) noexcept {
  if (!(sigma > 0)) return false;
  const UpdateResult result = parts_->filter.update(
      {.time = time, .z = position, .sigma = Eigen::Vector3d::Constant(sigma)});
  return result == UpdateResult::kAccepted || result == UpdateResult::kStarted;
}

std::optional<MotionEstimate> MotionTracker::predict(Time time) const noexcept {
  const MotionFilter& filter = parts_->filter;
  if (!filter.started()) return std::nullopt;
  const MotionState state = filter.predict(time);
  return MotionEstimate{state.position, state.velocity, state.acceleration,
                        filter.position_covariance(time)};
}

}  // namespace parvis
