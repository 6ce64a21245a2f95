#pragma once

#include <chrono>
#include <functional>
#include <thread>

namespace parvis::test {

/// Whether `holds` comes true within `patience`, by the wall clock.
inline bool soon(const std::function<bool()>& holds,
                 std::chrono::seconds patience = std::chrono::seconds(30)) {
  using Clock = std::chrono::steady_clock;
  for (const auto deadline = Clock::now() + patience; Clock::now() < deadline;) {
    if (holds()) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return false;
}

}  // namespace parvis::test
