#include "vision/stabilize/marker_matching.hpp"

#include <array>
#include <limits>
#include <opencv2/calib3d.hpp>

#include "vision/stabilize/stabilizer.hpp"

namespace parvis {
namespace {

using Triangle = std::array<Pixel, 3>;

double twice_area(const Triangle& t) {
  return (t[1].u - t[0].u) * (t[2].v - t[0].v) - (t[1].v - t[0].v) * (t[2].u - t[0].u);
}

// The triangles that `corner` makes with two of its nearest neighbours: none thin, all turning the
// same way, the smallest first.
std::vector<Triangle> triangles_at(const std::vector<Mark>& marks, Pixel corner,
                                   std::size_t neighbours) {
  std::vector<Pixel> near(marks.size());
  std::ranges::transform(marks, near.begin(), &Mark::at);
  std::ranges::sort(near, {}, [&](Pixel at) { return distance(at, corner); });
  near.resize(std::min(near.size(), neighbours + 1));
  std::vector<Triangle> found;
  for (std::size_t j = 2; j < near.size(); ++j) {
    for (std::size_t i = 1; i < j; ++i) {
      Triangle triangle{corner, near[i], near[j]};
      if (twice_area(triangle) < 0) std::swap(triangle[1], triangle[2]);
      if (twice_area(triangle) > 0.3 * distance(corner, near[i]) * distance(corner, near[j])) {
        found.push_back(triangle);
      }
    }
  }
  return found;
}

// Nothing if it would take a view more than about 50° from square on.
std::optional<cv::Matx33d> affine_between(const Triangle& from, const Triangle& to) {
  const auto columns = [](const Triangle& t) {
    return cv::Matx33d(t[0].u, t[1].u, t[2].u, t[0].v, t[1].v, t[2].v, 1, 1, 1);
  };
  const cv::Matx33d a = columns(to) * columns(from).inv();
  const double turning = std::hypot(a(0, 0) + a(1, 1), a(1, 0) - a(0, 1));
  const double squashing = std::hypot(a(0, 0) - a(1, 1), a(1, 0) + a(0, 1));
  if (squashing > 0.23 * turning) return {};
  return a;
}

// The cosine of the turn between the two pictures, about `at`.
double uprightness(const cv::Matx33d& homography, Pixel at) {
  const Pixel from = project(homography, at);
  const Pixel to = project(homography, {at.u + 1, at.v});
  return (to.u - from.u) / distance(from, to);
}

std::size_t pair_count(const Matching& matching) { return matching.pairs.size(); }

}  // namespace

MarkPattern::MarkPattern(std::vector<Mark> known)
    : known_(std::move(known)), spacing_(std::numeric_limits<double>::infinity()) {
  for (std::size_t i = 0; i < known_.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j)
      spacing_ = std::min(spacing_, distance(known_[i].at, known_[j].at));
  }
}

std::vector<Matching::Pair> MarkPattern::pairs_by(const std::vector<Mark>& seen,
                                                  const cv::Matx33d& homography) const {
  std::vector<Pixel> mapped(seen.size());
  std::ranges::transform(seen, mapped.begin(),
                         [&](const Mark& m) { return project(homography, m.at); });
  std::vector<Matching::Pair> pairs;
  for (int k = 0; k < std::ssize(known_); ++k) {
    int nearest = -1;
    double min = 0.3 * spacing_;
    for (int s = 0; s < std::ssize(seen); ++s) {
      const double miss = distance(mapped[s], known_[k].at);
      if (miss < min && seen[s].kind == known_[k].kind) {
        nearest = s;
        min = miss;
      }
    }
    if (nearest >= 0) pairs.push_back({nearest, k});
  }
  return pairs;
}

