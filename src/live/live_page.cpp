#include "live/live_page.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "cell/record/skeletons.hpp"
#include "cell/setups/teleop_setup.hpp"
#include "control/follow/laws.hpp"
#include "core/embedded.hpp"
#include "core/text.hpp"
#include "devices/io/port.hpp"
#include "live/http_server.hpp"
#include "live/live_state.hpp"
#include "live/replies.hpp"
#include "live/scene_json.hpp"
#include "live/target_drag.hpp"
#include "live/target_picker.hpp"
#include "parvis/core/error.hpp"

namespace parvis {

std::span<const EmbeddedFile> live_assets();

namespace {

using namespace std::chrono_literals;
using nlohmann::json;

constexpr Duration kSwitchTime = 100ms;  // sightings of the old target may still be on their way
constexpr Duration kTurnKept = 1s;       // for the page that steers, after its last skeleton
constexpr Duration kFarewell = 600ms;    // for open pages to hear of the end, and fetch the report

class ServedRun final : public LivePage {
 public:
  ServedRun(const Cell& cell, LiveOptions options)
      : cell_(cell),
        announce_(std::move(options.announce)),
        skeletons_(skeleton_source(cell)),
        state_(cell) {
    // A camera on another machine has its own detector.
    if (cell.task->type.follows && std::ranges::none_of(cell.cameras, &CameraConfig::remote)) {
      picker_.emplace(cell, std::move(options.overrides));
    }
    if (!options.has_server) return;
    server_.emplace(options.listen, [this](const HttpRequest& request) { return answer(request); });
  }

  void prepare(DetectorSelection& selection) override {
    if (!picker_) return;
    selection.target_detector = [this](int camera, const DetectorContext& context) {
      return picker_->make_detector(camera, context);
    };
  }

  void start(CellIo& io, const std::filesystem::path& /*run_folder*/) override {
    if (io.simulator() != nullptr && cell_.task->type.follows && cell_.rig->motion) {
      drag_.emplace(cell_, *io.simulator());
    }
    io_ = &io;
    if (announce_ && server_) announce_(server_->url());
  }

  void before_tick(Inputs& inputs) noexcept override {
    inputs.stop = stop_.exchange(false) || inputs.stop;
    inputs.clear = clear_.exchange(false) || inputs.clear;
    inputs.finish = finish_ || inputs.finish;
    if (const int law = law_.exchange(-1); law >= 0) inputs.law = law;
    if (const int picks = picker_ ? picker_->picks() : 0; std::exchange(picks_, picks) != picks) {
      switched_by_ = inputs.time + kSwitchTime;
    }
    inputs.new_target = inputs.new_target || inputs.time < switched_by_;
    if (drag_) drag_->step();
    if (wants_fault_text_.exchange(false)) {
      const std::unique_lock lock(fault_mutex_, std::try_to_lock);
      if (lock) fault_text_ = io_->fault_text();
    }
  }

  void after_tick(const Inputs& inputs, const Outputs& outputs,
                  const std::optional<GroundTruth>& /*truth*/,
                  const std::vector<AnnotatedFrame>& frames) override {
    state_.add(inputs, outputs, frames, drag_ ? &*drag_ : nullptr);
    // Only the control thread may ask the devices. That allocates, so it waits until all stands.
    if (outputs.stopped() && outputs.at_rest() && inputs.time >= next_fault_text_) {
      wants_fault_text_ = true;
      next_fault_text_ = inputs.time + 500ms;
    }
  }

  void finish() override { over_at_ = real_now(); }

  void summarize(nlohmann::ordered_json& summary) const override {
    if (picks_ > 0) summary["picked_hsv"] = to_string(*picker_->choice().spec.color);
  }

  [[nodiscard]] bool is_operator() const override { return true; }

  void offer_report(const std::filesystem::path& report) override {
    const std::scoped_lock lock(fault_mutex_);
    report_ = report;
    over_at_ = real_now();
  }

  HttpReply answer(const HttpRequest& request) override {
    if (request.post) return answer_order([&] { return obey(request); });
    if (request.name == "news") return state(request);
    if (request.name == "setup") return as_reply(setup());
    if (request.name == "report") return report_reply(report());
    return asset_named(live_assets(), request.name.empty() ? "index.html" : request.name);
  }

  ServedRun(const ServedRun&) = delete;
  ServedRun& operator=(const ServedRun&) = delete;
  ~ServedRun() override {
    if (watched_ && server_) std::this_thread::sleep_until(over_at_.load() + kFarewell);
  }

 private:
  [[nodiscard]] bool steered_from_page() const {
    return skeletons_ && skeletons_->kind == SkeletonSource::Kind::kBrowser;
  }

  [[nodiscard]] std::filesystem::path report() {
    const std::scoped_lock lock(fault_mutex_);
    return report_;
  }

  [[nodiscard]] json setup() const {
    json setup{{"cell", std::filesystem::path(cell_.settings.name()).filename().string()},
               {"task", cell_.task->type.name},
               {"drive", cell_.robots.front().drive_type->name},
               {"laws", json::array()},
               {"saveTo", picker_ ? json(picker_->file().filename().string()) : json()},
               {"skeleton", nullptr},
               {"inSetup", !server_}};
    if (skeletons_) setup["skeleton"] = steered_from_page() ? "browser" : "elsewhere";
    if (cell_.task->type.follows) {
      for (const NamedLaw& law : kLaws) setup["laws"].push_back(law.name);
    }
    state_.describe(setup);
    return setup;
  }

