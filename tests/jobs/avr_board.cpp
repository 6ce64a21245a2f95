#include "jobs/avr_board.hpp"

#include <avr_extint.h>
#include <avr_ioport.h>
#include <avr_uart.h>
#include <fmt/core.h>
#include <sim_avr.h>
#include <sim_elf.h>

#include <list>
#include <map>

#include "devices/emulator/board_wiring.hpp"
#include "jobs/firmware.hpp"
#include "support/paths.hpp"

namespace parvis::test {
namespace {

constexpr std::uint32_t kAvrHz = 16'000'000;

// By the numbers printed on the boards, as grbl, the Delta X's firmware and docs/firmware.md give
// them.
struct Pinout {
  const char* mcu;
  std::vector<int> step, direction, enable, end_switch, servo;
  int wrist, vacuum, stop, part, belt_a, belt_b;
};

const Pinout& pinout_of(const std::string& board) {
  static const std::map<std::string, Pinout> kPinouts{
      {"uno-cnc-shield",
       {"atmega328p", {2, 3, 4}, {5, 6, 7}, {8, 8, 8}, {9, 10, 12}, {}, 15, 17, 14, 19, 16, 18}},
      {"mega-ramps",
       {"atmega2560",
        {54, 60, 46},
        {55, 61, 48},
        {38, 56, 62},
        {3, 14, 18},
        {},
        11,
        10,
        2,
        15,
        20,
        21}},
      {"uno-servos", {"atmega328p", {}, {}, {}, {}, {9, 10, 11}, 6, 17, 14, 19, 16, 18}}};
  return kPinouts.at(board);
}

// The port and bit of an Arduino pin.
std::pair<char, int> port_of(std::string_view mcu, int pin) {
  if (mcu == "atmega328p")
    return pin < 8    ? std::pair('D', pin)
           : pin < 14 ? std::pair('B', pin - 8)
                      : std::pair('C', pin - 14);
  constexpr std::string_view kMega =
      "E0E1E4E5G5E3H3H4H5H6B4B5B6B7J1J0H1H0D3D2D1D0A0A1A2A3A4A5A6A7C7C6C5C4C3C2C1C0D7G2G1G0"
      "L7L6L5L4L3L2L1L0B3B2B1B0F0F1F2F3F4F5F6F7K0K1K2K3K4K5K6K7";
  return {kMega[2 * pin], kMega[2 * pin + 1] - '0'};
}

class AvrBoard final : public EmulatedDevice {
 public:
  AvrBoard(const std::string& board, EmulatedMotors& motors, AvrRecord& record)
      : pins_(pinout_of(board)),
        motors_(motors),
        record_(record),
        avr_(avr_make_mcu_by_name(pins_.mcu)) {
    avr_init(avr_);
    avr_->sleep = [](avr_t*, avr_cycle_count_t) {};  // Not by the wall clock.
    // Or simavr would look at each low pin that can interrupt in every cycle, enabled or not.
    for (std::uint8_t pin = 0; pin < EXTINT_COUNT; ++pin)
      avr_extint_set_strict_lvl_trig(avr_, pin, 0);
    load(board);
    connect_uart();
    for (std::size_t i = 0; i < pins_.step.size(); ++i) {
      watch(pins_.step[i], [this, i](bool high) { on_step(i, high); });
      watch(pins_.direction[i], [this, i](bool high) { on_direction(i, high); });
      watch(pins_.enable[i], [this, i](bool high) { wiring_.enable(i, !high); });
    }
    for (std::size_t i = 0; i < pins_.servo.size(); ++i)
      watch(pins_.servo[i], [this, i](bool high) { on_servo(i, high); });
    watch(pins_.wrist, [this](bool high) { on_servo(3, high); });
    watch(pins_.vacuum, [this](bool high) { motors_.switch_tool(record_.vacuum = high); });
    watch(13, [this](bool high) { record_.led = high; });
  }
  AvrBoard(const AvrBoard&) = delete;
  AvrBoard& operator=(const AvrBoard&) = delete;

  ~AvrBoard() override {
    const std::uint8_t* top = avr_->data + avr_->ramend + 1;
    const std::uint8_t* free = avr_->data + avr_->ioend + 1 + record_.static_ram;
    record_.stack = static_cast<int>(
        top - std::find_if(free, top, [](std::uint8_t byte) { return byte != kUnused; }));
    avr_terminate(avr_);
    std::free(avr_);
  }

