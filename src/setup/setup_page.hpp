#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "core/job_monitor.hpp"

namespace parvis {

struct SetupOptions {
  std::optional<std::string> cell{};  ///< A file, which need not exist, or a preset.
  std::string listen{};               ///< As for the live page.
  bool consented = false;             ///< A real robot may move without the page's asking.
  std::function<void(const std::string& url)> announce{};
};

/// Serves the page on which a cell is set up, until `console` is interrupted or the page says that
/// it is done. The robot is left holding. Returns the cell's file, if there is one by then.
std::optional<std::filesystem::path> serve_setup_page(const SetupOptions& options,
                                                      JobMonitor& console);

}  // namespace parvis
