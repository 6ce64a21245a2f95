#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>

#include "devices/io/port.hpp"

namespace parvis {

/// A belt's encoder behind a serial line, on which its count comes as text: a whole number and a
/// line end, again and again. The count may be signed and may wrap at 16 bits or more.
class BeltCounter {
 public:
  explicit BeltCounter(std::unique_ptr<Port> port) : port_(std::move(port)) {}

  /// The counts since the first line, if a new line has come. It neither waits nor allocates.
  [[nodiscard]] std::optional<std::int64_t> poll() noexcept;

 private:
  /// Returns whether `byte` ended a line that is a count.
  bool take(std::uint8_t byte) noexcept;

  std::unique_ptr<Port> port_;
  std::array<char, 24> line_{};
  std::size_t length_ = line_.size();  // as if too long: the first line may lack its start
  std::optional<std::uint16_t> last_;
  std::int64_t total_ = 0;
};

}  // namespace parvis
