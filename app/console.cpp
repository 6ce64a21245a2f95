#include "console.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <mutex>

namespace parvis::app {
namespace {

std::atomic<bool> stop_asked{false};

// Unlike fmt::print this does not throw: a closed terminal must not abort a stop.
void say(const std::string& text) { std::fputs(text.c_str(), stderr); }

}  // namespace

Console::~Console() { erase_bar(); }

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
    std::signal(SIGXFSZ, SIG_IGN);
  });
  return stop_asked;
}

void Console::erase_bar() {
  if (bar_shown_) say("\r\033[K");
  bar_shown_ = false;
}

}  // namespace parvis::app
