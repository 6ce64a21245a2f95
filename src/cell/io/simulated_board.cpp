#include "cell/io/simulated_board.hpp"

#include "sim/simulator.hpp"

namespace parvis {
namespace {

CellRobot wired_to_board(CellRobot robot) {
  robot.drive = robot.board;
  return robot;
}

Drive& enabled_drive(Simulator& simulator) {
  simulator.drive().enable();
  return simulator.drive();
}

}  // namespace

// A port whose waits move the clock.
class SimulatedBoard::Plug final : public Port {
 public:
  explicit Plug(SimulatedBoard& board) : board_(board) {}

  Time now() const noexcept override { return board_.now_; }
  void sleep_until(Time time) noexcept override { board_.advance_to(time); }
  void send(Bytes bytes) noexcept override { board_.line_.from_host(bytes, board_.now_); }

  Bytes receive(Time deadline) noexcept override {
    while (board_.arrived_.empty() && board_.now_ < deadline) board_.step(deadline);
    taken_.clear();
    if (!board_.arrived_.empty()) {
      taken_ = board_.arrived_.front();
      board_.arrived_.pop_front();
    }
    return taken_;
  }

 private:
  SimulatedBoard& board_;
  ByteBuffer taken_;
};

SimulatedBoard::SimulatedBoard(const Cell& cell, Simulator& simulator, JobMonitor& monitor)
    : simulator_(simulator),
      wiring_(wired_to_board(cell.robots.front())),
      motors_(*wiring_.drive, enabled_drive(simulator), FaultPlan()),
      line_(motors_, static_cast<std::uint32_t>(cell.seed)) {
  robot_.emplace(cell, wiring_, nullptr, std::make_unique<Plug>(*this));
  robot_->enable();
  robot_->home(monitor, false);
}

void SimulatedBoard::advance_to(Time time) {
  while (now_ < time) step(time);
}

void SimulatedBoard::step(Time limit) {
  constexpr Duration kPhysicsStep = std::chrono::milliseconds(1);
  const Time due = simulator_.now() + kPhysicsStep;
  now_ = std::max(now_, std::min({limit, line_.next_arrival(), due}));
  if (now_ == due) {
    simulator_.advance_to(now_);
    motors_.update(now_);
  }
  while (const auto bytes = line_.to_host(now_)) arrived_.push_back(*bytes);
}

}  // namespace parvis
