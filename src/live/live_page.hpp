#pragma once

#include "cell/model/cell.hpp"
#include "cell/model/run_hook.hpp"
#include "live/http_server.hpp"

namespace parvis {

struct LiveOptions {
  std::string listen{};                  ///< HOST, PORT or HOST:PORT. By default loopback.
  std::vector<std::string> overrides{};  ///< Those that the cell was loaded with.
  /// Is given the page's address, once the run is about to start.
  std::function<void(const std::string& url)> announce{};
  bool has_server = true;  ///< If not, another page's server passes it its requests.
};

class LivePage : public RunHook {
 public:
  /// Any thread may ask.
  [[nodiscard]] virtual HttpReply answer(const HttpRequest& request) = 0;
  /// After the run, for the page to link to.
  virtual void offer_report(const std::filesystem::path& report) = 0;
};

/// Serves the page on which a run is watched, stopped and steered. It keeps a reference to `cell`.
/// Throws InputError if it cannot listen.
[[nodiscard]] std::shared_ptr<LivePage> make_live_page(const Cell& cell, LiveOptions options);

}  // namespace parvis