std::optional<Matching> MarkPattern::match_near(const std::vector<Mark>& seen,
                                                const cv::Matx33d& guess) const {
  Matching matching{{}, guess};
  std::vector<Matching::Pair> near;
  // A rough guess pairs only the marks about where it was made; each fit reaches further.
  for (int round = 0; round < 5; ++round) {
    if (const auto now = pairs_by(seen, matching.homography); now != near) {
      near = now;
    } else {
      break;
    }
    std::vector<cv::Point2d> from;
    std::vector<cv::Point2d> to;
    for (const auto [s, k] : near) {
      from.emplace_back(seen[s].at.u, seen[s].at.v);
      to.emplace_back(known_[k].at.u, known_[k].at.v);
    }
    if (near.size() < min_count()) return {};
    std::vector<std::uint8_t> agrees;
    const cv::Mat found = cv::findHomography(from, to, cv::RANSAC, 0.06 * spacing_, agrees, 100);
    if (found.empty()) return {};
    matching = {{}, found};
    for (std::size_t i = 0; i < near.size(); ++i) {
      if (agrees[i] != 0) matching.pairs.push_back(near[i]);
    }
  }
  std::vector<Pixel> places;
  places.reserve(matching.pairs.size());
  for (const auto [s, k] : matching.pairs) places.push_back(known_[k].at);
  if (places.size() < min_count() || nearly_collinear(places)) return {};
  return matching;
}

std::vector<Matching> MarkPattern::guesses(const std::vector<Mark>& seen) const {
  constexpr std::size_t kSeenTriangles = 8;
  std::vector<Triangle> known_triangles;
  for (const Mark& mark : known_) {
    const std::vector<Triangle> more = triangles_at(known_, mark.at, 8);
    known_triangles.insert(known_triangles.end(), more.begin(), more.end());
  }
  std::vector<Matching> found;
  for (std::size_t i = 0; i < seen.size(); i += seen.size() / kSeenTriangles + 1) {
    const std::vector<Triangle> around = triangles_at(seen, seen[i].at, 4);
    if (around.empty()) continue;
    for (const Triangle& triangle : known_triangles) {
      if (const auto affine = affine_between(around.front(), triangle)) {
        found.push_back({pairs_by(seen, *affine), *affine});
      }
    }
  }
  std::ranges::sort(found, std::greater(), pair_count);
  return found;
}

std::optional<Matching> MarkPattern::identify(const std::vector<Mark>& seen) const {
  constexpr int kMaxRefined = 60;
  std::vector<Matching> found;
  int refined = 0;
  for (const Matching& guess : guesses(seen)) {
    const auto explains_guess = [&](const Matching& known) {
      return std::ranges::all_of(
          guess.pairs, [&](auto pair) { return std::ranges::count(known.pairs, pair) > 0; });
    };
    if (std::ranges::any_of(found, explains_guess)) continue;
    if (++refined > kMaxRefined) break;
    if (auto matching = match_near(seen, guess.homography)) found.push_back(*std::move(matching));
  }
  // Among many marks a few will fit by chance, so most of those seen must.
  std::erase_if(found, [&](const Matching& matching) {
    return 3 * matching.pairs.size() < 2 * std::min(seen.size(), known_.size());
  });
  if (found.empty()) return {};
  const std::size_t max = pair_count(std::ranges::max(found, {}, pair_count));
  std::erase_if(found, [&](const Matching& matching) { return matching.pairs.size() < max; });
  const Pixel inside = seen[found.front().pairs.front().seen].at;
  Matching best = std::ranges::max(found, {}, [&](const Matching& matching) {
    return uprightness(matching.homography, inside);
  });
  const bool one_kind =
      std::ranges::count(known_, known_.front().kind, &Mark::kind) == std::ssize(known_);
  best.ambiguous = std::ranges::any_of(found, [&](const Matching& other) {
    const bool differs = distance(project(other.homography, inside),
                                  project(best.homography, inside)) > 0.3 * spacing_;
    const double less_upright =
        uprightness(best.homography, inside) - uprightness(other.homography, inside);
    return less_upright > 0.2 ? !one_kind : differs;
  });
  return best;
}

bool nearly_collinear(const std::vector<Pixel>& points) {
  for (std::size_t left_out = 0; left_out < points.size(); ++left_out) {
    cv::Matx33d moments;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const cv::Vec3d p(points[i].u, points[i].v, 1);
      if (i != left_out) moments += p * p.t();
    }
    const double count = moments(2, 2);
    const double uu = moments(0, 0) - moments(0, 2) * moments(0, 2) / count;
    const double uv = moments(0, 1) - moments(0, 2) * moments(1, 2) / count;
    const double vv = moments(1, 1) - moments(1, 2) * moments(1, 2) / count;
    // The spread across the line is under 3% of that along it.
    if (!(uu * vv - uv * uv > 1e-3 * (uu + vv) * (uu + vv))) return true;
  }
  return false;
}

}  // namespace parvis
