// `calibrate belt`: a pick's camera, by marks that the cup touches.

#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include "cell/calibrate/led_delay.hpp"
#include "cell/calibrate/touch_calibration.hpp"
#include "cell/config/cell_editor.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/setups/pick_setup.hpp"
#include "command.hpp"
#include "consent.hpp"
#include "console.hpp"
#include "core/text.hpp"
#include "jobs/jogger.hpp"
#include "tasks/pick/pick_options.hpp"

namespace parvis::app {
namespace {

constexpr const char* kBeltSteps =
    "Lay a zigzag of some 16 flat, round marks on the belt, 35 mm apart. Run it until the first "
    "are\n"
    "in reach and others still in view, and stop it. Put the cup on each in turn, the leading one\n"
    "first, and type 'touch': 5 at least, better 8. The belt may move on between touches.\n";
constexpr const char* kTableSteps =
    "Clear the table and type 'look'. Then, for 12 places all over it: lay a flat, round mark, "
    "type\n"
    "'look', put the cup on it, and type 'touch'. 'look' takes the robot out of the way.\n";
constexpr const char* kTouchOrders =
    "Type: x, y or z and the millimetres to move, such as 'x 20 z -2'; touch; undo; look; bin "
    "NAME, with\n"
    "the cup where it is to let go; done.\n";

/// A person at the terminal, with the robot under the Guard all the while.
class TouchSession {
 public:
  TouchSession(const Cell& cell, CellIoOptions options, JobMonitor& monitor)
      : cell_(cell), pick_(*pick_options(cell)), calibration_(cell) {
    options.selection = mark_finder(cell);
    io_ = open_cell_io(cell, options, monitor);
    mover_.emplace(cell, *io_, monitor);
    stand_clear();
    const NamedTime delay = measure_led_delay(cell, *mover_, monitor);
    if (delay.fit.rejection.empty()) {
      keys_.emplace_back(delay.key, fmt::format("{:.1f}", delay.fit.seconds / kMs));
    } else {
      monitor.warn(fmt::format("{} stays as it is: {}", delay.key, delay.fit.rejection));
    }
  }

  KeyValues run() {
    say(std::string(calibration_.on_belt() ? kBeltSteps : kTableSteps) + kTouchOrders);
    while (true) {
      const std::string line = next_line();
      try {
        if (line == "done") return finish();
        obey(line);
      } catch (const JobError& error) {
        if (input_ended_) throw;
        say(fmt::format("Not done: {}\n", error.what()));
      }
      const Eigen::Vector3d mm = tip() / kMm;
      say(fmt::format("{} marks seen, {} touched. The cup is at ({:.1f}, {:.1f}, {:.1f}) mm.\n",
                      calibration_.marks(), calibration_.touches(), mm.x(), mm.y(), mm.z()));
    }
  }

 private:
  [[nodiscard]] const RobotState& state() const { return *mover_->joints().state(); }
  [[nodiscard]] Eigen::Vector3d tip() const { return state().pose.head<3>() + pick_.cup; }

  void watch(double seconds) {
    mover_->wait(seconds, [&](const Inputs& inputs) {
      calibration_.see({inputs.sightings.begin(), inputs.sightings.end()}, mover_->picture_size(0));
    });
  }

  // The end of the input counts as "done".
  std::string next_line() {
    while (typed_.find('\n') == std::string::npos && !input_ended_) {
      watch(0.05);
      pollfd input{STDIN_FILENO, POLLIN, 0};
      if (poll(&input, 1, 0) <= 0) continue;
      std::array<char, 1024> bytes{};
      const ssize_t size = read(STDIN_FILENO, bytes.data(), bytes.size());
      input_ended_ = size <= 0 || typed_.size() > bytes.size();
      if (!input_ended_) typed_.append(bytes.data(), size);
    }
    if (typed_.empty()) return "done";
    const std::size_t end = std::min(typed_.find('\n'), typed_.size());
    const std::string line(trim(std::string_view(typed_).substr(0, end)));
    typed_.erase(0, end + 1);
    return line;
  }

  void move_to(const Eigen::Vector3d& p_BT) {
    const Pose goal = cell_.robot().mechanism->pose_at(p_BT);
    if (const std::string why = why_out_of_bounds(cell_.model(), goal); !why.empty())
      throw JobError(why);
    if (!mover_->move_to(goal)) throw JobError("the Guard does not let the robot get there");
    goal_ = p_BT;
  }

  void stand_clear() { move_to(pick_.table ? pick_.table->look : cell_.robot().work_box.centre); }

  void jog(const std::vector<std::string_view>& words) {
    Eigen::Vector3d way = Eigen::Vector3d::Zero();
    for (std::size_t i = 0; i < words.size(); i += 2) {
      const auto axis =
          words[i].size() == 1 ? std::string_view("xyz").find(words[i]) : std::string_view::npos;
      const auto mm = i + 1 < words.size() ? parse_number(words[i + 1]) : std::nullopt;
      if (axis == std::string_view::npos || !mm) throw JobError(std::string(trim(kTouchOrders)));
      way[static_cast<int>(axis)] += *mm * kMm;
    }
    move_to(goal_ + way);
  }

