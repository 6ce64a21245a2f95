#include "devices/emulator/board_wiring.hpp"
#include "devices/emulator/bootloader.hpp"
#include "parvis_board.h"

namespace parvis {
namespace {

class ReadyBoard final : public EmulatedDevice {
 public:
  explicit ReadyBoard(EmulatedMotors& motors) : motors_(motors) { start(); }

  void receive(Bytes bytes, Answers& answers) override {
    if (wiring_.has(FaultKind::kSilent) || bootloader_.swallows(motors_.now())) return;
    for (const std::uint8_t byte : bytes) {
      std::array<std::uint8_t, PARVIS_LINK_MAX_BYTES> reply{};
      const std::size_t size = parvis_board_receive(&board_, byte, reply.data());
      if (size > 0) append(answers.emplace_back().bytes, Bytes(reply).first(size));
    }
  }

  void update(Answers& /*answers*/) override {
    if (wiring_.resets()) {
      bootloader_.reset(motors_.now());
      start();
    }
    for (clock_ = std::max(clock_, motors_.now() - from_seconds(0.1));
         clock_ + kTick <= motors_.now(); clock_ += kTick) {
      for (std::size_t i = 0; i < PARVIS_BOARD_ARMS; ++i) {
        if (parvis_stepper_tick(&board_.in.steppers[i], board_.out.rates[i]) != 0)
          wiring_.step(i, board_.out.rates[i] > 0);
      }
      if (parvis_board_advance(&board_, kTick.count()) != 0) plan();
    }
  }

  Duration wire_time(Bytes bytes) const override {
    return serial_time(bytes.size(), motors_.options().baud);
  }

 private:
  static constexpr std::chrono::duration<std::uint16_t, std::micro> kTick{50};
  static constexpr Duration kPulsePeriod = from_seconds(0.02);

  void start() {
    parvis_board_init(
        &board_, motors_.options().arms() == MotorKind::kStepper ? 1'000'000 / kTick.count() : 0);
  }

  void plan() {
    board_.in.levels = wiring_.levels();
    board_.in.belt = static_cast<std::uint16_t>(wiring_.belt_count());
    parvis_board_plan(&board_);
    motors_.unhomed = board_.steppers != 0 && board_.homed == 0;
    motors_.switch_tool(board_.out.vacuum != 0);
    const bool pulse_due = clock_ >= next_pulse_;
    if (pulse_due) next_pulse_ = clock_ + kPulsePeriod;
    for (std::size_t i = 0; i < motors_.size(); ++i) {
      if (motors_.options().motors[i].kind == MotorKind::kStepper) {
        wiring_.enable(i, board_.out.enable != 0);
      } else if (pulse_due) {
        wiring_.pulse(i, board_.out.pulses[i] / 2.0);
      }
    }
  }

  EmulatedMotors& motors_;
  BoardWiring wiring_{motors_};
  EmulatedBootloader bootloader_{motors_.options().baud != 0};
  parvis_board board_{};
  Time clock_{};
  Time next_pulse_{};
};

}  // namespace

std::unique_ptr<EmulatedDevice> emulate_board(EmulatedMotors& motors) {
  return std::make_unique<ReadyBoard>(motors);
}

}  // namespace parvis
