#include "devices/grippers/gpio_line.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/gpio.h>
#include <sys/ioctl.h>

#include <cerrno>
#include <cstring>

#include "parvis/core/error.hpp"

namespace parvis {

GpioLine::GpioLine(const std::string& chip, int number, Ioctl ioctl)
    : name_(fmt::format("line {} of {}", number, chip)), ioctl_(std::move(ioctl)) {
  if (!ioctl_) {
    ioctl_ = [](int descriptor, unsigned long request, void* argument) {
      return ::ioctl(descriptor, request, argument);
    };
  }
  const Descriptor opened(::open(chip.c_str(), O_RDWR | O_CLOEXEC));
  require(opened.get() >= 0);
  gpio_v2_line_info info{};
  info.offset = static_cast<std::uint32_t>(number);
  require(ioctl_(opened.get(), GPIO_V2_GET_LINEINFO_IOCTL, &info) == 0);
  output_ = (info.flags & GPIO_V2_LINE_FLAG_OUTPUT) != 0;

  gpio_v2_line_request request{};  // With no direction, which keeps the line as it is.
  request.offsets[0] = info.offset;
  request.num_lines = 1;
  std::string_view("parvis").copy(request.consumer, sizeof request.consumer - 1);
  require(ioctl_(opened.get(), GPIO_V2_GET_LINE_IOCTL, &request) == 0);
  line_ = Descriptor(request.fd);
}

void GpioLine::require(bool done) const {
  if (done) return;
  const int error = errno;
  const std::string_view cause =
      error == ENOENT   ? "there is no such chip; 'gpiodetect' lists them"
      : error == ENOTTY ? "that is no GPIO chip"
      : error == EACCES ? "permission denied; join the group that owns the chip, often gpio"
      : error == EBUSY  ? "it is in use; 'gpioinfo' tells by what"
      : error == EINVAL ? "the chip has no such line; 'gpioinfo' lists them"
                        : std::strerror(error);
  throw DeviceError(fmt::format("cannot use {}: {}", name_, cause));
}

void GpioLine::make_output(bool high) {
  gpio_v2_line_config config{};
  config.flags = GPIO_V2_LINE_FLAG_OUTPUT;
  config.num_attrs = 1;
  config.attrs[0].attr.id = GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES;
  config.attrs[0].attr.values = high ? 1 : 0;
  config.attrs[0].mask = 1;
  require(ioctl_(line_.get(), GPIO_V2_LINE_SET_CONFIG_IOCTL, &config) == 0);
  output_ = true;
}

void GpioLine::make_input() {
  gpio_v2_line_config config{};
  config.flags = GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_BIAS_PULL_UP;
  require(ioctl_(line_.get(), GPIO_V2_LINE_SET_CONFIG_IOCTL, &config) == 0);
  output_ = false;
}

std::optional<bool> GpioLine::read() const noexcept {
  gpio_v2_line_values values{.bits = 0, .mask = 1};
  if (ioctl_(line_.get(), GPIO_V2_LINE_GET_VALUES_IOCTL, &values) != 0) return {};
  return (values.bits & 1) != 0;
}

bool GpioLine::write(bool high) noexcept {
  gpio_v2_line_values values{.bits = high ? 1U : 0U, .mask = 1};
  return ioctl_(line_.get(), GPIO_V2_LINE_SET_VALUES_IOCTL, &values) == 0;
}

}  // namespace parvis
