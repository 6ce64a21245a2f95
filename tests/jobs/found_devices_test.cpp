#include "jobs/found_devices.hpp"

#include <gtest/gtest.h>

#include "support/paths.hpp"

namespace parvis {
namespace {

// Laid out as Linux has an Uno, a CAN adapter and a webcam, which has two nodes.
TEST(FoundDevices, AreThoseThatLinuxLists) {
  const test::TempDir root;
  for (const auto& [file, text] : {std::pair("usb/product", "Arduino Uno\n"),
                                   {"usb/interface/uevent", ""},
                                   {"sys/class/tty/ttyS0/dev", ""},
                                   {"sys/class/tty/ttyACM0/dev", ""},
                                   {"sys/class/net/can0/type", "280\n"},
                                   {"sys/class/net/lo/type", "772\n"},
                                   {"sys/class/video4linux/video0/index", "0\n"},
                                   {"sys/class/video4linux/video0/name", "C270\n"},
                                   {"sys/class/video4linux/video1/index", "1\n"},
                                   {"dev/serial/by-id/.keep", ""}}) {
    create_directories((root / file).parent_path());
    root.write(file, text);
  }
  create_symlink(root / "usb/interface", root / "sys/class/tty/ttyACM0/device");
  create_symlink("../../ttyACM0", root / "dev/serial/by-id/usb-Arduino-if00");

  const FoundDevices found = find_devices(root.path());
  ASSERT_EQ(found.ports.size(), 2);
  EXPECT_EQ(found.ports[0].address, "/dev/serial/by-id/usb-Arduino-if00");
  EXPECT_EQ(found.ports[0].name, "Arduino Uno");
  EXPECT_EQ(found.ports[1].address, "can0");
  ASSERT_EQ(found.cameras.size(), 1);
  EXPECT_EQ(found.cameras[0].address, "/dev/video0");
}

}  // namespace
}  // namespace parvis
