// What a run's terminal and folder can do to it.

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/wait.h>
#include <termios.h>

#include "devices/io/port.hpp"
#include "emulated.hpp"

namespace parvis::test {
namespace {

class Surroundings : public Emulated {
 protected:
  // Gives the shell's status.
  int in_shell(const std::string& arguments) const {
    return WEXITSTATUS(std::system(fmt::format("cd '{}' && exec '{}' {}", folder.path().string(),
                                               (binary_dir() / "parvis").string(), arguments)
                                       .c_str()));
  }
};

TEST_F(Surroundings, APausedTerminalHoldsUpNeitherControlNorRecording) {
  emulate({});
  const Descriptor master(posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC));
  ASSERT_EQ(grantpt(master.get()) + unlockpt(master.get()), 0);
  const std::string name = ptsname(master.get());
  const Descriptor terminal(open(name.c_str(), O_RDWR | O_NOCTTY | O_CLOEXEC));
  // Each must have written its result while nothing could be shown.
  for (const auto& [command, result] : {std::pair{"run --out run --duration 2", "run/summary.json"},
                                        {"calibrate latency -o timed.toml", "timed.toml"}}) {
    ASSERT_EQ(tcflow(terminal.get(), TCOOFF), 0);  // as Ctrl-S does
    int status = -1;
    const std::string line = fmt::format("{} {} --yes >/dev/null 2>{}", command, kCell, name);
    std::jthread program([&] { status = in_shell(line); });
    const std::filesystem::path file = folder / result;
    EXPECT_TRUE(soon([&] { return std::filesystem::exists(file); }, 45s)) << command;
    tcflow(terminal.get(), TCOON);
    fcntl(master.get(), F_SETFL, O_NONBLOCK);
    const std::jthread reader([&](const std::stop_token& stop) {
      for (std::array<char, 4096> shown{}; !stop.stop_requested();
           std::this_thread::sleep_for(5ms)) {
        std::ignore = read(master.get(), shown.data(), shown.size());
      }
    });
    program.join();
    EXPECT_EQ(status, 0) << command;
  }
  expect_readable_run();
  verdict();
}

TEST_F(Surroundings, ARunWhoseFolderIsDeletedStopsAndSaysSo) {
  emulate({});
  Program program(run_words("30"), folder.path());
  ASSERT_TRUE(soon([&] { return slurp(folder / "run/log.csv").size() > 100'000; }));
  std::filesystem::remove_all(folder / "run");
  const Finished finished = program.wait();
  EXPECT_EQ(finished.status, 3);
  EXPECT_THAT(finished.err, HasSubstr("was deleted or moved"));
  EXPECT_TRUE(finished.json()["run_dir"].is_null());
  EXPECT_LT(finished.json()["duration_s"].get<double>(), 15);
  verdict();
}

TEST_F(Surroundings, WithItsStandardStreamsClosedARunLeavesAWholeLog) {
  EXPECT_EQ(in_shell("run delta-torque --out run --duration 0.5 <&- >&- 2>&-"), 0);
  EXPECT_THAT(slurp(folder / "run/log.csv"), testing::Not(HasSubstr("Running")));
  expect_readable_run();
}

}  // namespace
}  // namespace parvis::test
