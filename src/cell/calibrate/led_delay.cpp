#include "cell/calibrate/led_delay.hpp"

#include <fmt/core.h>
#include <utility>

namespace parvis {
namespace {

constexpr int kCellsAcross = 160;
constexpr double kMaxLedDelay = 0.6;
constexpr double kMinLedCorrelation = 0.8;
constexpr double kBlinkingTime = 10;

class BlinkTask final : public Task {
 public:
  void step(const TickContext& context, std::span<Request> requests,
            Outputs& /*outputs*/) noexcept override {
    const Time now = context.inputs.time;
    if (!end_) end_ = now + from_seconds(kBlinkingTime);
    if (now >= next_) {
      on_ = !on_ && now < *end_;
      // The golden ratio spreads the gaps evenly, so that no other delay fits.
      next_ = now + from_seconds(0.2 + 0.3 * std::fmod(0.618034 * ++count_, 1));
    }
    requests.front().tool = on_;
  }

 private:
  std::optional<Time> end_;
  Time next_{};
  int count_ = 0;
  bool on_ = false;
};

}  // namespace

void LedDelay::switched(Time time, bool on) {
  if (switches_.empty() || switches_.back().second != on)
    switches_.emplace_back(to_seconds(time), on);
}

void LedDelay::see(const Frame& frame) {
  const int side = std::max(frame.width / kCellsAcross, 1);
  const int step = std::max(side / 4, 1);
  const int columns = frame.width / side;
  std::vector<float> cells(static_cast<std::size_t>(columns) * (frame.height / side));
  if (!cells_.empty() && cells.size() != cells_.front().size()) return;
  for (int v = 0; v < frame.height / side * side; v += step) {
    const std::uint8_t* row = frame.pixels.get() + v * frame.stride;
    float* sums = &cells[static_cast<std::size_t>(v / side) * columns];
    for (int u = 0; u < columns * side; u += step) {
      sums[u / side] += static_cast<float>(row[3 * u] + row[3 * u + 1] + row[3 * u + 2]);
    }
  }
  cells_.push_back(std::move(cells));
  stamps_.push_back(to_seconds(frame.time));
}

double LedDelay::lit(double time, double window) const {
  double share = 0;
  for (bool was_on = false; const auto& [when, on] : switches_) {
    const double passed = std::clamp((time - when) / window + 0.5, 0.0, 1.0);
    if (std::exchange(was_on, on) != on) share += on ? passed : -passed;
  }
  return share;
}

std::vector<float> LedDelay::correlations(double delay, double window, std::size_t first,
                                          std::size_t count) const {
  const auto n = static_cast<double>(stamps_.size());
  std::vector<double> products(count);
  std::vector<double> sums(count);
  std::vector<double> squares(count);
  double sum = 0;
  double square = 0;
  for (std::size_t k = 0; k < stamps_.size(); ++k) {
    const double state = lit(stamps_[k] - delay, window);
    sum += state;
    square += state * state;
    for (std::size_t i = 0; i < count; ++i) {
      const double level = cells_[k][first + i];
      products[i] += state * level;
      sums[i] += level;
      squares[i] += level * level;
    }
  }
  std::vector<float> result(count);
  for (std::size_t i = 0; i < count; ++i) {
    const double spread = (square - sum * sum / n) * (squares[i] - sums[i] * sums[i] / n);
    result[i] =
        static_cast<float>(std::abs(products[i] - sum * sums[i] / n) / std::sqrt(spread + 1));
  }
  return result;
}

TimeFit LedDelay::fit() const {
  TimeFit fit;
  fit.rejection = "the camera saw no LED blink with the tool's output; put one in its view";
  if (stamps_.size() < 30 || switches_.size() < 10) return fit;
  const double period = (stamps_.back() - stamps_.front()) / (stamps_.size() - 1.0);
  std::pair<float, std::size_t> best;
  for (int step = 0; step * 0.05 < kMaxLedDelay; ++step) {
    const std::vector<float> all = correlations(step * 0.05, period, 0, cells_.front().size());
    const auto max = std::ranges::max_element(all);
    best = std::max(best, std::pair<float, std::size_t>(*max, max - all.begin()));
  }
  double highest = 0;
  for (int ms = -50; ms * kMs < kMaxLedDelay; ++ms) {
    const double correlation = correlations(ms * kMs, period, best.second, 1).front();
    fit.curve.emplace_back(ms * kMs, std::sqrt(std::max(1 - correlation * correlation, 0.0)));
    if (correlation <= highest) continue;
    highest = correlation;
    fit.seconds = ms * kMs;
    fit.rms = fit.curve.back().y();
  }
  // Each switch is seen somewhere within one frame.
  fit.sigma = period / std::sqrt(12.0 * switches_.size());
  if (highest > kMinLedCorrelation) fit.rejection.clear();
  return fit;
}

NamedTime measure_led_delay(const Cell& cell, CalibrationMover& mover, JobMonitor& monitor) {
  LedDelay led;
  mover.watch_frames([&](const AnnotatedFrame& seen) {
    if (seen.camera == 0) led.see(seen.frame);
  });
  std::optional<Time> start;
  mover.run(std::make_unique<BlinkTask>(), [&](const Inputs& inputs, const Outputs& outputs) {
    if (!start) start = inputs.time;
    led.switched(inputs.time, outputs.robots[0].command.tool);
    const double done = to_seconds(inputs.time - *start) / (kBlinkingTime + kMaxLedDelay);
    monitor.progress("Blinking", std::min(done, 1.0));
    return done < 1;
  });
  mover.watch_frames({});
  const CameraConfig& camera = cell.cameras.front();
  return {fmt::format("cameras.{}.delay_ms", camera.name), camera.delay, led.fit()};
}

}  // namespace parvis
