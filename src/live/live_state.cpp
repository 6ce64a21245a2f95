#include "live/live_state.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "cell/model/task_setup.hpp"
#include "cell/record/skeletons.hpp"
#include "cell/setups/teleop_setup.hpp"
#include "control/follow/laws.hpp"
#include "devices/cameras/picture_file.hpp"
#include "live/replies.hpp"
#include "live/scene_json.hpp"
#include "live/target_drag.hpp"
#include "tracking/motion_filter.hpp"
#include "vision/color/color_mask.hpp"

namespace parvis {
namespace {

using nlohmann::json;

constexpr double kStatePeriod = 0.01;
constexpr double kPicturePeriod = 0.03;
constexpr double kSamplePeriod = 0.05;
constexpr double kSkeletonShownFor = 0.5;
constexpr std::size_t kKeptSamples = 400;
constexpr std::size_t kKeptEvents = 20;
constexpr std::size_t kKeptPictures = 12;  // for a click on one that is no longer the newest
constexpr int kJpegQuality = 80;

json in_thousandths(std::span<const std::optional<float>> values) {
  json list = json::array();
  for (const auto& value : values)
    list.push_back(value ? json(std::round(*value * 1e6) / 1e3) : json());
  return list;
}

template <typename Items>
std::vector<std::string> names_in(const Items& items) {
  std::vector<std::string> names;
  names.reserve(items.size());
  for (const auto& item : items) names.push_back(item.name);
  return names;
}

template <typename Item>
void push_within(std::deque<Item>& items, Item item, std::size_t max) {
  items.push_back(std::move(item));
  if (items.size() > max) items.pop_front();
}

template <typename Item>
std::vector<Item> later_than(const std::deque<Item>& items, double after) {
  return {std::ranges::upper_bound(items, after, {}, &Item::t), items.end()};
}

// Row, first column and end column of each run, in two bytes each, the low one first.
std::string encode_mask(const Frame& frame, const ColorRange& range) {
  std::vector<Run> runs;
  find_runs(frame, Window::whole(frame), range, runs);
  std::string bytes;
  for (const Run& run : runs) {
    for (const int value : {run.v, run.begin, run.end}) {
      bytes += {static_cast<char>(value % 256), static_cast<char>(value / 256)};
    }
  }
  return bytes;
}

}  // namespace

struct LiveState::Picture {
  double t = 0;
  AnnotatedFrame annotated;
  CameraOutputs belief;
  std::vector<TrackedObject> objects;  // of the first camera alone
  std::optional<Pixel> handle;
  std::once_flag encoded;
  std::string jpeg;

