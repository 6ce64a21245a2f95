#include "cell/record/run_pictures.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "cell/record/attempts.hpp"
#include "devices/cameras/picture_file.hpp"
#include "tracking/motion_filter.hpp"
#include "vision/annotate.hpp"

namespace parvis {
namespace {

constexpr double kVideoRate = 30;
constexpr std::size_t kMaxSpread = 4;
constexpr std::size_t kMaxFailures = 6;
constexpr std::size_t kMaxRecent = 20;
constexpr double kRecentSpacing = 0.1;

std::vector<std::pair<Pixel, std::string>> label_objects(const Outputs& outputs,
                                                         const AnnotatedFrame& annotated) {
  std::vector<std::pair<Pixel, std::string>> labels;
  for (const TrackedObject& object : outputs.objects) {
    if (object.pixel)
      labels.emplace_back(annotated.to_frame(*object.pixel), fmt::format("#{}", object.id));
  }
  return labels;
}

}  // namespace

RunPictures::RunPictures(std::vector<std::string> cameras, std::filesystem::path folder, bool video)
    : cameras_(std::move(cameras)), folder_(std::move(folder)), snapshots_(cameras_.size()) {
  if (video) video_.emplace(folder_ / "video.mp4", kVideoRate, Overwrite::kAllow);
}

Frame RunPictures::draw(const Picture& picture) const {
  Annotation annotation{.sightings = picture.annotated.found,
                        .footer = picture.tally,
                        .alarm = picture.failed,
                        .labels = picture.labels};
  annotation.caption = fmt::format("{}  {:.2f} s  {}", cameras_[picture.annotated.camera],
                                   picture.t, picture.status);
  if (const auto& target = picture.belief.target; target && !picture.belief.error_px) {
    const double radius = sigmas_for_95_percent(true) * picture.belief.target_sigma_px;
    const Pixel centre = picture.annotated.to_frame(*target);
    const Pixel beside = picture.annotated.to_frame({target->u + 1, target->v});
    annotation.predicted = Circle{centre, radius * distance(centre, beside)};
  }
  return annotate(picture.annotated.frame, annotation);
}

void RunPictures::consider(CameraSnapshots& snapshots, const Picture& picture) {
  const bool hidden = picture.belief.target && !picture.belief.error_px;
  if (hidden && picture.status.starts_with("predicted") &&
      (!snapshots.most_uncertain ||
       picture.belief.target_sigma_px > snapshots.most_uncertain->belief.target_sigma_px)) {
    snapshots.most_uncertain = picture;
  }
  // Until the target shows, only the latest frame is worth keeping.
  if (snapshots.spread.empty() ? !picture.belief.error_px && picture.labels.empty()
                               : picture.t < snapshots.spread.back().t + snapshots.spacing) {
    return;
  }
  snapshots.spread.push_back(picture);
  if (snapshots.spread.size() <= kMaxSpread) return;
  snapshots.spread = {snapshots.spread[0], snapshots.spread[2], snapshots.spread[4]};
  snapshots.spacing *= 2;
}

void RunPictures::add_tally(Picture& picture) const {
  if (attempts_ == nullptr) return;
  picture.tally = attempts_->tally();
  picture.failed = attempts_->last() && !attempts_->last()->success;
}

void RunPictures::keep_failure() {
  if (attempts_ == nullptr ||
      std::exchange(attempts_seen_, attempts_->count()) == attempts_->count())
    return;
  const Attempt& attempt = *attempts_->last();
  if (attempt.success || recent_.empty() || failures_.size() == kMaxFailures) return;
  const auto apart = [&](const Picture& picture) { return std::abs(picture.t - attempt.t); };
  add_tally(failures_.emplace_back(*std::ranges::min_element(recent_, {}, apart)));
}

void RunPictures::add(Time time, std::vector<AnnotatedFrame> frames, const Outputs& outputs) {
  keep_failure();
  const double t = to_seconds(time);
  for (AnnotatedFrame& annotated : frames) {
    const int camera = annotated.camera;
    const RobotOutputs& robot = outputs.robots[0];
    std::string status(name_of(outputs.target));
    if (robot.guard >= GuardState::kWaiting) status += fmt::format(", {}", name_of(robot.guard));
    CameraSnapshots& snapshots = snapshots_.at(camera);
    snapshots.latest = {t, std::move(annotated), outputs.cameras.at(camera), std::move(status)};
    add_tally(*snapshots.latest);
    if (camera == 0) {
      snapshots.latest->labels = label_objects(outputs, snapshots.latest->annotated);
      if (attempts_ != nullptr && (recent_.empty() || t >= recent_.back().t + kRecentSpacing)) {
        recent_.push_back(*snapshots.latest);
      }
      if (recent_.size() > kMaxRecent) recent_.pop_front();
    }
    consider(snapshots, *snapshots.latest);
  }

  if (!video_ || snapshots_.empty()) return;
  if (!next_video_time_) {
    if (!std::ranges::all_of(snapshots_, [](const CameraSnapshots& snapshots) {
          return snapshots.latest.has_value();
        }))
      return;
    next_video_time_ = t + 0.5 / kVideoRate;  // between the frames of a source of the same rate
  }
  for (; *next_video_time_ <= t; *next_video_time_ += 1 / kVideoRate) {
    std::vector<Frame> drawn;
    drawn.reserve(snapshots_.size());
    for (const CameraSnapshots& snapshots : snapshots_) drawn.push_back(draw(*snapshots.latest));
    video_->write(tile(drawn));
  }
}

void RunPictures::save(const std::string& name, const Picture& picture) const {
  std::filesystem::create_directories(folder_ / "snapshots");
  write_file(folder_ / "snapshots" / fmt::format("{}-{:.2f}.jpg", name, picture.t),
             encode_jpeg(draw(picture)), Overwrite::kAllow);
}

void RunPictures::finish() {
  keep_failure();
  for (const Picture& picture : failures_) save("failed_attempt", picture);
  for (std::size_t i = 0; i < snapshots_.size(); ++i) {
    CameraSnapshots& snapshots = snapshots_[i];
    if (snapshots.spread.empty() && snapshots.latest) snapshots.spread.push_back(*snapshots.latest);
    if (snapshots.most_uncertain) snapshots.spread.push_back(*snapshots.most_uncertain);
    for (const Picture& picture : snapshots.spread) save(cameras_[i], picture);
  }
  if (video_) video_->finish();
}

}  // namespace parvis
