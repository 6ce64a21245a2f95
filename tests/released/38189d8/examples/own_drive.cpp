// Your own motors under Parvis's real-time loop, Guard and log:  own_drive examples/robot.toml

#include <iostream>
#include <parvis/cell/run.hpp>
#include <parvis/core/units.hpp>

namespace {

// These motors are only arithmetic. Yours talk to a bus in read() and write(), and must stop by
// themselves if the commands do.
class MyDrive final : public parvis::Drive {
 public:
  parvis::DriveMode mode() const noexcept override { return parvis::DriveMode::kVelocity; }

  void enable() override { state_.time = std::chrono::steady_clock::now(); }

  parvis::JointState read() noexcept override {
    const parvis::Time now = std::chrono::steady_clock::now();
    state_.position += speed_ * parvis::to_seconds(now - state_.time);
    state_.time = now;
    return state_;
  }

  void write(const parvis::JointCommand& command) noexcept override { speed_ = command.velocity; }

  void hold() noexcept override { speed_.setZero(); }

 private:
  parvis::JointState state_{{}, parvis::Joints::Constant(3, 30 * parvis::kDeg), {}};
  parvis::Joints speed_ = parvis::Joints::Zero(3);
};

}  // namespace

int main(int argc, char** argv) {
  MyDrive drive;
  const parvis::RunOutcome outcome =
      parvis::run({.cell = argc > 1 ? argv[1] : "examples/robot.toml",
                   .overrides = {"task.type=path", "task.path=line"},
                   .drives = {&drive}});
  if (outcome.end != parvis::RunEnd::kDone) {
    std::cerr << outcome.message << '\n';
    return 1;
  }
  std::cout << "followed the line within " << outcome.rms_error.value() / parvis::kMm << " mm; see "
            << outcome.folder.string() << '\n';
}
