#include "cell/setups/skeleton_feeds.hpp"

#include <fmt/core.h>
#include <netdb.h>

#include <cstring>
#include <thread>

#include "parvis/core/error.hpp"

namespace parvis {
namespace {

class RecordedSkeletons final : public RunHook {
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

class SentSkeletons final : public RunHook {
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

}  // namespace

std::shared_ptr<RunHook> recorded_skeletons(std::shared_ptr<const std::vector<Skeleton>> rows) {
  return std::make_shared<RecordedSkeletons>(std::move(rows));
}

std::shared_ptr<RunHook> sent_skeletons(std::shared_ptr<SkeletonInbox> inbox,
                                        const std::optional<UdpAddress>& address) {
  return std::make_shared<SentSkeletons>(std::move(inbox), address);
}

}  // namespace parvis
