#include "cell/setups/teleop_setup.hpp"

#include <fmt/core.h>

#include "cell/setups/basic_tasks.hpp"
#include "cell/setups/skeleton_feeds.hpp"
#include "core/text.hpp"
#include "tasks/teleop_task.hpp"

namespace parvis {
namespace {

// "udp:PORT", "udp:HOST:PORT" or "udp://HOST:PORT".
UdpAddress read_skeleton_address(const Section& task, const std::string& source) {
  std::string place(trim(source.substr(source.starts_with("udp://") ? 6 : 4)));
  if (place.find(':') == std::string::npos) place = "127.0.0.1:" + place;
  const auto address = parse_udp_address("udp://" + place);
  if (!address) task.fail("skeleton", "needs udp:PORT or udp:HOST:PORT, with a port of 1 to 65535");
  return *address;
}

class TeleopSetup final : public TaskSetup {
 public:
  TeleopSetup(const Section& task, const Cell& cell) : TaskSetup(kTeleopTask) {
    options_.depth = task.flag("depth", options_.depth);
    options_.speed = task.number("speed_mm_s", {1, 5000}, options_.speed / kMm) * kMm;
    options_.person_timeout = task.number("person_timeout_s", {0.05, 2}, options_.person_timeout);
    options_.servo_gain = cell.control.follow.law.servo_gain;
    const double frames_per_s = task.number("frames_per_s", {1, 1000}, 30);

    const std::string name = lower_case(task.text("skeleton", "browser"));
    if (name.starts_with("udp:")) {
      address_ = read_skeleton_address(task, name);
      source_ = {SkeletonSource::Kind::kUdp, std::make_shared<SkeletonInbox>()};
    } else if (name == "browser") {
      source_ = {SkeletonSource::Kind::kBrowser, std::make_shared<SkeletonInbox>()};
    } else {
      if (std::error_code error; !std::filesystem::exists(task.path("skeleton"), error)) {
        task.fail("skeleton",
                  fmt::format("there is no file {}; give a CSV file, udp:PORT or browser",
                              task.path("skeleton").string()));
      }
      source_.kind = SkeletonSource::Kind::kRecording;
      recording_ = std::make_shared<const std::vector<Skeleton>>(
          read_skeletons(task.kept_file("skeleton"), frames_per_s));
    }
  }

  [[nodiscard]] std::unique_ptr<Task> make_task(const Cell& cell,
                                                const StoredViews& /*views*/) const override {
    return eased_in(cell, make_teleop_task(cell.model(), options_));
  }

  [[nodiscard]] RunHooks hooks(const Cell& /*cell*/) const override {
    if (recording_) return {recorded_skeletons(recording_)};
    return {sent_skeletons(source_.inbox, address_)};
  }

  [[nodiscard]] const SkeletonSource& source() const { return source_; }

 private:
  TeleopOptions options_;
  SkeletonSource source_;
  std::optional<UdpAddress> address_;
  std::shared_ptr<const std::vector<Skeleton>> recording_;
};

}  // namespace

constinit const TaskType kTeleopTask{
    .name = "teleop",
    .takes_gestures = true,
    .read = [](const Section& root, const Cell& cell) -> std::shared_ptr<const TaskSetup> {
      return std::make_shared<TeleopSetup>(root.section("task"), cell);
    },
};

std::optional<SkeletonSource> skeleton_source(const Cell& cell) {
  const auto* teleop = dynamic_cast<const TeleopSetup*>(cell.task.get());
  return teleop != nullptr ? std::optional(teleop->source()) : std::nullopt;
}

}  // namespace parvis
