#pragma once

#include <functional>

#include "devices/io/port.hpp"

namespace parvis {

/// One line of a Linux GPIO chip, which is this process's alone while it lives. It uses the
/// kernel's interface directly, as Debian 12's libgpiod and Debian 13's have none in common.
class GpioLine {
 public:
  using Ioctl = std::function<int(int descriptor, unsigned long request, void* argument)>;

  /// Leaves the line as it is. Throws DeviceError, as do the next two. `ioctl` is for tests.
  GpioLine(const std::string& chip, int number, Ioctl ioctl = {});

  void make_output(bool high);
  /// With the pull-up resistor on.
  void make_input();

  [[nodiscard]] bool is_output() const noexcept { return output_; }
  /// Empty if the chip has gone.
  [[nodiscard]] std::optional<bool> read() const noexcept;
  [[nodiscard]] bool write(bool high) noexcept;

 private:
  void require(bool done) const;

  std::string name_;
  Ioctl ioctl_;
  Descriptor line_;
  bool output_ = false;
};

class Gripper;
/// A valve or relay on `line`.
[[nodiscard]] std::unique_ptr<Gripper> make_gpio_gripper(GpioLine line, bool active_low);

}  // namespace parvis
