#include "setup/setup_page.hpp"

#include "core/text.hpp"
#include "devices/io/port.hpp"
#include "jobs/firmware.hpp"
#include "jobs/found_devices.hpp"
#include "live/replies.hpp"
#include "live/scene_json.hpp"
#include "setup/setup_desk.hpp"
#include "setup/simulated_scene.hpp"

namespace parvis {

std::span<const EmbeddedFile> setup_assets();

namespace {

using namespace std::chrono_literals;
using nlohmann::json;

json devices_json() {
  const FoundDevices found = find_devices();
  json all{{"ports", json::array()}, {"cameras", json::array()}};
  for (const auto& [address, name] : found.ports)
    all["ports"].push_back({{"address", address}, {"name", name}});
  for (const auto& [address, name] : found.cameras)
    all["cameras"].push_back({{"address", address}, {"name", name}});
  for (const auto& [name, summary] : firmware_boards())
    all["boards"].push_back({{"address", name}, {"name", summary}});
  return all;
}

// web/src/setup/protocol.ts describes what it answers.
class SetupPage {
 public:
  SetupPage(const SetupOptions& options, JobMonitor& console) : desk_(options.cell, console) {
    desk_.consented = options.consented;
    for (SetupOrders orders :
         {cell_orders(), motor_orders(), sight_orders(), touch_orders(), run_orders()})
      orders_.merge(orders);
    server_.emplace(options.listen, [this](const HttpRequest& request) { return answer(request); });
  }

  [[nodiscard]] std::string url() const { return server_->url(); }
  [[nodiscard]] bool finished() const { return finished_; }
  [[nodiscard]] SetupDesk& desk() { return desk_; }

 private:
  HttpReply answer(const HttpRequest& request) {
    if (request.name.starts_with("live/")) {
      const auto run = desk_.run.load();
      if (!run) return {404, "text/plain", "No run has been started."};
      return run->page->answer({request.post, request.name.substr(5), request.query, request.body});
    }
    if (request.post) return answer_order([&] { return obey(request); });
    if (request.name == "news") return news(request);
    if (request.name == "cell") return as_reply(desk_.summary.load()->cell);
    if (request.name == "devices") return as_reply(devices_json());
    if (request.name == "presets") return as_reply(starting_points());
    return asset_named(setup_assets(), request.name.empty() ? "index.html" : request.name);
  }

  std::string obey(const HttpRequest& request) {
    const std::string& name = request.name;
    if (name == "stop") {
      desk_.bench.stop();
    } else if (name == "let-go") {
      desk_.bench.let_go();
    } else if (name == "clear") {
      desk_.bench.clear();
      desk_.needs_clearing = true;
    } else if (name == "consent") {
      desk_.consented = true;
    } else if (name == "done") {
      finished_ = true;
    } else if (const auto order = orders_.find(name); order != orders_.end()) {
      return carry_out(name, order->second, json::parse(request.body));
    } else {
      throw InputError("there is no such order");
    }
    return {};
  }

  std::string carry_out(const std::string& name, const SetupOrder& order, const json& details) {
    const bool beside_jobs =
        name == "hold" || name == "step" || name == "next-mark" || name == "hand";
    if (beside_jobs) return order(desk_, details);
    const std::scoped_lock lock(ordering_);
    // A jog that has just been let go of is about to end.
    for (int i = 0; i < 100 && desk_.bench.status().job == "jog"; ++i)
      std::this_thread::sleep_for(20ms);
    for (int i = 0; i < 250 && desk_.bench.status().job == "power"; ++i)
      std::this_thread::sleep_for(20ms);
    if (!desk_.bench.status().job.empty()) throw InputError("the robot is busy");
    return order(desk_, details);
  }

  // The simulator's cameras come and go with its robot, and nobody needs to be asked.
  void keep_simulator_running(const Workbench::Status& status, const SetupDesk::Summary& summary) {
    const std::unique_lock lock(ordering_, std::try_to_lock);
    if (!lock || !summary.robot || !summary.robot->simulated() || status.on ||
        !status.job.empty() || !status.stopped.empty() || real_now() < next_start_) {
      return;
    }
    next_start_ = real_now() + 1s;
    std::ignore = answer_order([&] { return orders_.at("power")(desk_, json::object()); });
  }

  HttpReply news(const HttpRequest& request) {
    const Workbench::Status status = desk_.bench.status();
    const auto summary = desk_.summary.load();
    if (parameter(request, "moving") == "1") keep_simulator_running(status, *summary);
    json message{{"file", desk_.draft.file().string()},
                 {"revision", summary->revision},
                 {"results", desk_.results.to_json()},
                 {"consented", desk_.consented.load()},
                 {"job", status.job},
                 {"stage", status.stage},
                 {"done", status.done},
                 {"on", status.on},
                 {"stopped", status.stopped},
                 {"refusal", status.refusal},
                 {"skippedS", status.skipped},
                 {"hasRun", desk_.run.load() != nullptr},
                 {"robot", nullptr},
                 {"touch", nullptr},
                 {"scene", nullptr}};
    if (const auto& robot = summary->robot) {
      const Mechanism& mechanism = *robot->model.mechanism;
      const bool known = status.robot && status.robot->tool &&
                         status.q.size() == mechanism.joint_count() &&
                         (status.on || !status.job.empty());
      RobotOutputs centred;
      centred.tool = mechanism.pose_at(robot->config.work_box.centre);
      message["robot"] = robot_json(*robot, known ? *status.robot : centred);
      message["robot"]["known"] = known;
      message["scene"] = robot->simulated() ? status.scene : emulated_scene(*robot);
    }
    if (const auto touching = desk_.touching.load()) message["touch"] = touch_json(*touching);
    const std::string pictures =
        desk_.cameras.report(message, parse_number(parameter(request, "after")));
    return {200, "application/octet-stream", json_text(message) + '\n' + pictures};
  }

  SetupDesk desk_;
  SetupOrders orders_;
  std::mutex ordering_;
  Time next_start_{};
  std::atomic<bool> finished_ = false;
  std::optional<HttpServer> server_;  // Last, so that it ends first.
};

}  // namespace

std::optional<std::filesystem::path> serve_setup_page(const SetupOptions& options,
                                                      JobMonitor& console) {
  std::ignore = console.interrupted();  // from now on Ctrl-C brakes first
  SetupPage page(options, console);
  SetupDesk& desk = page.desk();
  options.announce(page.url());
  for (bool last = false; !last;) {
    last = console.interrupted() || page.finished();
    std::this_thread::sleep_for(50ms);
    try {
      if (desk.draft.exists()) desk.results.save();
    } catch (const Error& error) {
      console.warn(error.what());
    }
  }
  return desk.draft.exists() ? std::optional(desk.draft.file()) : std::nullopt;
}

}  // namespace parvis
