#include "jobs/emulator.hpp"

#include <sys/stat.h>

#include <fmt/core.h>

#include "cell/calibrate/cell_views.hpp"
#include "cell/drives/drive_config.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/model/task_setup.hpp"
#include "core/text.hpp"
#include "devices/types/drive_types.hpp"
#include "jobs/emulated_world.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

namespace fs = std::filesystem;
using Overrides = std::vector<std::string>;

// What drawing, compressing and sending add to a frame's delivery.
constexpr double kStreamDelay = 4 * kMs;

Settings load_with(const EmulatorOptions& options, const Overrides& more) {
  Overrides all = options.overrides;
  all.insert(all.end(), more.begin(), more.end());
  return Settings::load(options.cell, all);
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
  std::vector<fs::path> own_{path_ / "cell.toml", path_ / "user", path_ / "scene.json"};
};

// The far ends of the lines that a host will open.
struct EmulatedDevices {
  DriveOptions drive;
  Endpoint endpoint;
  std::vector<std::string> cameras;
  std::vector<MjpegServer> streams;
  std::vector<Fault> faults{};
  std::optional<Endpoint> gripper{};
  Overrides gripper_keys{};
};

Overrides pointing_at(const DriveType& type, const Endpoint& endpoint) {
  return {fmt::format("drive.type={}", type.name), "drive.port=" + endpoint.address};
}

// A gripper with a line of its own gets a terminal. A serial relay stands in for a GPIO line.
void serve_gripper(const Section& root, EmulatedDevices& devices) {
  if (!root.has("gripper")) return;
  const Section gripper = root.section("gripper");
  const std::string type = lower_case(gripper.text("type"));
  if (lower_case(gripper.text("sensor", "none")) == "gpio")
    devices.gripper_keys.emplace_back("gripper.sensor=none");
  const bool relay = type == "gpio" || type == "serial";
  if (relay) devices.gripper_keys.emplace_back("gripper.type=serial");
  const bool shared =
      type == "link" ? devices.drive.type->tool_output : devices.drive.type->bus_servo;
  if (!relay && shared && !gripper.has("port")) return;
  devices.gripper =
      serve_terminal(gripper.integer("baud", {1200, 12e6}, relay ? 9600 : kDefaultBaud));
  devices.gripper_keys.push_back("gripper.port=" + devices.gripper->address);
}

// Step 1: what the cell's drive and cameras are, served on this machine.
EmulatedDevices serve_devices(const EmulatorOptions& options, const Section& root) {
  if (root.has("robots")) root.fail("robots", "the emulator serves one robot");
  const Section drive = root.section("drive");
  const DriveType& given = read_drive_type(drive);
  if (given.source == DriveSource::kUser) drive.fail("type", "a custom drive cannot be emulated");
  const DriveType& type = given.source == DriveSource::kDevice ? given : drive_type("link");
  if (options.udp && !type.ports.udp) throw InputError("--udp is for drive.type = \"link\"");
  const bool udp = options.udp || (type.ports.udp && drive.text("port", "").starts_with("udp://"));
  Endpoint endpoint =
      udp ? serve_udp() : serve_terminal(drive.integer("baud", {1200, 12e6}, kDefaultBaud));

  const Settings served = load_with(options, pointing_at(type, endpoint));
  const std::vector<std::string> cameras = root.section("cameras").section_names();
  EmulatedDevices devices{read_drive_options(served.root().section("drive"), type,
                                             read_robot_config(served.root().section("robot"))),
                          std::move(endpoint), cameras, std::vector<MjpegServer>(cameras.size())};
  for (const std::string& text : options.faults) {
    const Fault fault = parse_fault(text, static_cast<int>(devices.drive.motors.size()), cameras);
    if (is_special(fault.kind) && !type.can_suffer(devices.drive, fault.kind)) {
      throw InputError(fmt::format("--fault {}: this drive cannot have that fault", text));
    }
    devices.faults.push_back(fault);
  }
  serve_gripper(root, devices);
  return devices;
}

// Step 2: the same cell as the simulator builds it, with its motors' true lag.
Cell read_world(const EmulatorOptions& options, const EmulatedDevices& devices) {
  Overrides simulated{"drive.type=sim", "drive.mode=" + name_of(devices.drive.mode)};
  for (const std::string& camera : devices.cameras) {
    for (const char* setting : {"source=sim", "delay_ms=0", "remote=false"}) {
      simulated.push_back(fmt::format("cameras.{}.{}", camera, setting));
    }
  }
  Cell world = read_cell(load_with(options, simulated));
  if (devices.drive.mode != DriveMode::kTorque && !world.robots.front().board) {
    world.robots.front().model.lag = world.rig->robots.front().motor.lag;
  }
  world.views_file.reset();  // A real robot's would not fit the simulated cameras.
  return world;
}

