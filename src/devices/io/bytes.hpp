#pragma once

#include <bit>
#include <cstdint>
#include <span>

#include "parvis/core/fixed_vector.hpp"

namespace parvis {

using Bytes = std::span<const std::uint8_t>;

/// Room for all that a drive sends at once.
using ByteBuffer = FixedVector<std::uint8_t, 320>;

inline void append(ByteBuffer& buffer, Bytes bytes) noexcept {
  for (const std::uint8_t byte : bytes) buffer.push_back(byte);
}

/// Appends the low `size` bytes of `value`, least first.
template <typename Buffer>
void put(Buffer& buffer, std::int64_t value, std::size_t size = 1) noexcept {
  for (std::size_t i = 0; i < size; ++i) {
    buffer.push_back(static_cast<std::uint8_t>(value >> (8 * i)));
  }
}

template <typename Buffer>
void put_float(Buffer& buffer, double value) noexcept {
  put(buffer, std::bit_cast<std::uint32_t>(static_cast<float>(value)), 4);
}

/// The little-endian number in `size` bytes from `offset`; `size` is 1 to 4.
[[nodiscard]] inline std::uint32_t get(Bytes bytes, std::size_t offset, std::size_t size) noexcept {
  std::uint32_t value = 0;
  for (std::size_t i = 0; i < size; ++i) value |= std::uint32_t{bytes[offset + i]} << (8 * i);
  return value;
}

/// Likewise, in two's complement.
[[nodiscard]] inline int get_signed(Bytes bytes, std::size_t offset, std::size_t size) noexcept {
  const std::size_t spare = 32 - 8 * size;
  return static_cast<std::int32_t>(get(bytes, offset, size) << spare) >> spare;
}

[[nodiscard]] inline double get_float(Bytes bytes, std::size_t offset) noexcept {
  return std::bit_cast<float>(get(bytes, offset, 4));
}

}  // namespace parvis
