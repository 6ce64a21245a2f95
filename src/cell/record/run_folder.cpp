#include "cell/record/run_folder.hpp"

#include <fmt/chrono.h>

#include "parvis/core/error.hpp"

namespace parvis {

namespace fs = std::filesystem;

namespace {

// Returns whether it is new.
bool make_folder(const fs::path& folder) {
  std::error_code error;
  if (folder.has_parent_path()) fs::create_directories(folder.parent_path(), error);
  const bool made = !error && fs::create_directory(folder, error);
  if (error) {
    throw InputError(
        fmt::format("{}: cannot make the run folder: {}", folder.string(), error.message()));
  }
  return made;
}

}  // namespace

void check_run_folder(const fs::path& folder, Overwrite overwrite) {
  std::error_code error;
  if (!fs::exists(folder, error)) return;
  if (!fs::is_directory(folder, error)) {
    throw InputError(fmt::format("{}: is a file, but a run needs a folder", folder.string()));
  }
  if (overwrite == Overwrite::kRefuse && !fs::is_empty(folder, error)) {
    throw InputError(
        fmt::format("{}: is not empty; add --force to replace the run in it", folder.string()));
  }
}

fs::path make_run_folder(const std::optional<fs::path>& folder, const std::string& cell_name) {
  if (!folder) {
    const std::time_t now = std::time(nullptr);
    std::tm local{};
    localtime_r(&now, &local);
    const std::string stem =
        fmt::format("runs/{}-{:%Y%m%d-%H%M%S}", fs::path(cell_name).stem().string(), local);
    fs::path fresh = stem;
    for (int n = 2; !make_folder(fresh); ++n) fresh = fmt::format("{}-{}", stem, n);
    return fresh;
  }
  make_folder(*folder);
  std::error_code ignored;
  for (const char* result : {"summary.json", "report.html", "video.mp4", "attempts.csv"})
    fs::remove(*folder / result, ignored);
  for (const auto& entry : fs::directory_iterator(*folder / "snapshots", ignored)) {
    if (entry.path().extension() == ".jpg") fs::remove(entry, ignored);
  }
  return *folder;
}

bool holds_run(const fs::path& folder) {
  std::error_code ignored;
  return fs::exists(folder / "log.csv", ignored);
}

}  // namespace parvis
