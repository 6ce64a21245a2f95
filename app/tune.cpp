#include <fmt/core.h>

#include "calibration_output.hpp"
#include "cell/config/cell_editor.hpp"
#include "cell/load/read_cell.hpp"
#include "cell/model/cell.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "report/tuning_report.hpp"

namespace parvis::app {
namespace {

std::string drive_table(const CellRobot& robot) {
  return robot.name.empty() ? "drive" : "drives." + robot.name;
}

Json response_json(const StepResponse& response) {
  Json json;
  for (const ResponseFigure& figure : response_figures()) {
    json[figure.key] = response.*figure.value / figure.unit;
  }
  json["settles"] = response.steady;
  return json;
}

class Tune final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.cell(cell_);
    arguments.required("-o,--out", out_, "The new cell file");
    arguments.optional("--criterion", criterion_, "What to make least: ise, iae or itae (default)");
    arguments.optional("--overshoot", overshoot_, "The most, in percent of the step (default 10)");
    arguments.optional("--current", current_, "The most, in percent of the limit (default 90)");
    arguments.optional("--seed", seed_, "Of the search and the simulated robot (default sim.seed)");
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& console) override {
    const ResponseFigure& criterion = checked_options();
    check_writable(out_, overwrite_);
    const auto page_path = beside(out_, "", ".html", overwrite_);
    const Settings settings = Settings::load(cell_.name, cell_.overrides);
    const Cell cell = read_cell(settings, CellUse::kReplay);
    const Cell simulated = simulated_twin(cell);
    const TuningOptions options{criterion.value, overshoot_ / 100, current_ / 100,
                                static_cast<std::uint32_t>(seed_ ? *seed_ : simulated.seed)};

    CellEditor editor(settings, cell_.overrides, std::filesystem::path(out_).parent_path());
    Page page("Joint PID tuning", cell_.name);
    Reply reply{"", {{"criterion", lower_case(criterion_)}, {"robots", Json::array()}}};
    std::string rejection;
    for (std::size_t i = 0; i < cell.robots.size(); ++i) {
      const CellRobot& robot = cell.robots[i];
      if (!robot.model.torque) continue;
      const TuningResult result = tune_gains({robot.model, simulated.rig->robots[i]}, options,
                                             robot.named("Tuning"), console);
      if (!robot.name.empty()) page.heading(robot.name);
      add_tuning(page, *robot.model.torque, result, criterion);
      describe(robot, result, editor, reply);
      if (rejection.empty()) rejection = result.rejection;
    }
    page.write(page_path, overwrite_);
    if (rejection.empty()) write_file(out_, editor.text(), overwrite_);
    conclude(reply, rejection, out_, page_path);
    return reply;
  }

 private:
  [[nodiscard]] const ResponseFigure& checked_options() const {
    if (!(overshoot_ >= 0 && overshoot_ <= 100)) throw InputError("--overshoot must be 0 to 100");
    if (!(current_ >= 1 && current_ <= 100)) throw InputError("--current must be 1 to 100");
    if (seed_ && *seed_ < 0) throw InputError("--seed must not be negative");
    const std::vector<std::string> names{"ise", "iae", "itae"};
    const auto found = std::ranges::find(names, lower_case(criterion_));
    if (found == names.end()) {
      throw InputError(fmt::format("--criterion: no criterion '{}'; {}", criterion_,
                                   suggest(lower_case(criterion_), names)));
    }
    return response_figures()[found - names.begin()];
  }

  // The same cell with every drive simulated. Nothing real is opened, or moves.
  [[nodiscard]] Cell simulated_twin(const Cell& cell) const {
    if (std::ranges::none_of(cell.robots, [](const auto& r) { return bool(r.model.torque); })) {
      throw InputError(fmt::format(
          "{}: no drive takes torques, so there are no gains to tune; set {}.mode = \"torque\"",
          cell_.name, drive_table(cell.robots.front())));
    }
    std::vector<std::string> overrides = cell_.overrides;
    for (const CellRobot& robot : cell.robots)
      overrides.push_back(drive_table(robot) + ".type=sim");
    return read_cell(Settings::load(cell_.name, overrides));
  }

  static void describe(const CellRobot& robot, const TuningResult& result, CellEditor& editor,
                       Reply& reply) {
    const PidGains& was = robot.model.torque->gains;
    const PidGains& now = result.gains;
    Json json{{"name", robot.name},
              {"before", response_json(result.before)},
              {"after", response_json(result.after)},
              {"peak_sensitivity", result.sensitivity}};
    reply.text += fmt::format("{:24}{:>10}{:>10}\n", robot.name, "before", "after");
    for (const auto& [key, before, after] :
         {std::tuple("p_nm_rad", was.p[0], now.p[0]), std::tuple("i_nm_rad_s", was.i[0], now.i[0]),
          std::tuple("d_nm_s_rad", was.d[0], now.d[0]),
          std::tuple("filter_ms", was.filter / kMs, now.filter / kMs)}) {
      editor.set(fmt::format("{}.pid.{}", drive_table(robot), key), fmt::format("{:g}", after));
      json[key] = after;
      reply.text += fmt::format("{:24}{:>10}{:>10}\n", key, rounded(before), rounded(after));
    }
    for (const ResponseFigure& figure : response_figures()) {
      reply.text += fmt::format("{:24}{:>10}{:>10}\n", figure.label,
                                rounded(result.before.*figure.value / figure.unit),
                                rounded(result.after.*figure.value / figure.unit));
    }
    int settled = 0;
    for (const auto& [other, response] : result.checks) {
      json["checks"][other] = response_json(response);
      settled += response.steady ? 1 : 0;
    }
    if (!result.checks.empty()) {
      reply.text +=
          fmt::format("Settles on {} of {} simulated robots that differ from the model.\n", settled,
                      result.checks.size());
    }
    reply.json["robots"].push_back(json);
  }

  CellArgument cell_;
  std::string out_;
  std::string criterion_ = "itae";
  double overshoot_ = 10;
  double current_ = 90;
  std::optional<int> seed_;
  Overwrite overwrite_{};
};

const Registered<Tune> kTune({"tune", "Search for a torque drive's PID gains, on the simulator",
                              "parvis tune delta-torque -o tuned.toml"});

}  // namespace
}  // namespace parvis::app