  void receive(Bytes bytes, Answers& /*answers*/) override {
    if (wiring_.has(FaultKind::kSilent)) return;
    if (on_wire_.empty()) avr_cycle_timer_register(avr_, byte_cycles(), arrive, this);
    on_wire_.insert(on_wire_.end(), bytes.begin(), bytes.end());
  }

  void update(Answers& answers) override {
    if (!origin_) origin_ = motors_.now();
    set_inputs();
    const auto until =
        static_cast<avr_cycle_count_t>(to_seconds(motors_.now() - *origin_) * kAvrHz);
    while (avr_->cycle < until) {
      if (avr_run(avr_) == cpu_Crashed) throw std::runtime_error("the firmware has crashed");
    }
    if (!sent_.empty()) answers.push_back({std::exchange(sent_, {})});
  }

  // The bytes take their time in here.
  Duration wire_time(Bytes /*bytes*/) const override { return {}; }

 private:
  static constexpr std::uint8_t kUnused = 0xA5;

  struct Axis {
    bool high = false;
    bool forward = false;
    double rose = -1;
    double fell = -1;
    double turned = -1;
  };

  void load(const std::string& board) {
    const TempDir folder;
    write_firmware(board, folder.path(), Overwrite::kRefuse);
    const std::string make =
        fmt::format("make -s -C '{}' EXTRA_CFLAGS=-Werror > /dev/null", folder.path().string());
    elf_firmware_t firmware{};
    if (std::system(make.c_str()) != 0 ||
        elf_read_firmware((folder / "firmware.elf").c_str(), &firmware) != 0) {
      throw std::runtime_error("the firmware does not build");
    }
    firmware.frequency = kAvrHz;
    avr_load_firmware(avr_, &firmware);
    std::free(firmware.flash);
    avr_->run_cycle_limit = 400;
    std::fill(avr_->data + avr_->ioend + 1, avr_->data + avr_->ramend + 1, kUnused);
    record_.flash = static_cast<int>(firmware.flashsize);
    record_.static_ram = static_cast<int>(firmware.datasize + firmware.bsssize);
  }

  double seconds() const { return static_cast<double>(avr_->cycle) / kAvrHz; }
  avr_cycle_count_t byte_cycles() const { return 10 * kAvrHz / motors_.options().baud; }

  void listen(avr_irq_t* irq, std::function<void(std::uint32_t)> listener) {
    avr_irq_register_notify(
        irq,
        [](avr_irq_t*, std::uint32_t value, void* to) {
          (*static_cast<std::function<void(std::uint32_t)>*>(to))(value);
        },
        &listeners_.emplace_back(std::move(listener)));
  }

  avr_irq_t* irq_of(int pin) const {
    const auto [port, bit] = port_of(pins_.mcu, pin);
    return avr_io_getirq(avr_, AVR_IOCTL_IOPORT_GETIRQ(port), bit);
  }

  void watch(int pin, const std::function<void(bool)>& listener) {
    listen(irq_of(pin), [listener](std::uint32_t value) { listener((value & 1) != 0); });
  }

  // simavr's receiver has room for 64 bytes, where the real one has two. So this one takes its
  // place.
  void connect_uart() {
    for (avr_io_t* io = avr_->io_port; io != nullptr; io = io->next) {
      if (io->irq_ioctl_get == AVR_IOCTL_UART_GETIRQ('0'))
        uart_ = reinterpret_cast<avr_uart_t*>(io);
    }
    uart_->flags = 0;
    avr_->io[AVR_DATA_TO_IO(uart_->r_udr)].r = {this, read_byte};
    listen(uart_->io.irq + UART_IRQ_OUTPUT, [this](std::uint32_t byte) { put(sent_, byte); });
  }

  static avr_cycle_count_t arrive(avr_t* avr, avr_cycle_count_t when, void* board) {
    auto& self = *static_cast<AvrBoard*>(board);
    const std::uint8_t byte = self.on_wire_.front();
    self.on_wire_.pop_front();
    if (self.unread_.size() == 2) {
      ++self.record_.overruns;
    } else if (avr_regbit_get(avr, self.uart_->rxen) != 0) {
      self.unread_.push_back(byte);
      avr_raise_interrupt(avr, &self.uart_->rxc);
    }
    return self.on_wire_.empty() ? 0 : when + self.byte_cycles();
  }

