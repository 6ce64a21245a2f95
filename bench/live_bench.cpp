#include <arpa/inet.h>
#include <benchmark/benchmark.h>
#include <fmt/core.h>
#include <unistd.h>

#include <fstream>
#include <thread>

#include "cell/load/read_cell.hpp"
#include "cell/run/run.hpp"
#include "core/text.hpp"
#include "devices/io/port.hpp"
#include "devices/io/real_time.hpp"
#include "live/live_page.hpp"

namespace parvis {
namespace {

using namespace std::chrono_literals;

constexpr int kLiveSeconds = 64;
constexpr int kLiveWarmUp = 8;

double resident_megabytes() {
  double pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * static_cast<double>(sysconf(_SC_PAGESIZE)) / 1e6;
}

// Times all that the control thread does between reading its inputs and its next wait, the page's
// part and the log included. Pages are open in every other second, so that the machine's moods
// fall on both figures alike.
class TickTimer final : public RunHook {
 public:
  explicit TickTimer(std::shared_ptr<RunHook> page) : page_(std::move(page)) {}

  void prepare(DetectorSelection& selection) override { page_->prepare(selection); }
  void start(CellIo& io, const std::filesystem::path& folder) override {
    page_->start(io, folder);
    real_time = priority_.emplace().granted();  // as with a real robot
  }
  void before_tick(Inputs& inputs) noexcept override {
    start_ = real_now();
    page_->before_tick(inputs);
  }
  void after_tick(const Inputs& inputs, const Outputs& outputs,
                  const std::optional<GroundTruth>& truth,
                  const std::vector<AnnotatedFrame>& frames) override {
    page_->after_tick(inputs, outputs, truth, frames);
    const Duration taken = real_now() - start_;
    const int second = static_cast<int>(to_seconds(inputs.time));
    if (second >= kLiveWarmUp) (open ? with_pages : without_pages).add(taken);
    if (second == kLiveSeconds / 2 && first_memory == 0) first_memory = resident_megabytes();
    open = second % 2 == 1;
  }
  void finish() override {
    last_memory = resident_megabytes();
    priority_.reset();
  }
  [[nodiscard]] bool is_operator() const override { return true; }

  std::atomic<bool> open = false;
  DurationHistogram with_pages;
  DurationHistogram without_pages;
  double first_memory = 0;
  double last_memory = 0;
  bool real_time = false;

 private:
  std::shared_ptr<RunHook> page_;
  std::optional<RealTimePriority> priority_;
  Time start_{};
};

// Asks as the page does, without the cost of drawing, which is the viewer's.
class PretendPage {
 public:
  /// `url` is http://127.0.0.1:PORT/TOKEN/.
  explicit PretendPage(std::string_view url) : socket_(socket(AF_INET, SOCK_STREAM, 0)) {
    const auto parts = split(url, '/');
    token_ = parts[3];
    const double port = parse_number(split(parts[2], ':')[1]).value();
    const sockaddr_in address{
        AF_INET, htons(static_cast<std::uint16_t>(port)), {htonl(INADDR_LOOPBACK)}, {}};
    std::ignore =
        connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address);
  }

  /// False if the server has hung up.
  [[nodiscard]] bool ask(double after) const {
    const std::string request =
        fmt::format("GET /{}/news?after={} HTTP/1.1\r\nHost: localhost\r\n\r\n", token_, after);
    return send(socket_.get(), request.data(), request.size(), MSG_NOSIGNAL | MSG_DONTWAIT) > 0;
  }

  /// Reads for one period of the page. Returns the time of the state, if any came.
  [[nodiscard]] std::optional<double> read() const {
    std::string answer;
    std::array<char, 65536> buffer{};
    for (const Time end = real_now() + 40ms; socket_.wait_readable(end);) {
      const ssize_t size = recv(socket_.get(), buffer.data(), buffer.size(), 0);
      if (size <= 0) break;
      answer.append(buffer.data(), size);
    }
    const std::size_t end = answer.rfind(",\"target\":{");
    if (end == std::string::npos) return std::nullopt;
    const std::size_t begin = answer.rfind(':', end) + 1;
    return parse_number(std::string_view(answer).substr(begin, end - begin));
  }

 private:
  Descriptor socket_;
  std::string token_;
};

// delta-lab follows a circle by the wall clock. Four pages take 25 reports a second with both
// cameras' pictures; the fifth goes on asking and never reads.
void live_pages(benchmark::State& state) {
  const Cell cell = read_cell(Settings::load(
      "delta-lab", {"sim.motion=circle", "sim.laps=20", "calibration.grid_mm=[125,125,112.5]",
                    fmt::format("task.duration_s={}", kLiveSeconds)}));
  std::shared_ptr<TickTimer> timer;
  std::atomic<int> reports = 0;
  const auto watch = [&](const std::stop_token& stop, const std::string& url, bool stalled) {
    PretendPage page(url);
    for (double latest = -1; !stop.stop_requested();) {
      if (timer->open && !page.ask(latest)) page = PretendPage(url);
      if (stalled) {
        std::this_thread::sleep_for(40ms);
      } else if (const auto t = page.read()) {
        latest = *t;
        ++reports;
      }
    }
  };
  std::vector<std::jthread> pages;
  const auto open_pages = [&](const std::string& url) {
    for (int i = 0; i < 5; ++i) pages.emplace_back(watch, url, i == 0);
  };
  timer = std::make_shared<TickTimer>(make_live_page(cell, {"0", {}, open_pages}));

  const auto folder =
      std::filesystem::temp_directory_path() / fmt::format("parvis-live-{}", getpid());
  JobMonitor silent;
  while (state.KeepRunning()) {
    const RunResult result = run_cell(cell, {.folder = folder, .hooks = {timer}}, silent);
    if (result.end != RunEnd::kDone) state.SkipWithError(result.message.c_str());
  }
  pages.clear();
  std::filesystem::remove_all(folder);

  const double without = timer->without_pages.summary({}).p99;
  const double with = timer->with_pages.summary({}).p99;
  state.counters["p99_alone_us"] = without * 1e6;
  state.counters["p99_with_pages_us"] = with * 1e6;
  state.counters["added_percent"] = (with / without - 1) * 100;
  state.counters["reports_per_page_s"] = reports / (4 * kLiveSeconds / 2.0);
  state.counters["memory_halfway_mb"] = timer->first_memory;
  state.counters["memory_growth_mb"] = timer->last_memory - timer->first_memory;
  state.counters["real_time_priority"] = timer->real_time ? 1 : 0;
}

BENCHMARK(live_pages)->Name("live-pages/parvis")->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace parvis
