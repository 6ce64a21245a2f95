#include <gmock/gmock.h>

#include "support/program.hpp"

namespace parvis::test {
namespace {

TEST(Jog, GoesWhereItIsToldAndSaysWhereThatIs) {
  const TempDir folder;
  const auto jog = [&](std::vector<std::string> words) {
    words.insert(words.begin(), {"jog", "delta-lab", "--json"});
    const Finished finished = run_parvis(words, folder);
    EXPECT_EQ(finished.status, 0) << finished.err;
    return finished.json();
  };
  const auto there = jog({"--to", "-40,30,-400"});
  EXPECT_NEAR(there["x_mm"].get<double>(), -40, 0.7);
  EXPECT_NEAR(there["y_mm"].get<double>(), 30, 0.7);
  EXPECT_NEAR(there["z_mm"].get<double>(), -400, 0.7);

  const auto start = jog({"--gripper", "on"});
  EXPECT_NEAR(jog({"--by", "0,0,-20"})["z_mm"].get<double>(), start["z_mm"].get<double>() - 20,
              0.7);
  const auto turned = jog({"--joint", "2", "--deg", "-3"});
  for (int i = 0; i < 3; ++i) {
    EXPECT_NEAR(turned["q_deg"][i].get<double>() - start["q_deg"][i].get<double>(), i == 1 ? -3 : 0,
                0.25);
  }
}

TEST(Jog, RefusesWhatItCannotDoBeforeItMoves) {
  const TempDir folder;
  using Case = std::tuple<std::vector<std::string>, int, const char*>;
  for (auto [words, status, cause] :
       {Case{{"--to", "0,0,-900"}, 2, "out of reach"},
        Case{{"--to", "140,0,-380"}, 2, "outside the work box"},
        Case{{"--by", "0,0"}, 2, "three numbers"}, Case{{"--by", "0,0,900"}, 1, "mm is"},
        Case{{"--joint", "4", "--deg", "1"}, 2, "from 1 to 3"},
        Case{{"--joint", "1"}, 2, "go together"}, Case{{}, 2, "need a terminal"},
        Case{{"--set", "drive.type=odrive", "--gripper", "on"}, 2, "[gripper]"},
        Case{{"--set", "drive.type=link", "--by", "0,0,1"}, 2, "--yes"}}) {
    words.insert(words.begin(), {"jog", "delta-lab"});
    const Finished finished = run_parvis(words, folder);
    EXPECT_EQ(finished.status, status) << cause;
    EXPECT_THAT(finished.err, testing::HasSubstr(cause));
  }
}

TEST(FirmwareCommand, ListsTheBoardsAndReplacesNothing) {
  const TempDir folder;
  EXPECT_EQ(run_parvis({"firmware", "--json"}, folder).json()["boards"],
            nlohmann::json({"mega-ramps", "uno-cnc-shield", "uno-servos"}));
  EXPECT_THAT(run_parvis({"firmware", "uno-servo"}, folder).err, testing::HasSubstr("uno-servos"));
  EXPECT_EQ(run_parvis({"firmware", "uno-servos", "-o", "delta/"}, folder).status, 0);
  EXPECT_TRUE(std::filesystem::exists(folder / "delta/delta.ino"));
  folder.write("delta/board.c", "mine");
  EXPECT_EQ(run_parvis({"firmware", "mega-ramps", "-o", "delta"}, folder).status, 2);
  EXPECT_EQ(slurp(folder / "delta/board.c"), "mine");
}

}  // namespace
}  // namespace parvis::test
