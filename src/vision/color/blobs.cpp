#include "vision/color/blobs.hpp"

#include <numbers>
#include <numeric>

namespace parvis {

double Blob::radius() const { return std::sqrt(area / std::numbers::pi); }

const std::vector<Blob>& BlobFinder::find(const Frame& frame, const Window& window,
                                          const ColorRange& range, int min_area) {
  find_runs(frame, window, range, runs_);
  return join(std::move(runs_), min_area);
}

const std::vector<Blob>& BlobFinder::join(std::vector<Run> runs, int min_area) {
  runs_ = std::move(runs);
  connect();
  const int count = static_cast<int>(runs_.size());
  next_.assign(count, -1);
  area_.assign(count, 0);
  blobs_.clear();
  // A blob's root is its first run, so going backward finds each list whole at its root.
  for (int i = count - 1; i >= 0; --i) {
    const int first = root(i);
    area_[first] += runs_[i].end - runs_[i].begin;
    if (first != i) {
      next_[i] = next_[first];
      next_[first] = i;
    } else if (area_[i] >= min_area) {
      blobs_.push_back(summarise(i));
    }
  }
  return blobs_;
}

std::vector<Run> BlobFinder::runs_of(const Blob& blob) const {
  std::vector<Run> runs;
  runs.reserve(blob.box.height());
  for (int i = blob.first_run; i >= 0; i = next_[i]) runs.push_back(runs_[i]);
  return runs;
}

// Union-find over each run and those that it touches in the row above.
void BlobFinder::connect() {
  const int count = static_cast<int>(runs_.size());
  parent_.resize(count);
  std::iota(parent_.begin(), parent_.end(), 0);
  for (int i = 0, above = 0; i < count; ++i) {
    const Run& run = runs_[i];
    while (runs_[above].v < run.v - 1 || (runs_[above].v < run.v && runs_[above].end < run.begin)) {
      ++above;
    }
    for (int j = above; runs_[j].v < run.v && runs_[j].begin <= run.end; ++j) {
      const int a = root(i);
      const int b = root(j);
      parent_[std::max(a, b)] = std::min(a, b);
    }
  }
}

int BlobFinder::root(int run) {
  while (parent_[run] != run) run = parent_[run] = parent_[parent_[run]];
  return run;
}

Blob BlobFinder::summarise(int first_run) const {
  const Run& first = runs_[first_run];
  Blob blob;
  blob.area = area_[first_run];
  blob.box = {first.begin, first.v, first.end, first.v + 1};
  blob.first_run = first_run;
  double uu = 0;
  double uv = 0;
  double vv = 0;
  for (int i = first_run; i >= 0; i = next_[i]) {
    const Run& run = runs_[i];
    const double length = run.end - run.begin;
    const double u = (run.begin + run.end - 1) / 2.0;
    const double v = run.v;
    blob.centre.u += length * u;
    blob.centre.v += length * v;
    uu += length * (u * u + length * length / 12);
    uv += length * u * v;
    vv += length * (v * v + 1.0 / 12);
    blob.box = blob.box.joined({run.begin, run.v, run.end, run.v + 1});
  }
  blob.centre = {blob.centre.u / blob.area, blob.centre.v / blob.area};
  uu = uu / blob.area - blob.centre.u * blob.centre.u;
  uv = uv / blob.area - blob.centre.u * blob.centre.v;
  vv = vv / blob.area - blob.centre.v * blob.centre.v;
  blob.roundness = blob.area / (2 * std::numbers::pi * (uu + vv));
  blob.solidity = blob.area / (4 * std::numbers::pi * std::sqrt(uu * vv - uv * uv));
  return blob;
}

}  // namespace parvis
