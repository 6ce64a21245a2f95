#include "jobs/found_devices.hpp"

#include <algorithm>
#include <fstream>

#include "cell/settings/settings.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> sorted_entries(const fs::path& folder) {
  std::error_code ignored;
  std::vector<fs::path> entries{fs::directory_iterator(folder, ignored), {}};
  std::ranges::sort(entries);
  return entries;
}

std::string first_line_of(const fs::path& file) {
  std::ifstream stream(file);
  std::string line;
  std::getline(stream, line);
  return line;
}

// A device's number changes with the order of plugging in; its link in `links` does not.
std::string lasting_path(const fs::path& root, const fs::path& links, const fs::path& device) {
  std::error_code ignored;
  for (const fs::path& link : sorted_entries(root / links)) {
    if (fs::read_symlink(link, ignored).filename() == device) return "/" / links / link.filename();
  }
  return "/dev" / device;
}

void add_emulated_devices(FoundDevices& found) {
  const fs::path file = fs::path(kEmulatorFolder) / "cell.toml";
  std::error_code ignored;
  if (!fs::exists(file, ignored)) return;
  try {
    const Section root = Settings::load(file).root();
    const Section drive = root.section("drive");
    found.ports.push_back({drive.text("port"), "emulated " + drive.text("type") + " drive"});
    for (const std::string& name : root.section("cameras").section_names()) {
      found.cameras.push_back(
          {root.section("cameras").section(name).text("source"), "emulated camera " + name});
    }
  } catch (const InputError&) {
    return;  // the folder is somebody else's
  }
}

}  // namespace

FoundDevices find_devices(const fs::path& root) {
  constexpr const char* kCanHardwareType = "280";
  FoundDevices found;
  for (const fs::path& tty : sorted_entries(root / "sys/class/tty")) {
    const std::string name = tty.filename();
    if (!name.starts_with("ttyACM") && !name.starts_with("ttyUSB")) continue;
    const std::string product =
        first_line_of(tty / (name[3] == 'A' ? "device/../product" : "device/../../product"));
    found.ports.push_back(
        {lasting_path(root, "dev/serial/by-id", name), product.empty() ? name : product});
  }
  for (const fs::path& interface : sorted_entries(root / "sys/class/net")) {
    if (first_line_of(interface / "type") == kCanHardwareType) {
      found.ports.push_back({interface.filename(), "CAN interface"});
    }
  }
  for (const fs::path& video : sorted_entries(root / "sys/class/video4linux")) {
    // A webcam's second node has only metadata. Two webcams of one make share a link by id.
    if (first_line_of(video / "index") != "0") continue;
    found.cameras.push_back({"/dev" / video.filename(), first_line_of(video / "name")});
  }
  add_emulated_devices(found);
  return found;
}

}  // namespace parvis
