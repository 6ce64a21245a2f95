#pragma once

#include <gmock/gmock.h>

#include <csignal>
#include <thread>

#include "core/table.hpp"
#include "support/program.hpp"
#include "support/waiting.hpp"

namespace parvis::test {

using namespace std::chrono_literals;
using testing::HasSubstr;
using Words = std::vector<std::string>;

inline Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

inline Words set(const Words& overrides) {
  Words words;
  for (const std::string& override : overrides) words = words + Words{"--set", override};
  return words;
}

/// `parvis emulate` in a folder, and the commands that a user would give beside it.
class Emulated : public testing::Test {
 protected:
  // delta-lab's circle at 70 mm/s, with a short view grid to keep the tests short.
  void emulate(const Words& options) {
    emulate_cell("delta-lab", set({"sim.motion=circle", "sim.speed_mm_s=70", "sim.laps=1",
                                   "calibration.grid_mm=[125,125,112.5]"}) +
                                  options);
  }

  // With a brisk start, and with time-outs that outlast the pauses of a busy machine.
  void emulate_cell(const std::string& cell, const Words& options) {
    emulator.emplace(
        Words{"emulate", cell, "--json"} + set({"guard.resume_s=0.5", "guard.camera_timeout_s=1"}) +
            set({"drive.timeout_ms=700", "drive.watchdog_ms=700", "guard.drive_timeout_s=1"}) +
            options,
        folder.path());
    const auto said = [&](const char* word) {
      return emulator->err_so_far().find(word) != std::string::npos;
    };
    ASSERT_TRUE(soon([&] { return said("Ready") || said("error"); }));
    ASSERT_THAT(emulator->err_so_far(), HasSubstr("Ready"));
  }

  Finished order(const std::string& command) { return run_parvis({command, kCell}, folder); }

  static Words run_words(const std::string& seconds) {
    return {"run", kCell, "--yes", "--json", "--force", "--out", "run", "--duration", seconds};
  }
  Finished run(const std::string& seconds = "30") { return run_parvis(run_words(seconds), folder); }

  // Sends `signal` once the robot has followed for about a second.
  Finished run_until(int signal) {
    Program program(run_words("30"), folder.path());
    EXPECT_TRUE(soon([&] { return std::filesystem::exists(folder / "run/log.csv"); }));
    std::this_thread::sleep_for(3s);
    program.signal(signal);
    return program.wait();
  }

  // What the emulator saw, after the checks that hold for every ending.
  nlohmann::json verdict(int motors_holding = 3) {
    std::this_thread::sleep_for(400ms);
    emulator->signal(SIGINT);
    nlohmann::json seen = emulator->wait().json();
    EXPECT_EQ(seen["limit_crossed"], false);
    EXPECT_EQ(seen["standing"], true);
    EXPECT_EQ(seen["motors_holding"], motors_holding);
    EXPECT_FALSE(std::filesystem::exists(folder / "emulated"));
    return seen;
  }

  void expect_readable_run() {
    const Finished replay = run_parvis({"replay", "run", "--json"}, folder);
    ASSERT_EQ(replay.status, 0) << replay.err;
    EXPECT_EQ(replay.json()["max_command_difference"], 0);
    const Finished report = run_parvis({"report", "run", "--force"}, folder);
    EXPECT_EQ(report.status, 0) << report.err;
  }

  void expect_stop(const Finished& finished, const std::string& cause) {
    EXPECT_EQ(finished.status, 3) << finished.err;
    EXPECT_THAT(finished.err + finished.out, HasSubstr(cause));
    expect_readable_run();
  }

  // The last row of the log at which the Guard let the robot move.
  double last_free_time() {
    TableReader log(folder / "run/log.csv", {{"t_s"}, {"guard", Quantity::kText}}, TableKind::kLog);
    double last = 0;
    while (log.next()) {
      if (log.text(1) == "free" || log.text(1) == "limiting") last = log.number(0);
    }
    return last;
  }

  static constexpr const char* kCell = "emulated/cell.toml";
  TempDir folder;
  std::optional<Program> emulator;
};

}  // namespace parvis::test
