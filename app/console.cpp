#include "console.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <csignal>
#include <cstdio>
#include <mutex>
#include <thread>
#include <utility>

namespace parvis::app {
namespace {

std::atomic<bool> stop_asked{false};

class ErrorStream {
 public:
  static ErrorStream& get() {
    static ErrorStream stream;
    return stream;
  }

  void add(std::string_view text) {
    constexpr std::size_t kMaxQueued = 1 << 20;
    const std::scoped_lock lock(mutex_);
    if (queued_.size() + text.size() <= kMaxQueued) queued_ += text;
    changed_.notify_all();
  }

  void drain() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return queued_.empty() && !writing_; });
  }

 private:
  void write_until(const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    while (changed_.wait(lock, stop, [&] { return !queued_.empty(); })) {
      const std::string text = std::exchange(queued_, {});
      writing_ = true;
      lock.unlock();
      std::fwrite(text.data(), 1, text.size(), stderr);  // a closed terminal is no reason to stop
      lock.lock();
      writing_ = false;
      changed_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::string queued_;
  bool writing_ = false;
  std::jthread thread_{[this](const std::stop_token& stop) { write_until(stop); }};
};

}  // namespace

void say(std::string_view text) { ErrorStream::get().add(text); }

void finish_saying() { ErrorStream::get().drain(); }

// The thread starts here, or it might inherit the tick's real-time priority.
Console::Console() { ErrorStream::get(); }

Console::~Console() {
  erase_bar();
  finish_saying();
}

void Console::progress(std::string_view stage, double done) {
  static const bool on_terminal = isatty(STDERR_FILENO) != 0;
  const int percent = static_cast<int>(std::clamp(done, 0.0, 1.0) * 100);
  const std::scoped_lock lock(mutex_);
  const bool new_stage = stage != stage_;
  if (!new_stage && percent == percent_) return;
  stage_ = stage;
  percent_ = percent;
  if (on_terminal) {
    say(fmt::format("\r\033[K{} [{:<25}] {:3}%", stage, std::string(percent / 4, '#'), percent));
    bar_shown_ = true;
  } else if (new_stage) {
    say(fmt::format("{} ...\n", stage));
  }
}

void Console::warn(std::string_view message) {
  const std::scoped_lock lock(mutex_);
  erase_bar();
  say(fmt::format("warning: {}\n", message));
}

bool Console::interrupted() const {
  static std::once_flag installed;
  std::call_once(installed, [] {
    for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP}) {
      std::signal(number, [](int) { stop_asked = true; });
    }
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGTTOU, SIG_IGN);  // or writing from the background could suspend the tick
    std::signal(SIGXFSZ, SIG_IGN);
  });
  return stop_asked;
}

void Console::erase_bar() {
  if (bar_shown_) say("\r\033[K");
  bar_shown_ = false;
}

}  // namespace parvis::app