// What the ready firmware adds to the motors' own lag. A servo's pulse is half a period old on
// average.
double board_lag(const DriveOptions& drive) {
  if (drive.arms() == MotorKind::kMeasured) return 0;
  return kBoardLag + (drive.arms() == MotorKind::kHobbyServo ? 10 * kMs : 0);
}

// What the host's user would have measured: the motors' lag, each camera's delay, the views, and
// whatever else the task needs.
Overrides measured_keys(const EmulatorOptions& options, const EmulatedDevices& devices,
                        const Cell& world, ScratchFolder& folder, JobMonitor& monitor) {
  Overrides keys = world.task->rehearse_setup(world, monitor);
  if (devices.drive.mode != DriveMode::kTorque) {
    const double lag = world.rig->robots.front().motor.lag + board_lag(devices.drive);
    keys.push_back(fmt::format("drive.lag_ms={:g}", lag / kMs));
  }
  for (const SimCameraSpec& camera : world.rig->cameras) {
    const double delay = (camera.min_delivery + camera.max_delivery) / 2 + kStreamDelay;
    keys.push_back(fmt::format("cameras.{}.delay_ms={:g}", camera.name, delay / kMs));
  }
  if (!devices.cameras.empty() && (world.task->needs_views() || !world.task->type.looks)) {
    const std::string views = obtain_views(world, monitor);
    folder.fill(
        [&](const fs::path& in) { write_file(in / "views.json", views, Overwrite::kAllow); });
    keys.push_back("calibration.views=" + (options.folder / "views.json").string());
  }
  return keys;
}

// Step 3: the cell as a host meets it.
Cell write_host_cell(const EmulatorOptions& options, const EmulatedDevices& devices,
                     const Cell& world, ScratchFolder& folder, JobMonitor& monitor) {
  Overrides real =
      options.uncalibrated ? Overrides{} : measured_keys(options, devices, world, folder, monitor);
  std::ranges::copy(pointing_at(*devices.drive.type, devices.endpoint), std::back_inserter(real));
  real.insert(real.end(), devices.gripper_keys.begin(), devices.gripper_keys.end());
  for (std::size_t i = 0; i < devices.cameras.size(); ++i) {
    const SimCameraSpec& camera = world.rig->cameras[i];
    real.push_back(fmt::format("cameras.{}.source={}", camera.name, devices.streams[i].url()));
    real.push_back(
        fmt::format("cameras.{}.size_px=[{},{}]", camera.name, camera.width, camera.height));
  }
  Cell host = read_cell(load_with(options, real));
  folder.fill([&](const fs::path& in) { host.settings.save_resolved(in); });
  return host;
}

EmulatorAddresses addresses_in(const Cell& host, const fs::path& folder) {
  EmulatorAddresses addresses{
      folder / "cell.toml", std::string(host.drive()->type->name), host.drive()->port, {}};
  for (const CameraConfig& camera : host.cameras) {
    addresses.cameras.emplace_back(camera.name, camera.source);
    if (camera.remote) addresses.remote_cameras.push_back(camera.name);
  }
  return addresses;
}

}  // namespace

EmulatorVerdict emulate(const EmulatorOptions& options, JobMonitor& monitor,
                        const std::function<void(const EmulatorAddresses&)>& ready) {
  EmulatedDevices devices = serve_devices(options, load_with(options, {}).root());
  const Cell world = read_world(options, devices);
  ScratchFolder folder(options.folder, options.overwrite);
  const Cell host = write_host_cell(options, devices, world, folder, monitor);

  if (options.uncalibrated && mkfifo((options.folder / "user").c_str(), S_IRUSR | S_IWUSR) != 0 &&
      errno != EEXIST) {
    throw InputError(
        fmt::format("{}: cannot hold a FIFO; give --out another folder", options.folder.string()));
  }

  bool announced = false;
  const auto go_on = [&](double seconds) {
    const bool interrupted = monitor.interrupted();
    if (!std::exchange(announced, true)) ready(addresses_in(host, options.folder));
    return !interrupted && (!options.duration || seconds < *options.duration);
  };
  const EmulatedPorts ports{*devices.endpoint.port,
                            devices.gripper ? devices.gripper->port.get() : nullptr,
                            devices.streams, options.uncalibrated ? options.folder : fs::path()};
  return run_emulated_world(world, host.robots.front(), FaultPlan(devices.faults), ports, go_on,
                            monitor);
}

}  // namespace parvis