  static std::uint8_t read_byte(avr_t* avr, avr_io_addr_t /*address*/, void* board) {
    auto& self = *static_cast<AvrBoard*>(board);
    if (self.unread_.empty()) return 0;
    const std::uint8_t byte = self.unread_.front();
    self.unread_.pop_front();
    if (self.unread_.empty()) {
      avr_clear_interrupt(avr, &self.uart_->rxc);
    } else {
      avr_raise_interrupt(avr, &self.uart_->rxc);
    }
    return byte;
  }

  // As a level from outside, which the pin's pull-up does not overrule.
  void set_input(int pin, bool high) {
    if (const auto known = inputs_.find(pin); known != inputs_.end() && known->second == high)
      return;
    inputs_[pin] = high;
    const auto [port, bit] = port_of(pins_.mcu, pin);
    avr_ioport_external_t& external = externals_[port];
    external.mask |= 1U << bit;
    external.value = (external.value & ~(1U << bit)) | (high ? 1U << bit : 0);
    avr_ioctl(avr_, AVR_IOCTL_IOPORT_SET_EXTERNAL(port), &external);
    avr_raise_irq(irq_of(pin), high ? 1 : 0);
  }

  void set_inputs() {
    const unsigned levels = wiring_.levels();
    for (std::size_t i = 0; i < pins_.end_switch.size(); ++i)
      set_input(pins_.end_switch[i], (levels >> i & 1) != 0);
    set_input(pins_.stop, (levels & 8) != 0);
    set_input(pins_.part, (levels & 16) != 0);
    // Quadrature, of which the board counts every other edge. One edge at a time, with A ahead of
    // B.
    const std::int64_t wanted = 2 * wiring_.belt_count();
    belt_edges_ += std::clamp<std::int64_t>(wanted - belt_edges_, -1, 1);
    set_input(pins_.belt_a, ((belt_edges_ + 1) & 2) != 0);
    set_input(pins_.belt_b, (belt_edges_ & 2) != 0);
  }

  void on_step(std::size_t i, bool high) {
    Axis& axis = axes_[i];
    if (std::exchange(axis.high, high) == high) return;
    if (!high) {
      record_.high = std::min(record_.high, (axis.fell = seconds()) - axis.rose);
      return;
    }
    axis.rose = seconds();
    record_.low = std::min(record_.low, axis.rose - axis.fell);
    record_.direction_setup = std::min(record_.direction_setup, axis.rose - axis.turned);
    record_.position[i] += axis.forward ? 1 : -1;
    ++record_.steps[i];
    wiring_.step(i, axis.forward);
  }

  void on_direction(std::size_t i, bool high) {
    Axis& axis = axes_[i];
    if (std::exchange(axis.forward, high) == high) return;
    record_.direction_hold =
        std::min(record_.direction_hold, (axis.turned = seconds()) - axis.rose);
  }

  void on_servo(std::size_t i, bool high) {
    if (high) servo_rose_[i] = seconds();
    if (high || !servo_rose_[i]) return;
    record_.pulse_us[i] = 1e6 * (seconds() - *std::exchange(servo_rose_[i], {}));
    if (i < motors_.size()) wiring_.pulse(i, record_.pulse_us[i]);
  }

  const Pinout& pins_;
  EmulatedMotors& motors_;
  BoardWiring wiring_{motors_};
  AvrRecord& record_;
  avr_t* avr_;
  avr_uart_t* uart_ = nullptr;
  std::list<std::function<void(std::uint32_t)>> listeners_;
  std::optional<Time> origin_;
  std::deque<std::uint8_t> on_wire_;
  std::deque<std::uint8_t> unread_;
  ByteBuffer sent_;
  std::map<int, bool> inputs_;
  std::map<char, avr_ioport_external_t> externals_;
  std::int64_t belt_edges_ = 0;
  std::array<Axis, 3> axes_{};
  std::array<std::optional<double>, 4> servo_rose_{};
};

}  // namespace

std::unique_ptr<EmulatedDevice> make_avr_board(const std::string& board, EmulatedMotors& motors,
                                               AvrRecord& record) {
  return std::make_unique<AvrBoard>(board, motors, record);
}

}  // namespace parvis::test
