#include "parvis/cell/connection.hpp"

#include <fmt/format.h>

#include <future>
#include <set>

#include "cell/load/read_cell.hpp"
#include "cell/model/task_setup.hpp"
#include "cell/run/library.hpp"
#include "cell/script/script_link.hpp"
#include "cell/setups/pick_setup.hpp"
#include "core/text.hpp"
#include "tasks/pick/pick_options.hpp"
#include "vision/objects/detected_object.hpp"

namespace parvis {
namespace {

using ScriptNews = ScriptLink::News;

Cell scripted_cell(const RunRequest& request) {
  Cell cell = read_cell(Settings::load(request.cell, request.overrides));
  const Section& root = cell.settings.root();
  if (cell.robots.size() > 1) root.fail("robots", "a script can lead only a cell of one robot");
  const TaskType& task = cell.task->type;
  if (!task.order && (task.looks || task.takes_gestures)) {
    root.section("task").fail(
        "type",
        fmt::format("a script cannot lead the task {}; use follow, pick or goal", task.name));
  }
  cell.scripted = true;
  return cell;
}

// By TrackedObject::kind.
std::vector<std::string> object_labels(const Cell& cell) {
  const PickOptions* pick = pick_options(cell);
  if (pick == nullptr) return {"target"};
  std::vector<std::string> labels;
  labels.reserve(pick->bins.size() + 1);
  for (const PickBin& bin : pick->bins) labels.push_back(bin.name);
  labels.emplace_back(kUnknownClass);
  return labels;
}

int index_named(const std::vector<std::string>& names, const std::string& name, const char* what) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) {
    throw InputError(fmt::format("the cell has no {} '{}'; {}", what, name, suggest(name, names)));
  }
  return static_cast<int>(found - names.begin());
}

std::string place_text(const Mechanism& mechanism, const Pose& pose) {
  const Eigen::Vector3d p = mechanism.position_of(pose);
  return fmt::format("({:g}, {:g}, {:g}) m", p.x(), p.y(), p.z());
}

// Refused now, the move is not cut short by the Guard later.
void check_goal(const Cell& cell, const Pose& pose) {
  const RobotModel& robot = cell.model();
  const auto q = robot.mechanism->inverse(pose);
  const double outside = robot.work_box.outside(robot.mechanism->position_of(pose));
  const char* problem = nullptr;
  if (!q) {
    problem = pose.norm() > 10 ? "is out of reach; lengths are in metres" : "is out of reach";
  } else if (robot.joint_limits && !robot.joint_limits->contains(*q)) {
    problem = "needs a joint beyond its limits";
  } else if (outside > cell.control.guard.limits.overtravel) {
    problem = "is outside the work box of robot.work_center_mm and work_size_mm";
  }
  if (problem != nullptr) throw JobError(place_text(*robot.mechanism, pose) + " " + problem);
}

}  // namespace

class Connection::Parts {
 public:
  Parts(RunRequest request, const ConnectionOptions& options)
      : cell(scripted_cell(request)),
        labels(object_labels(cell)),
        lockstep(!options.real_time && !cell.real_time() && !cell.settings.root().has("ros")),
        link(std::make_shared<ScriptLink>(options, lockstep)),
        watchdog_(to_seconds(options.watchdog)) {
    request.stop = [this, callers = request.stop] {
      return link->stop_asked() || (callers && callers());
    };
    outcome_ = std::async(std::launch::async, [this, request = std::move(request)] {
      const std::unique_ptr<ScriptLink, void (*)(ScriptLink*)> in_any_case(
          link.get(), [](ScriptLink* each) { each->note_over(); });
      return run_request(cell, request, link);
    });
  }
  Parts(const Parts&) = delete;
  Parts& operator=(const Parts&) = delete;
  ~Parts() {
    link->end(true);
    outcome_.wait();
  }

  // Throws if the run has broken off, or the watchdog has held the robot.
  ScriptNews wait(const ScriptLink::Condition& condition) const {
    ScriptNews news = link->wait(condition);
    if (news.over) {
      const RunOutcome& outcome = outcome_.get();
      if (outcome.end == RunEnd::kBadInput) throw InputError(outcome.message);
      if (outcome.end == RunEnd::kFailed) throw JobError(outcome.message);
      if (outcome.end == RunEnd::kStopped) throw DeviceError(outcome.message);
    } else if (link->take_trip()) {
      link->send({});
      throw JobError(silence());
    }
    return news;
  }
  [[nodiscard]] ScriptNews now() const {
    return wait([](const ScriptNews&) { return true; });
  }

