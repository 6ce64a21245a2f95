#pragma once

#include <mutex>
#include <optional>

#include "core/ring.hpp"

namespace parvis {

/// Passes the newest value from any threads to one reader, which never locks, waits or allocates.
template <typename T>
class Mailbox {
 public:
  /// The value is lost if the reader has left many unread.
  void post(const T& value) {
    const std::scoped_lock lock(writing_);
    if (T* slot = ring_.vacant()) {
      *slot = value;
      ring_.push();
    }
  }

  /// Nothing unless one has come since the last call.
  [[nodiscard]] std::optional<T> take() noexcept {
    std::optional<T> newest;
    for (std::size_t i = 0; i < kCapacity && ring_.front() != nullptr; ++i, ring_.pop()) {
      newest = *ring_.front();
    }
    return newest;
  }

 private:
  static constexpr std::size_t kCapacity = 64;

  std::mutex writing_;
  Ring<T> ring_{kCapacity};
};

}  // namespace parvis
