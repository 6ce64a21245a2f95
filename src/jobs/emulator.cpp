#include "jobs/emulator.hpp"

#include <fmt/core.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/config/drive_config.hpp"
#include "cell/load/read_cell.hpp"
#include "jobs/emulated_world.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;
using Overrides = std::vector<std::string>;

// What drawing, compressing and sending add to a frame's delivery.
constexpr double kStreamDelay = 4 * kMs;

Overrides joined(Overrides first, const Overrides& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

// A folder that is the emulator's alone, and goes with it.
class ScratchFolder {
 public:
  ScratchFolder(fs::path path, Overwrite overwrite) : path_(std::move(path)) {
    std::error_code error;
    if (fs::exists(path_ / "cell.toml", error)) check_writable(path_ / "cell.toml", overwrite);
    if (fs::exists(path_, error) && !fs::is_empty(path_, error) && !fs::exists(mark(), error)) {
      throw InputError(fmt::format("{}: is not empty; give --out a new folder", path_.string()));
    }
    fs::create_directories(path_, error);
    if (error) throw InputError(fmt::format("{}: {}", path_.string(), error.message()));
    write_file(mark(), "The cell here holds only while 'parvis emulate' runs.\n",
               Overwrite::kAllow);
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  ~ScratchFolder() {
    std::error_code ignored;
    for (const fs::path& file : own_) fs::remove(file, ignored);
    fs::remove(mark(), ignored);
    fs::remove(path_, ignored);  // unless the user has put something there
  }

  // Notes the files that `write` makes, and the cell, as ours.
  void fill(const std::function<void(const fs::path&)>& write) {
    const std::vector<fs::path> before{fs::directory_iterator(path_), {}};
    write(path_);
    for (const fs::path& file : fs::directory_iterator(path_)) {
      if (std::ranges::count(before, file) == 0) own_.push_back(file);
    }
  }

 private:
  fs::path mark() const { return path_ / "README.txt"; }

  fs::path path_;
  std::vector<fs::path> own_{path_ / "cell.toml"};
};

}  // namespace

EmulatorVerdict emulate(const EmulatorOptions& options, JobMonitor& monitor,
                        const std::function<void(const EmulatorAddresses&)>& ready) {
  const auto load = [&](const Overrides& more) {
    return Settings::load(options.cell, joined(options.overrides, more));
  };
  const Settings given = load({});
  if (given.root().has("robots")) given.root().fail("robots", "the emulator serves one robot");
  const Section drive = given.root().section("drive");
  const std::vector<std::string> cameras = given.root().section("cameras").section_names();
  EmulatorAddresses addresses{options.folder / "cell.toml", read_drive_type(drive), {}, {}};
  if (addresses.drive_type == "sim") addresses.drive_type = "link";
  const bool udp = options.udp ||
                   (addresses.drive_type == "link" && drive.text("port", "").starts_with("udp://"));
  if (udp && addresses.drive_type != "link") throw InputError("--udp is for drive.type = \"link\"");

  // The cell twice: as the simulator builds it, and as a host meets it.
  Overrides simulated{"drive.type=sim"};
  Overrides real{"drive.type=" + addresses.drive_type};
  std::vector<MjpegServer> streams(cameras.size());
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    simulated.push_back(fmt::format("cameras.{}.source=sim", cameras[i]));
    simulated.push_back(fmt::format("cameras.{}.delay_ms=0", cameras[i]));
    simulated.push_back(fmt::format("cameras.{}.remote=false", cameras[i]));
    if (given.root().section("cameras").section(cameras[i]).flag("remote", false)) {
      addresses.remote_cameras.push_back(cameras[i]);
    }
    real.push_back(fmt::format("cameras.{}.source={}", cameras[i], streams[i].url()));
    addresses.cameras.emplace_back(cameras[i], streams[i].url());
  }
  Endpoint endpoint =
      udp ? serve_udp() : serve_terminal(drive.integer("baud", {1200, 12e6}, kDefaultBaud));
  addresses.port = endpoint.address;
  real.push_back("drive.port=" + endpoint.address);
  const DriveOptions device = *read_cell(load(real)).drive();
  Cell world = read_cell(load(joined(simulated, {"drive.mode=" + name_of(device.mode)})));

  std::vector<Fault> faults;
  for (const std::string& text : options.faults) {
    faults.push_back(parse_fault(text, static_cast<int>(device.motors.size()), cameras));
    if (faults.back().kind == FaultKind::kNan && device.type == DriveType::kDynamixel) {
      throw InputError(fmt::format("--fault {}: a Dynamixel's readings are whole numbers", text));
    }
  }

  // What a user would have measured: the motors' lag, each camera's delay, and the views.
  if (device.mode != DriveMode::kTorque) {
    world.robots.front().model.lag = world.rig->robots.front().motor.lag;
    real.push_back(fmt::format("drive.lag_ms={:g}", world.model().lag / kMs));
  }
  for (const SimCameraSpec& camera : world.rig->cameras) {
    const double delay = (camera.min_delivery + camera.max_delivery) / 2 + kStreamDelay;
    real.push_back(fmt::format("cameras.{}.delay_ms={:g}", camera.name, delay / kMs));
    real.push_back(
        fmt::format("cameras.{}.size_px=[{},{}]", camera.name, camera.width, camera.height));
  }
  ScratchFolder folder(options.folder, options.overwrite);
  if (!cameras.empty()) {
    world.views_file.reset();  // A real robot's would not fit the simulated cameras.
    const std::string views = obtain_views(world, monitor);
    folder.fill(
        [&](const fs::path& in) { write_file(in / "views.json", views, Overwrite::kAllow); });
    real.push_back("calibration.views=" + (options.folder / "views.json").string());
  }
  folder.fill([&](const fs::path& in) { read_cell(load(real)).settings.save_resolved(in); });

  bool announced = false;
  return run_emulated_world(world, device, FaultPlan(faults), *endpoint.port, streams,
                            [&](double seconds) {
                              const bool interrupted = monitor.interrupted();
                              if (!std::exchange(announced, true)) ready(addresses);
                              return !interrupted && seconds < options.duration.value_or(1e9);
                            });
}

}  // namespace parvis