  // Likewise if the run has ended at all.
  ScriptNews wait_running(const ScriptLink::Condition& condition) const {
    ScriptNews news = wait(condition);
    if (news.over) throw JobError("the run has ended");
    return news;
  }

  std::int64_t order(const Order& order, const std::optional<Pose>& goal = {}) const {
    wait_running([](const ScriptNews&) { return true; });
    const std::int64_t serial = link->send(order, goal);
    wait_running([=](const ScriptNews& news) { return news.acknowledged >= serial; });
    return serial;
  }

  [[nodiscard]] Notice end_of(std::int64_t serial) const {
    const ScriptLink::Motion motion = wait_running([=](const ScriptNews& news) {
                                        return news.motion.serial != serial || news.motion.end;
                                      }).motion;
    if (motion.serial != serial) throw JobError("another call has ended this motion");
    return *motion.end;
  }

  std::int64_t start_move(const Pose& given, std::optional<double> speed) const {
    const Mechanism& mechanism = *cell.model().mechanism;
    const bool keeps_turn =
        has_axis(mechanism, Axis::kPhi) && given.size() + 1 == mechanism.joint_count();
    if ((given.size() != mechanism.joint_count() && !keeps_turn) || !given.allFinite()) {
      throw InputError(
          fmt::format("a pose of this robot is {} finite numbers", mechanism.joint_count()));
    }
    if (speed && !(*speed > 0 && std::isfinite(*speed))) {
      throw InputError(fmt::format("a speed must be above 0, found {}", *speed));
    }
    const ScriptNews news = now();
    const RobotOutputs& robot = news.outputs.robots[0];
    Pose pose = robot.goal.value_or(*robot.tool);
    pose.head(given.size()) = given;
    check_goal(cell, pose);
    return order({.kind = Order::Kind::kMove, .speed = speed.value_or(0)}, pose);
  }

  void require_task(Order::Kind kind, const char* name) const {
    if (cell.task->type.order == kind) return;
    throw InputError(
        fmt::format("{0} needs a cell whose task.type is \"{0}\", and this one's is \"{1}\"", name,
                    cell.task->type.name));
  }

  RunOutcome end(bool by_stop) const {
    link->end(by_stop);
    RunOutcome outcome = outcome_.get();
    if (link->take_trip()) outcome.warnings.push_back(silence());
    return outcome;
  }

  const Cell cell;  // whose settings are the run's alone, once that has begun
  const std::vector<std::string> labels;
  const bool lockstep;
  const std::shared_ptr<ScriptLink> link;
  std::mutex tried_mutex;
  std::set<int> tried;

 private:
  [[nodiscard]] std::string silence() const {
    return fmt::format(
        "the script made no call for {:g} s while the robot moved, so it was braked; "
        "pause with wait(), or lengthen the watchdog",
        watchdog_);
  }

  double watchdog_;
  std::shared_future<RunOutcome> outcome_;
};

Connection::Connection(const RunRequest& request, const ConnectionOptions& options) {
  if (options.watchdog <= Duration::zero()) throw InputError("the watchdog's time must be above 0");
  parts_ = std::make_unique<Parts>(request, options);
  parts_->wait_running([](const ScriptNews& news) {
    return !news.outputs.robots.empty() && news.outputs.robots[0].tool;
  });
}

Connection::Connection(Connection&&) noexcept = default;
Connection& Connection::operator=(Connection&&) noexcept = default;
Connection::~Connection() = default;

CellState Connection::state() {
  if (parts_->lockstep) wait(Duration(1));
  const ScriptNews news = parts_->now();
  const RobotOutputs& robot = news.outputs.robots[0];
  const Pose pose = robot.tool.value();
  CellState state{news.time,
                  pose,
                  parts_->cell.model().mechanism->position_of(pose),
                  news.joints,
                  robot.command.tool,
                  news.motion.under_way,
                  news.over,
                  robot.error,
                  robot.guard,
                  robot.reason,
                  {}};
  for (const TrackedObject& object : news.outputs.objects) {
    state.objects.push_back({object, parts_->labels.at(object.kind)});
  }
  return state;
}