  [[nodiscard]] std::string fault_text() {
    const std::scoped_lock lock(fault_mutex_);
    return fault_text_;
  }

  HttpReply state(const HttpRequest& request) {
    watched_ = true;
    const TargetSpec target = picker_ ? picker_->choice().spec : cell_.target;
    const bool masked = parameter(request, "mask") == "1";
    json own{{"fault", fault_text()},
             {"over", over_at_.load() != Time{}},
             {"report", report().string()},
             {"dropped", skeletons_ && skeletons_->inbox ? skeletons_->inbox->dropped() : 0},
             {"target",
              {{"what", target.describe()},
               {"hasMask", target.color.has_value()},
               {"swatch", swatch_of(target.color)},
               {"picked", picker_ && picker_->picks() > 0}}}};
    std::string report =
        state_.report(std::move(own), parse_number(parameter(request, "after")).value_or(-1),
                      masked ? target.color : std::nullopt);
    if (report.empty()) return {503, "text/plain", "The run has not started yet."};
    return {200, "application/octet-stream", std::move(report)};
  }

  // Returns what to tell the operator. Throws an Error to refuse.
  std::string obey(const HttpRequest& request) {
    const std::string& name = request.name;
    if (name == "stop") {
      stop_ = true;
    } else if (name == "clear") {
      clear_ = true;
    } else if (name == "finish") {
      finish_ = true;
    } else if (name == "law" && cell_.task->type.follows) {
      switch_law(json::parse(request.body).at("law").get<std::string>());
    } else if (name == "drag" && drag_) {
      drag(json::parse(request.body));
    } else if (name == "skeleton" && steered_from_page()) {
      take_skeleton(request);
    } else if (name == "pick" && picker_) {
      pick(json::parse(request.body));
      return "that is the target now; the mask shows its colours in white";
    } else if (name == "save" && picker_) {
      picker_->save();
      return fmt::format("saved in {}", picker_->file().string());
    } else {
      throw InputError("this run takes no such order");
    }
    return {};
  }

  void switch_law(const std::string& name) {
    const auto* law = std::ranges::find(kLaws, name, &NamedLaw::name);
    if (law == kLaws.end()) throw InputError("there is no such law");
    law_ = static_cast<int>(law - kLaws.begin());
  }

  void drag(const json& order) {
    if (order.contains("point")) {
      const json& point = order["point"];
      drag_->ask(
          {{}, {point.at(0).get<double>(), point.at(1).get<double>(), point.at(2).get<double>()}});
      return;
    }
    const int camera = order.at("camera").get<int>();
    if (camera < 0 || camera >= std::ssize(cell_.cameras) || !cell_.cameras[camera].simulated()) {
      throw InputError("there is no such simulated camera");
    }
    const Pixel pixel = pixel_in(order);
    drag_->ask({camera, {pixel.u, pixel.v, 0}});
  }

  void pick(const json& order) {
    const auto annotated = state_.shown(order.at("camera").get<int>(), order.at("t").get<double>());
    if (!annotated) throw InputError("that camera has shown no picture");
    picker_->pick(*annotated, pixel_in(order));
  }

  // Two people's skeletons, taken in turn, would throw the robot to and fro.
  void take_skeleton(const HttpRequest& request) {
    const std::scoped_lock lock(steering_);
    const std::string page = parameter(request, "page");
    if (page != steering_page_ && real_now() < turn_ends_)
      throw InputError("another page is steering");
    const std::string fault = skeletons_->inbox->receive(request.body);
    if (!fault.empty()) throw InputError("the skeleton was dropped: " + fault);
    steering_page_ = page;
    turn_ends_ = real_now() + kTurnKept;
  }

  const Cell& cell_;
  std::function<void(const std::string&)> announce_;
  std::optional<SkeletonSource> skeletons_;
  LiveState state_;
  std::optional<TargetPicker> picker_;
  std::optional<TargetDrag> drag_;

  std::atomic<bool> stop_ = false;
  std::atomic<bool> clear_ = false;
  std::atomic<bool> finish_ = false;
  std::atomic<int> law_ = -1;
  std::atomic<bool> watched_ = false;
  std::atomic<Time> over_at_{};

  std::atomic<bool> wants_fault_text_ = false;
  Time next_fault_text_{};
  std::mutex fault_mutex_;
  std::string fault_text_;
  std::filesystem::path report_;

  // The tick's own.
  const CellIo* io_ = nullptr;
  int picks_ = 0;
  Time switched_by_{};

  std::mutex steering_;
  std::string steering_page_;
  Time turn_ends_{};

  std::optional<HttpServer> server_;  // Last, so that it ends first.
};

}  // namespace

std::shared_ptr<LivePage> make_live_page(const Cell& cell, LiveOptions options) {
  return std::make_shared<ServedRun>(cell, std::move(options));
}

}  // namespace parvis
