#include "devices/drives/belt_counter.hpp"

#include <gtest/gtest.h>

#include "devices/emulator/endpoints.hpp"
#include "devices/io/real_time.hpp"

namespace parvis {
namespace {

TEST(BeltCounter, CountsThroughWrapsSplitLinesAndChatter) {
  const Endpoint device = serve_terminal(115'200);
  BeltCounter counter(open_serial(device.address, 115'200));
  const auto after = [&](const std::string& text) {
    device.port->send(std::vector<std::uint8_t>(text.begin(), text.end()));
    std::optional<std::int64_t> count;
    for (const Time end = real_now() + from_seconds(2); !count && real_now() < end;) {
      count = counter.poll();
    }
    return count;
  };
  EXPECT_EQ(counter.poll(), std::nullopt);
  EXPECT_EQ(after("12\r\nready\r\n32760\r\n-327"), 0);
  EXPECT_EQ(after("66\r\n"), 10);
  EXPECT_EQ(after("1.5\n\n" + std::string(40, '7') + "\n 32765 \n"), 5);
}

}  // namespace
}  // namespace parvis
