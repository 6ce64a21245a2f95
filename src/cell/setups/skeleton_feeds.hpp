#pragma once

#include "cell/model/run_hook.hpp"
#include "cell/record/skeletons.hpp"
#include "devices/io/port.hpp"

namespace parvis {

/// Plays a recording on the run's clock, and ends the run with it.
[[nodiscard]] std::shared_ptr<RunHook> recorded_skeletons(
    std::shared_ptr<const std::vector<Skeleton>> rows);

/// Feeds the skeletons that come as packets: to a UDP port, or without one from the live page.
/// Throws DeviceError if it cannot listen.
[[nodiscard]] std::shared_ptr<RunHook> sent_skeletons(std::shared_ptr<SkeletonInbox> inbox,
                                                      const std::optional<UdpAddress>& address);

}  // namespace parvis
