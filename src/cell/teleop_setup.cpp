#include "cell/teleop_setup.hpp"

#include <fmt/core.h>
#include <netdb.h>

#include <cstring>
#include <thread>

#include "cell/basic_tasks.hpp"
#include "cell/skeletons.hpp"
#include "core/text.hpp"
#include "devices/port.hpp"
#include "parvis/core/error.hpp"
#include "tasks/teleop_task.hpp"

namespace parvis {
namespace {

// Plays a recording on the run's clock, and ends the run with it.
class RecordedSkeletons final : public Attachment {
 public:
  explicit RecordedSkeletons(std::shared_ptr<const std::vector<Skeleton>> rows)
      : rows_(std::move(rows)), next_(rows_->begin()) {}

  void before_tick(Inputs& inputs) noexcept override {
    constexpr Duration kRunOut = std::chrono::milliseconds(200);  // for the robot to arrive
    const auto end =
        std::ranges::upper_bound(next_, rows_->end(), inputs.time, {}, &Skeleton::time);
    if (end != next_) inputs.skeleton = *(end - 1);
    next_ = end;
    inputs.finish = inputs.finish || inputs.time > rows_->back().time + kRunOut;
  }

 private:
  std::shared_ptr<const std::vector<Skeleton>> rows_;
  std::vector<Skeleton>::const_iterator next_;
};

Descriptor listen_for_skeletons(const UdpAddress& address) {
  const auto fail = [&](const char* why) {
    throw DeviceError(fmt::format("task.skeleton: cannot listen on UDP port {} of {}: {}",
                                  address.port, address.host, why));
  };
  addrinfo wanted{};
  wanted.ai_socktype = SOCK_DGRAM;
  addrinfo* found = nullptr;
  const int error =
      getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &wanted, &found);
  if (error != 0) fail(gai_strerror(error));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
  Descriptor socket(::socket(found->ai_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (socket.get() < 0 || bind(socket.get(), found->ai_addr, found->ai_addrlen) != 0) {
    fail(std::strerror(errno));
  }
  return socket;
}

// Skeletons that come as packets: from a UDP port, or without one from the live page.
class SentSkeletons final : public Attachment {
 public:
  SentSkeletons(std::shared_ptr<SkeletonInbox> inbox, const std::optional<UdpAddress>& address)
      : inbox_(std::move(inbox)) {
    if (!address) return;
    socket_ = listen_for_skeletons(*address);
    thread_ = std::jthread([this](const std::stop_token& stop) { listen(stop); });
  }

  void before_tick(Inputs& inputs) noexcept override { inbox_->deliver(inputs); }
  void summarize(nlohmann::ordered_json& summary) const override { inbox_->summarize(summary); }
  [[nodiscard]] bool needs_wall_clock() const override { return true; }

 private:
  void listen(const std::stop_token& stop) {
    std::string buffer(65536, '\0');
    while (!stop.stop_requested()) {
      if (!socket_.wait_readable(real_now() + std::chrono::milliseconds(50))) continue;
      const ssize_t size = recv(socket_.get(), buffer.data(), buffer.size(), 0);
      if (size >= 0) inbox_->receive({buffer.data(), static_cast<std::size_t>(size)});
    }
  }

  std::shared_ptr<SkeletonInbox> inbox_;
  Descriptor socket_;
  std::jthread thread_;
};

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
  TeleopSetup(const Section& task, const Cell& cell) : TaskSetup({.name = "teleop"}) {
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

  [[nodiscard]] Attachments attachments(const Cell& /*cell*/) const override {
    if (recording_) return {std::make_shared<RecordedSkeletons>(recording_)};
    return {std::make_shared<SentSkeletons>(source_.inbox, address_)};
  }

  [[nodiscard]] const SkeletonSource& source() const { return source_; }

 private:
  TeleopOptions options_;
  SkeletonSource source_;
  std::optional<UdpAddress> address_;
  std::shared_ptr<const std::vector<Skeleton>> recording_;
};

}  // namespace

std::shared_ptr<const TaskSetup> read_teleop_task(const Section& root, const Cell& cell) {
  return std::make_shared<TeleopSetup>(root.section("task"), cell);
}

std::optional<SkeletonSource> skeleton_source(const Cell& cell) {
  const auto* teleop = dynamic_cast<const TeleopSetup*>(cell.task.get());
  return teleop != nullptr ? std::optional(teleop->source()) : std::nullopt;
}

}  // namespace parvis
