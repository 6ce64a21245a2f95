#pragma once

#include "cell/attachment.hpp"
#include "cell/skeletons.hpp"
#include "devices/port.hpp"

namespace parvis {

/// Plays a recording on the run's clock, and ends the run with it.
[[nodiscard]] std::shared_ptr<Attachment> recorded_skeletons(
    std::shared_ptr<const std::vector<Skeleton>> rows);

/// Feeds the skeletons that come as packets: to a UDP port, or without one from the live page.
/// Throws DeviceError if it cannot listen.
[[nodiscard]] std::shared_ptr<Attachment> sent_skeletons(std::shared_ptr<SkeletonInbox> inbox,
                                                         const std::optional<UdpAddress>& address);

}  // namespace parvis
