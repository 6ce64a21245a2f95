#include <gmock/gmock.h>

#include <algorithm>
#include <sstream>

#include "support/program.hpp"

namespace parvis::test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using Words = std::vector<std::string>;

Words words_of(const std::string& text, char separator = ' ') {
  Words words;
  std::istringstream stream(text);
  for (std::string word; std::getline(stream, word, separator);) {
    if (!word.empty()) words.push_back(word);
  }
  return words;
}

// Works on a copy, since `report` writes into a run folder.
class Release38189d8 : public testing::Test {
 protected:
  Release38189d8() {
    fs::copy(source_dir() / "tests/released/38189d8", copy.path(), fs::copy_options::recursive);
  }

  Finished succeed(const std::string& command) const {
    Finished finished = run_parvis(words_of(command), copy);
    EXPECT_EQ(finished.status, 0) << command << '\n' << finished.err;
    return finished;
  }

  Words entries(const std::string& folder) const {
    Words names;
    for (const auto& entry : fs::directory_iterator(copy / folder)) {
      names.push_back(folder + "/" + entry.path().filename().string());
    }
    return names;
  }

  TempDir copy;
};

TEST_F(Release38189d8, EveryCellOpens) {
  const Words cells = entries("cells");
  EXPECT_EQ(cells.size(), 11U);
  for (const std::string& cell : cells) succeed("clear " + cell);
  succeed("run cells/tuned.toml --duration 0.5");
}

TEST_F(Release38189d8, EveryCalibrationOpens) {
  succeed(
      "run cells/delta-lab.toml --set calibration.views=calibrations/views.json --duration 0.5");
  succeed("clear cells/delta-video.toml --set cameras.top.plane=calibrations/plane.json");
  EXPECT_THAT(succeed("camera show calibrations/lens.yaml").out, HasSubstr("601.5"));
}

// A law may change, and its commands with it, but every tick must be read.
TEST_F(Release38189d8, EveryRunReplaysToItsEndAndHasAReport) {
  const Words runs = entries("runs");
  EXPECT_EQ(runs.size(), 5U);
  for (const std::string& run : runs) {
    const auto rows = std::ranges::count(slurp(copy / run / "log.csv"), '\n') - 1;
    EXPECT_EQ(succeed("replay --json " + run).json()["ticks"], rows) << run;
    succeed("report " + run);
    EXPECT_THAT(slurp(copy / run / "report.html"), HasSubstr("The run went to its end")) << run;
  }
}

// Running a stored run's cell again gives a summary with every key that it had.
TEST_F(Release38189d8, EveryKeyOfASummaryIsStillGiven) {
  for (const std::string& run : entries("runs")) {
    const auto then = nlohmann::json::parse(slurp(copy / run / "summary.json"));
    const auto now = succeed("run --json " + run + "/cell.toml").json();
    for (const auto& [key, value] : then.items())
      EXPECT_TRUE(now.contains(key)) << run << ": " << key;
  }
}

// "--seed INT" for each name of each option in a command's help; "--video" for a flag.
Words options_in(const std::string& help) {
  Words options;
  for (const std::string& line : words_of(help, '\n')) {
    if (!line.starts_with("  -")) continue;
    const Words words = words_of(line.substr(0, line.find("  ", 2)));
    const bool typed =
        words.size() > 1 && (words[1].starts_with("TEXT") || words[1].starts_with("INT") ||
                             words[1].starts_with("FLOAT"));
    for (const std::string& name : words_of(words[0], ',')) {
      options.push_back(typed ? name + " " + words[1] : name);
    }
  }
  return options;
}

TEST_F(Release38189d8, EveryCommandAndOptionIsAccepted) {
  std::string help = slurp(copy / "help.txt");
  std::size_t commands = 0;
  for (std::size_t at = 0; (at = help.rfind("$ parvis ")) != std::string::npos; help.erase(at)) {
    const std::string then = help.substr(at + std::string_view("$ parvis ").size());
    const std::string command = then.substr(0, then.find('\n'));
    const std::string now = succeed(command).out;
    // The help of the program itself would answer for a command that has gone.
    EXPECT_THAT(now, HasSubstr("Usage: parvis " + command.substr(0, command.find("--help"))));
    EXPECT_THAT(options_in(now), testing::IsSupersetOf(options_in(then))) << command;
    EXPECT_LE(std::ranges::count(words_of(now), "REQUIRED"),
              std::ranges::count(words_of(then), "REQUIRED"))
        << command;
    ++commands;
  }
  EXPECT_GT(commands, 30U);
}

}  // namespace
}  // namespace parvis::test