  void obey(const std::string& line) {
    constexpr double kGlance = 0.7;
    const std::vector<std::string_view> words = split(line, ' ');
    if (line.empty()) return;
    if (line == "undo") return calibration_.undo();
    if (line == "touch") {
      watch(kGlance);
      return calibration_.touch(state().position);
    }
    if (line == "look") {
      const double above = std::max(goal_.z(), cell_.robot().work_box.centre.z());
      move_to({goal_.x(), goal_.y(), above});
      stand_clear();
      watch(kGlance);
      return calibration_.look();
    }
    if (words.size() != 2 || words[0] != "bin") return jog(words);
    if (std::ranges::count(pick_.bins, words[1], &PickBin::name) == 0)
      throw JobError("there is no such bin");
    const Eigen::Vector3d mm = tip() / kMm;
    keys_.emplace_back(fmt::format("task.bins.{}.position_mm", words[1]),
                       fmt::format("[{:.1f}, {:.1f}, {:.1f}]", mm.x(), mm.y(), mm.z()));
  }

  // A fit that is rejected leaves all touches in place, for `undo`.
  KeyValues finish() {
    const SurfaceFit fit = calibration_.fit();
    if (!fit.rejection.empty()) throw JobError("the calibration is rejected: " + fit.rejection);
    std::ranges::copy(surface_keys(fit), std::back_inserter(keys_));
    return keys_;
  }

  const Cell& cell_;
  const PickOptions& pick_;
  TouchCalibration calibration_;
  std::unique_ptr<CellIo> io_;
  std::optional<CalibrationMover> mover_;
  Eigen::Vector3d goal_ = Eigen::Vector3d::Zero();
  std::string typed_;
  bool input_ended_ = false;
  KeyValues keys_;
};

class CalibrateBelt final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.required("-o,--out", out_, "The new cell file");
    arguments.optional("--seed", seed_, "The simulator's seed; the same as sim.seed");
    declare_consent(arguments, io_);
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& console) override {
    if (seed_) cell_.overrides.push_back(fmt::format("sim.seed={}", *seed_));
    check_writable(out_, overwrite_);
    const Settings settings = Settings::load(cell_.name, cell_.overrides);
    const Cell cell = read_cell(settings);
    check(cell);
    CellEditor editor(settings, cell_.overrides, std::filesystem::path(out_).parent_path());
    const KeyValues keys =
        cell.simulated_drive() ? rehearsed(cell, console) : TouchSession(cell, io_, console).run();
    for (const auto& [key, value] : keys) editor.set(key, value);
    write_file(out_, editor.text(), overwrite_);
    return describe(keys);
  }

 private:
  static void check(const Cell& cell) {
    const Section& root = cell.settings.root();
    const PickOptions* pick = pick_options(cell);
    if (pick == nullptr) root.section("task").fail("type", "this calibration is for \"pick\"");
    if (pick->has_mark)
      root.section("calibration").fail("method", "must be \"touch\" for this calibration");
    if (!cell.simulated_drive()) return;
    if (!cell.cameras.front().simulated()) {
      root.fail("cameras", "a simulated robot cannot touch what a real camera sees");
    }
    if (root.section("calibration").has("surface")) {
      root.section("calibration")
          .fail("surface", "is there already; take it out to calibrate the simulator again");
    }
  }

  static KeyValues rehearsed(const Cell& cell, JobMonitor& monitor) {
    KeyValues keys;
    for (const std::string& assignment : cell.task->rehearse_setup(cell, monitor)) {
      const std::size_t equals = assignment.find('=');
      keys.emplace_back(assignment.substr(0, equals), assignment.substr(equals + 1));
    }
    return keys;
  }

  [[nodiscard]] Reply describe(const KeyValues& keys) const {
    Reply reply{"", {{"status", "done"}, {"file", out_}, {"delay_ms", nullptr}}};
    for (const auto& [key, value] : keys) {
      const std::string name = key.substr(key.rfind('.') + 1);
      if (name == "delay_ms" || key.starts_with("calibration.surface."))
        reply.json[name] = Json::parse(value);
    }
    const auto number = [&](const char* name) { return reply.json[name].get<double>(); };
    reply.text = fmt::format(
        "The surface is at z = {:.1f} mm under the robot's centre, and runs at {:.2f}°.\n",
        number("z_mm"), number("direction_deg"));
    if (!reply.json["delay_ms"].is_null()) {
      reply.text += fmt::format("The camera's stamps are {:.0f} ms late.\n", number("delay_ms"));
    }
    reply.text += fmt::format(
        "Held-out error of a touch: {:.2f} mm RMS along the surface, {:.2f} mm in height.\nWrote "
        "{}\n",
        number("error_mm"), number("height_error_mm"), out_);
    return reply;
  }

  CellArgument cell_;
  std::string out_;
  std::optional<int> seed_;
  Overwrite overwrite_{};
  CellIoOptions io_;
};

const Registered<CalibrateBelt> kCalibrateBelt(
    {"calibrate belt", "Hand-eye calibration for a conveyor or table, by touching marks",
     "parvis calibrate belt delta-sort -o calibrated.toml"});

}  // namespace
}  // namespace parvis::app
