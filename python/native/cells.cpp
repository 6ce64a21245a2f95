// Runs, connections and the simulator.

#include <atomic>
#include <future>

#include "binding.hpp"
#include "frame_exchange.hpp"
#include "parvis/cell/connection.hpp"
#include "parvis/cell/simulation.hpp"

namespace parvis::python {
namespace {

using Exchange = std::shared_ptr<FrameExchange>;
using Unlocked = py::call_guard<py::gil_scoped_release>;
using DetectionRow =
    std::tuple<double, double, double, std::string, double, double, double, double, double>;

// Runs Python's signal handlers, and so throws KeyboardInterrupt after Ctrl-C.
void check_signals() {
  const py::gil_scoped_acquire locked;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

RunRequest make_request(std::string cell, std::vector<std::string> overrides,
                        const std::optional<std::string>& folder, const Exchange& exchange) {
  RunRequest request{std::move(cell), std::move(overrides), folder};
  if (exchange) {
    request.detect = [exchange](const Frame& frame, int /*camera*/, const std::stop_token& stop) {
      return exchange->detect(frame, stop);
    };
  }
  return request;
}

RunOutcome run_interruptibly(RunRequest request, const Exchange& exchange) {
  std::atomic<bool> stop = false;
  request.stop = [&] { return stop.load(); };
  std::future<RunOutcome> outcome = std::async(std::launch::async, [&] { return run(request); });
  try {
    while (outcome.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready)
      check_signals();
  } catch (...) {
    stop = true;
    if (exchange) exchange->close();
    throw;  // once the future has waited for the robot to stand
  }
  return outcome.get();
}

Connection connect_interruptibly(const RunRequest& request, const Exchange& exchange,
                                 double watchdog, bool real_time) {
  const auto connected = std::make_shared<std::atomic<bool>>(false);
  const auto while_waiting = [=] {
    try {
      check_signals();
    } catch (...) {
      // A connection that is given up waits for its run, which must not wait for the detector.
      if (exchange && !*connected) exchange->close();
      throw;
    }
  };
  Connection connection(request, {from_seconds(watchdog), real_time, while_waiting});
  *connected = true;
  return connection;
}

py::tuple object_tuple(const CellObject& object) {
  const py::object pixel =
      object.pixel ? py::object(py::make_tuple(object.pixel->u, object.pixel->v)) : py::none();
  return py::make_tuple(object.id, object.label, to_numbers(object.position),
                        to_numbers(object.velocity), object.angle, pixel);
}

py::tuple state_tuple(Connection& connection) {
  CellState state;
  {
    const py::gil_scoped_release unlocked;
    state = connection.state();
  }
  py::list objects;
  for (const CellObject& object : state.objects) objects.append(object_tuple(object));
  return py::make_tuple(to_seconds(state.time), to_numbers(state.pose), to_numbers(state.position),
                        to_numbers(state.joints), state.gripping, state.busy, state.ended,
                        state.error, name_of(state.guard), name_of(state.reason), objects);
}

py::object wait_for_object(Connection& connection, double timeout, const std::string& label) {
  std::optional<CellObject> object;
  {
    const py::gil_scoped_release unlocked;
    object = connection.wait_for_object(from_seconds(timeout), label);
  }
  return object ? py::object(object_tuple(*object)) : py::none();
}

void bind_frames(py::module_& module) {
  py::class_<Frame>(module, "Frame", py::buffer_protocol())
      .def("time", [](const Frame& frame) { return to_seconds(frame.time); })
      .def_buffer([](const Frame& frame) {
        return py::buffer_info(const_cast<std::uint8_t*>(frame.pixels.get()),
                               {frame.height, frame.width, 3},
                               {static_cast<int>(frame.stride), 3, 1}, /*readonly=*/true);
      });
  py::class_<FrameExchange, Exchange>(module, "Exchange")
      .def(py::init())
      .def("take", &FrameExchange::take, Unlocked())
      .def("give",
           [](FrameExchange& exchange, const std::vector<DetectionRow>& rows) {
             std::vector<Detection> detections;
             detections.reserve(rows.size());
             for (const auto& [u, v, radius, label, score, sigma, length, width, angle] : rows) {
               detections.push_back({u, v, radius, label, score, sigma, length, width, angle});
             }
             exchange.give(std::move(detections));
           })
      .def("close", &FrameExchange::close);
}

void bind_connection(py::module_& module) {
  py::class_<RunRequest>(module, "Request").def(py::init(&make_request));
  py::class_<RunOutcome>(module, "Outcome").def("fields", [](const RunOutcome& outcome) {
    return py::make_tuple(static_cast<int>(outcome.end), py::bytes(outcome.message),
                          py::bytes(outcome.folder.string()), outcome.rms_error, outcome.warnings);
  });
  module.def("run", run_interruptibly, Unlocked());
  module.def("connect", connect_interruptibly, Unlocked());

  py::class_<Connection>(module, "Connection")
      .def("state", state_tuple)
      .def("frame", &Connection::frame, Unlocked())
      .def(
          "move",
          [](Connection& connection, const Numbers& pose, std::optional<double> speed, bool wait) {
            const Pose goal = to_robot_vector(pose);
            wait ? connection.move_to(goal, speed) : connection.start_move(goal, speed);
          },
          Unlocked())
      .def("follow", &Connection::follow, Unlocked())
      .def("hold", &Connection::hold, Unlocked())
      .def("grip", &Connection::grip, Unlocked())
      .def(
          "wait",
          [](Connection& connection, double seconds) { connection.wait(from_seconds(seconds)); },
          Unlocked())
      .def("wait_for_object", wait_for_object)
      .def(
          "pick",
          [](Connection& connection, int object, const std::string& bin) {
            const PickOutcome outcome = connection.pick(object, bin);
            return std::tuple(outcome.placed, outcome.verified, outcome.name, outcome.message);
          },
          Unlocked())
      .def(
          "end",
          [](Connection& connection, bool by_stop) {
            return by_stop ? connection.abort() : connection.close();
          },
          Unlocked());
}

// These keep the interpreter's lock, since a Simulation serves one thread at a time.
void bind_simulation(py::module_& module) {
  py::class_<Simulation>(module, "Simulation")
      .def(py::init<std::string, std::vector<std::string>>())
      .def("now", [](const Simulation& simulation) { return to_seconds(simulation.now()); })
      .def("step",
           [](Simulation& simulation, double seconds) { simulation.step(from_seconds(seconds)); })
      .def("mode", [](Simulation& simulation,
                      int robot) { return static_cast<int>(simulation.drive(robot).mode()); })
      .def("joints",
           [](Simulation& simulation, int robot) {
             Drive& drive = simulation.drive(robot);
             const JointState state = drive.read();
             if (state.fault) throw DeviceError(drive.fault_text());
             return to_numbers(state.position);
           })
      .def("command",
           [](Simulation& simulation, int robot, const Numbers& values, bool tool) {
             const Joints each = to_robot_vector(values);  // of which the drive takes its mode's
             simulation.drive(robot).write({each, each, each, tool});
           })
      .def("next_frame", &Simulation::next_frame)
      .def("true_pose", [](const Simulation& simulation,
                           int robot) { return to_numbers(simulation.true_pose(robot)); })
      .def("true_goal",
           [](const Simulation& simulation) {
             const auto goal = simulation.true_goal();
             return goal ? std::optional(to_numbers(*goal)) : std::nullopt;
           })
      .def("true_pixel", [](const Simulation& simulation, const Numbers& point, int camera) {
        const Pixel pixel = simulation.true_pixel(to_point(point), camera);
        return Numbers{pixel.u, pixel.v};
      });
}

}  // namespace

void bind_cells(py::module_& module) {
  bind_frames(module);
  bind_connection(module);
  bind_simulation(module);
}

}  // namespace parvis::python
