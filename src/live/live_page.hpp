#pragma once

#include "cell/model/cell.hpp"
#include "cell/model/run_hook.hpp"

namespace parvis {

struct LiveOptions {
  std::string listen{};                  ///< HOST, PORT or HOST:PORT. By default loopback.
  std::vector<std::string> overrides{};  ///< Those that the cell was loaded with.
  /// Is given the page's address, once the run is about to start.
  std::function<void(const std::string& url)> announce{};
};

/// Serves the page on which a run is watched, stopped and steered. It keeps a reference to `cell`.
/// Throws InputError if it cannot listen.
[[nodiscard]] std::shared_ptr<RunHook> make_live_page(const Cell& cell, LiveOptions options);

}  // namespace parvis