  [[nodiscard]] json to_json() const {
    json circle;
    if (belief.target) {
      const Pixel at = annotated.to_frame(*belief.target);
      const double scale =
          distance(at, annotated.to_frame({belief.target->u + 1, belief.target->v}));
      circle = {{"at", as_list(at)},
                {"radius", sigmas_for_95_percent(true) * belief.target_sigma_px * scale},
                {"seen", belief.error_px.has_value()}};
    }
    json labels = json::array();
    for (const TrackedObject& object : objects) {
      if (!object.pixel) continue;
      labels.push_back({{"at", as_list(annotated.to_frame(*object.pixel))},
                        {"id", object.id},
                        {"kind", object.kind}});
    }
    return {{"camera", annotated.camera},
            {"objects", labels},
            {"t", t},
            {"width", annotated.frame.width},
            {"height", annotated.frame.height},
            {"found", sightings_json(annotated.found)},
            {"belief", circle},
            {"handle", handle ? as_list(*handle) : json()},
            {"jpegBytes", jpeg.size()}};
  }
};

LiveState::LiveState(const Cell& cell)
    : cell_(cell),
      steered_by_hand_(skeleton_source(cell).has_value()),
      watcher_(names_in(cell.cameras), names_in(cell.robots)),
      law_(static_cast<int>(std::ranges::find(kLaws, cell.control.law, &NamedLaw::name) -
                            kLaws.begin())),
      newest_(cell.task->type.looks ? cell.cameras.size() : 0),
      shown_(newest_.size()),
      scene_(scene_json(cell)) {
  for (std::size_t i = 0; i < newest_.size(); ++i) {
    delay_names_.push_back("camera " + cell.cameras[i].name);
  }
  if (newest_.empty()) delay_names_ = {steered_by_hand_ ? "between skeletons" : "joint readings"};
}

void LiveState::measure(const Inputs& inputs, const Outputs& outputs) {
  for (std::size_t i = 0; const RobotOutputs& robot : outputs.robots) {
    auto& worst = gathering_.errors.at(i++);
    if (robot.error) worst = std::max(worst.value_or(0), static_cast<float>(*robot.error));
    gathering_.held = gathering_.held || robot.guard >= GuardState::kWaiting;
  }
  const auto note_age = [&](int source, Time time) {
    gathering_.delays.at(source) = static_cast<float>(to_seconds(inputs.time - time));
  };
  if (!newest_.empty()) {
    for (std::size_t i = 0; i < newest_.size(); ++i) {
      if (!outputs.cameras.at(i).alive) gathering_.delays.at(i).reset();
    }
    for (const Sighting& sighting : inputs.sightings) note_age(sighting.camera, sighting.time);
  } else if (!steered_by_hand_) {
    if (inputs.joints[0].position.size() != 0) note_age(0, inputs.joints[0].time);
  } else if (!skeleton_) {
    gathering_.delays[0].reset();
  } else if (inputs.skeleton) {
    note_age(0, skeleton_->time);
  }
}

void LiveState::keep(const AnnotatedFrame& annotated, double t, const Outputs& outputs,
                     const TargetDrag* drag) {
  // Only this thread writes it, so it may read it unlocked.
  auto& newest = newest_.at(annotated.camera);
  if (annotated.frame.pixels == nullptr || (newest && t < newest->t + kPicturePeriod)) return;
  auto picture = std::make_shared<Picture>();
  picture->t = t;
  picture->annotated = annotated;
  if (annotated.camera == 0)
    picture->objects.assign(outputs.objects.begin(), outputs.objects.end());
  picture->belief = outputs.cameras.at(annotated.camera);
  const auto target = drag != nullptr ? drag->target() : std::nullopt;
  if (target && cell_.cameras[annotated.camera].simulated()) {
    const Eigen::Vector2d pixel = drag->pixel_of(annotated.camera, *target);
    picture->handle = Pixel{pixel.x(), pixel.y()};
  }
  const std::scoped_lock lock(mutex_);
  newest.swap(picture);
}

void LiveState::add(const Inputs& inputs, const Outputs& outputs,
                    const std::vector<AnnotatedFrame>& frames, const TargetDrag* drag) {
  const double t = to_seconds(inputs.time);
  measure(inputs, outputs);
  for (const AnnotatedFrame& annotated : frames) keep(annotated, t, outputs, drag);
  watcher_.add(inputs.time, outputs);
  if (inputs.skeleton) skeleton_ = inputs.skeleton;
  if (skeleton_ && t > to_seconds(skeleton_->time) + kSkeletonShownFor) skeleton_.reset();
  for (const Notice& notice : outputs.notices) last_notice_ = notice.name;
  law_ = inputs.law.value_or(law_);
  tally_.add(t, outputs);
  if (t < state_.t + kStatePeriod) return;

  const std::scoped_lock lock(mutex_);
  state_ = {t, outputs, {}, false, skeleton_, last_notice_, law_, tally_.counts()};
  if (drag != nullptr) {
    state_.ball = drag->target();
    state_.ball_is_level = drag->level();
  }
  for (Event& event : watcher_.take()) push_within(events_, std::move(event), kKeptEvents);
  if (t >= gathering_.t + kSamplePeriod) {
    gathering_.t = t;
    push_within(samples_, gathering_, kKeptSamples);
    gathering_ = {.t = t, .delays = gathering_.delays};
  }
}

void LiveState::describe(json& setup) const {
  setup["cameras"] = newest_.empty() ? std::vector<std::string>{} : names_in(cell_.cameras);
  setup["delays"] = delay_names_;
  setup.update(scene_);
}

void LiveState::write_state(const State& state, json& message) const {
  message["t"] = state.t;
  message["law"] = state.law;
  message["lastNotice"] = state.last_notice;
  message["target"]["state"] = name_of(state.outputs.target);
  for (std::size_t i = 0; i < cell_.robots.size(); ++i) {
    message["robots"].push_back(robot_json(cell_.robots[i], state.outputs.robots[i]));
  }
  message["camerasAlive"] = message["objects"] = json::array();
  for (std::size_t i = 0; i < newest_.size(); ++i) {
    message["camerasAlive"].push_back(state.outputs.cameras.at(i).alive);
  }
  for (const TrackedObject& object : state.outputs.objects) {
    message["objects"].push_back(
        {{"id", object.id}, {"kind", object.kind}, {"at", as_list(object.position)}});
  }
  message["job"] = {{"placed", state.tally.placed},
                    {"missed", state.tally.missed},
                    {"perMinute", state.tally.per_minute},
                    {"beltSpeed", state.tally.belt_speed}};
  message["skeleton"] = json::object();
  for (const SkeletonJoint& joint : kSkeletonJoints) {
    if (!state.skeleton || !((*state.skeleton).*joint.point).allFinite()) continue;
    message["skeleton"][joint.name] = as_list((*state.skeleton).*joint.point);
  }
  message["ball"] = nullptr;
  if (!state.ball) return;
  const auto& [paint, diameter, offset] = cell_.rig->scene.target;
  message["ball"] = {
      {"at", as_list(*state.ball)},
      {"radius", diameter / 2},
      {"color", fmt::format("rgb({:.0f},{:.0f},{:.0f})", paint.red, paint.green, paint.blue)},
      {"level", state.ball_is_level}};
}

// One that is newer than the state waits, since the page will next ask for all after the state.
LiveState::Pictures LiveState::pictures_after(double after) {
  Pictures pictures;
  for (const auto& picture : newest_) {
    if (!picture || picture->t <= after || picture->t > state_.t) continue;
    pictures.push_back(picture);
    Pictures& shown = shown_[picture->annotated.camera];
    if (shown.empty() || shown.back() != picture) shown.push_back(picture);
    if (shown.size() > kKeptPictures) shown.erase(shown.begin());
  }
  return pictures;
}

std::string LiveState::report(json message, double after, const std::optional<ColorRange>& mask) {
  std::unique_lock lock(mutex_);
  const State state = state_;
  const std::vector<Sample> samples = later_than(samples_, after);
  const std::vector<Event> events = later_than(events_, after);
  const Pictures pictures = pictures_after(after);
  lock.unlock();
  if (state.t < 0) return {};

  write_state(state, message);
  message["samples"] = message["events"] = message["pictures"] = json::array();
  for (const Sample& sample : samples) {
    message["samples"].push_back(
        {{"t", sample.t},
         {"held", sample.held},
         {"errors", in_thousandths(std::span(sample.errors).first(cell_.robots.size()))},
         {"delays", in_thousandths(std::span(sample.delays).first(delay_names_.size()))}});
  }
  for (const Event& event : events) {
    message["events"].push_back({{"t", event.t}, {"name", event.name}, {"text", event.text}});
  }
  std::string bytes;
  for (const auto& picture : pictures) {
    const Frame& frame = picture->annotated.frame;
    std::call_once(picture->encoded, [&] { picture->jpeg = encode_jpeg(frame, kJpegQuality); });
    const std::string runs = mask ? encode_mask(frame, *mask) : "";
    message["pictures"].emplace_back(picture->to_json())["maskBytes"] = runs.size();
    bytes.append(picture->jpeg).append(runs);
  }
  return json_text(message) + '\n' + bytes;
}

std::optional<AnnotatedFrame> LiveState::shown(int camera, double t) const {
  const std::scoped_lock lock(mutex_);
  if (camera < 0 || camera >= std::ssize(shown_) || shown_[camera].empty()) return std::nullopt;
  const auto gap = [t](const auto& picture) { return std::abs(picture->t - t); };
  return std::ranges::min(shown_[camera], {}, gap)->annotated;
}

}  // namespace parvis