Frame Connection::frame(int camera) {
  constexpr Duration kPatience = std::chrono::seconds(5);
  const auto& cameras = parts_->cell.cameras;
  if (camera < 0 || camera >= std::ssize(cameras)) {
    throw InputError(fmt::format("there is no camera {}: the cell has {}, counted from 0", camera,
                                 cameras.size()));
  }
  if (parts_->lockstep) wait(Duration(1));
  const Time deadline = parts_->now().time + kPatience;
  Frame frame = parts_
                    ->wait([&](const ScriptNews& news) {
                      return news.frames.at(camera).pixels || news.time >= deadline;
                    })
                    .frames.at(camera);
  if (!frame.pixels)
    throw DeviceError(fmt::format("camera {} gives no picture", cameras[camera].name));
  return frame;
}

void Connection::move_to(const Pose& pose, std::optional<double> speed) {
  const Notice end = parts_->end_of(parts_->start_move(pose, speed));
  if (end.name != "arrived")
    throw JobError(fmt::format("the robot gets no nearer to its goal: {}", end.text));
}

void Connection::start_move(const Pose& pose, std::optional<double> speed) {
  parts_->start_move(pose, speed);
}

void Connection::follow() {
  parts_->require_task(Order::Kind::kFollow, "follow");
  parts_->order({Order::Kind::kFollow});
}

void Connection::hold() {
  const std::int64_t serial = parts_->link->send({});
  parts_->wait([=](const ScriptNews& news) {
    return news.motion.serial > serial || (news.acknowledged >= serial && news.outputs.at_rest());
  });
}

void Connection::grip(bool on) {
  if (!parts_->cell.robots.front().has_tool()) {
    throw InputError("this drive has no output to switch a gripper; add a [gripper] to the cell");
  }
  parts_->order({on ? Order::Kind::kGrip : Order::Kind::kRelease});
}

void Connection::wait(Duration duration) {
  const Time start = parts_->now().time;
  parts_->wait([&](const ScriptNews& news) { return news.time - start >= duration; });
}

std::optional<CellObject> Connection::wait_for_object(Duration timeout, const std::string& label) {
  const auto work = parts_->cell.task->type.order;
  if (!work)
    throw InputError("objects are seen only in a cell whose task.type is \"follow\" or \"pick\"");
  const int kind = label.empty() ? -1 : index_named(parts_->labels, label, "label");
  const ScriptNews before = parts_->now();
  if (before.over) return std::nullopt;
  if (work == Order::Kind::kPick) parts_->order({Order::Kind::kWatch});

  std::optional<TrackedObject> oldest;
  parts_->wait([&](const ScriptNews& news) {
    const std::scoped_lock lock(parts_->tried_mutex);
    for (const TrackedObject& object : news.outputs.objects) {
      if (news.outputs.target != TargetState::kSeen || parts_->tried.contains(object.id)) continue;
      const bool wanted =
          kind < 0 ? parts_->labels.at(object.kind) != kUnknownClass : object.kind == kind;
      if (wanted && (!oldest || object.id < oldest->id)) oldest = object;
    }
    return oldest || news.time - before.time >= timeout;
  });
  if (!oldest) return std::nullopt;
  return CellObject{*oldest, parts_->labels.at(oldest->kind)};
}

PickOutcome Connection::pick(int object, const std::string& bin) {
  parts_->require_task(Order::Kind::kPick, "pick");
  const std::vector bins(parts_->labels.begin(), parts_->labels.end() - 1);
  const int index = bin.empty() ? -1 : index_named(bins, bin, "bin");
  if (object < 1) throw InputError(fmt::format("there is no object {}: ids count from 1", object));
  if (parts_->now().outputs.robots[0].command.tool) {
    throw JobError("the gripper is on, and may hold a part; switch it off before a pick");
  }
  const Notice end =
      parts_->end_of(parts_->order({.kind = Order::Kind::kPick, .object = object, .bin = index}));
  const std::scoped_lock lock(parts_->tried_mutex);
  parts_->tried.insert(object);
  return {end.name.starts_with("placed"), end.name == "placed", std::string(end.name),
          std::string(end.text)};
}

RunOutcome Connection::close() { return parts_->end(false); }
RunOutcome Connection::abort() { return parts_->end(true); }

}  // namespace parvis
