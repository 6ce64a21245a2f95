#include "vision/color/clutter.hpp"

namespace parvis {

void Clutter::note(const BlobFinder& finder, const Circle& object) {
  clear();
  object_radius_ = object.radius;
  const Circle near{object.centre, 1.3 * object.radius + 2};
  for (const Run& run : finder.runs()) {
    const double du = std::clamp<double>(near.centre.u, run.begin, run.end) - near.centre.u;
    const double dv = run.v - near.centre.v;
    if (du * du + dv * dv > near.radius * near.radius) runs_.push_back(run);
  }
  for (const Blob& blob : finder.blobs()) {
    if (blob.radius() > 0.2 * object.radius && distance(blob.centre, near.centre) > near.radius) {
      largest_.push_back(blob);
    }
  }
  constexpr std::size_t kMaxCount = 128;
  if (largest_.size() <= kMaxCount) return;
  std::ranges::sort(largest_, std::greater(), &Blob::area);
  largest_.resize(kMaxCount);
}

void Clutter::clear() {
  largest_.clear();
  runs_.clear();
}

bool Clutter::explains(const BlobFinder& finder, const Blob& blob) const {
  const auto is_same = [&](const Blob& known) {
    return blob.area < 2 * known.area && known.area < 2 * blob.area &&
           distance(blob.centre, known.centre) < 2 + 0.6 * known.radius();
  };
  if (std::ranges::any_of(largest_, is_same)) return true;
  // A ball in front of leaves covers the gaps between them too, which makes it round.
  if (blob.solidity > 0.9 && blob.radius() > 0.5 * object_radius_) return false;
  int shared = 0;
  for (const Run& run : finder.runs_of(blob)) shared += overlap(run);
  return shared > 0.7 * blob.area;
}

// Forgives a pixel to either side.
int Clutter::overlap(const Run& run) const {
  auto known =
      std::ranges::lower_bound(runs_, std::pair(run.v, run.begin), {},
                               [](const Run& other) { return std::pair(other.v, other.end); });
  int shared = 0;
  for (; known != runs_.end() && known->v == run.v && known->begin <= run.end; ++known) {
    shared += std::min(known->end + 1, run.end) - std::max(known->begin - 1, run.begin);
  }
  return std::min(shared, run.end - run.begin);
}

}  // namespace parvis
