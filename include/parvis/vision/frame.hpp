#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "parvis/core/time.hpp"

namespace parvis {

/// A picture of 8-bit blue, green, red pixels. Copies share the pixels, which never change.
struct Frame {
  Time time{};  ///< The middle of the exposure, as well as the source knows it.
  int width = 0;
  int height = 0;
  std::size_t stride = 0;  ///< Bytes from one row to the next.
  std::shared_ptr<const std::uint8_t> pixels;
};

}  // namespace parvis
