#include "devices/drives/belt_counter.hpp"

#include <charconv>

#include "core/text.hpp"

namespace parvis {

bool BeltCounter::take(std::uint8_t byte) noexcept {
  if (byte != '\n' && byte != '\r') {
    if (length_ < line_.size()) line_[length_++] = static_cast<char>(byte);
    return false;
  }
  const std::size_t length = std::exchange(length_, 0);
  const std::string_view text = trim({line_.data(), length});
  std::int64_t count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (length == line_.size() || error != std::errc() || end != text.data() + text.size())
    return false;

  const auto low_bits = static_cast<std::uint16_t>(count);
  total_ += static_cast<std::int16_t>(low_bits - last_.value_or(low_bits));
  last_ = low_bits;
  return true;
}

std::optional<std::int64_t> BeltCounter::poll() noexcept {
  constexpr int kMaxReads = 4;
  bool fresh = false;
  for (int reads = 0; reads < kMaxReads; ++reads) {
    const Bytes bytes = port_->receive(port_->now());
    if (bytes.empty()) break;
    for (const std::uint8_t byte : bytes) fresh = take(byte) || fresh;
  }
  return fresh ? std::optional(total_) : std::nullopt;
}

}  // namespace parvis
