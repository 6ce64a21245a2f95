#include <gmock/gmock.h>

#include <csignal>
#include <cstdlib>
#include <optional>
#include <thread>

#include "support/program.hpp"

namespace parvis::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Reproduce : public testing::Test {
 protected:
  void SetUp() override {
    if (const char* usual = std::getenv("TMPDIR")) usual_ = usual;
    setenv("TMPDIR", temporary.path().c_str(), 1);
  }
  void TearDown() override {
    EXPECT_THAT(files_in(temporary), IsEmpty());
    usual_ ? setenv("TMPDIR", usual_->c_str(), 1) : unsetenv("TMPDIR");
  }

  static std::vector<std::string> files_in(const TempDir& place) {
    std::vector<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(place.path())) {
      names.push_back(entry.path().filename());
    }
    return names;
  }

  TempDir folder;
  TempDir temporary;

 private:
  std::optional<std::string> usual_;
};

double mean_in(const nlohmann::json& row, const char* column) { return row[column]["mean"]; }

TEST_F(Reproduce, QuickModeKeepsEveryErrorWithinItsLimit) {
  const Finished run = run_parvis({"reproduce", "--quick", "--json"}, folder);
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_THAT(files_in(folder), ElementsAre("reproduce.html"));
  const std::string page = slurp(folder / "reproduce.html");
  const nlohmann::json experiments = run.json()["experiments"];
  EXPECT_GE(experiments.size(), 17U);
  for (const auto& [name, experiment] : experiments.items()) {
    SCOPED_TRACE(name);
    EXPECT_THAT(page, HasSubstr("(" + name + ")</h2>"));
    EXPECT_THAT(experiment["failures"], IsEmpty());
    int limited = 0;
    for (const auto& row : experiment["rows"]) {
      EXPECT_TRUE(row["paper_method"].is_null() || row["paper_method"]["mean"].is_number()) << row;
      if (row["limit"].is_null()) continue;
      EXPECT_LE(mean_in(row, "parvis"), row["limit"].get<double>()) << row["label"];
      ++limited;
    }
    EXPECT_EQ(limited > 0, name != "timing");
  }

  // What theory says: without feed-forward the paper's law trails by speed / gain, and servos that
  // lag by 30 ms leave their plan.
  const nlohmann::json& lag = experiments["belt-lag"]["rows"];
  EXPECT_NEAR(mean_in(lag[0], "paper_method"), 70 / 2.3, 1.5);
  EXPECT_NEAR(mean_in(lag[8], "paper_method"), 120 / 3.1, 2);
  EXPECT_LT(mean_in(lag[8], "best_gains"), 0.7 * mean_in(lag[8], "paper_method"));
  const nlohmann::json& joints = experiments["rrr-circle"]["rows"][0];
  EXPECT_GT(mean_in(joints, "paper_method"), 5 * mean_in(joints, "parvis"));

  // A figure is what the ordinary commands give, with the settings that it names.
  const nlohmann::json& figure = experiments["belt"]["rows"][8]["best_gains"];
  std::vector<std::string> by_hand{"run", "delta-lab", "--json"};
  for (const auto& each : figure["set"]) by_hand.insert(by_hand.end(), {"--set", each});
  by_hand.insert(by_hand.end(), {"--set", "calibration.views=views.json"});
  ASSERT_EQ(run_parvis({"calibrate", "views", "delta-lab", "-o", "views.json"}, folder).status, 0);
  EXPECT_EQ(run_parvis(by_hand, folder).json()["rms_error_mm"], figure["values"][0]);
}

TEST_F(Reproduce, RefusesBeforeItRunsAnything) {
  const Finished misspelt = run_parvis({"reproduce", "static", "frehand"}, folder);
  EXPECT_EQ(misspelt.status, 2);
  EXPECT_THAT(misspelt.err, HasSubstr("did you mean freehand?"));
  folder.write("mine.html", "mine");
  const Finished taken = run_parvis({"reproduce", "-o", "mine.html"}, folder);
  EXPECT_EQ(taken.status, 2);
  EXPECT_THAT(taken.err, HasSubstr("--force"));
  EXPECT_EQ(slurp(folder / "mine.html"), "mine");
}

TEST_F(Reproduce, CtrlCKeepsWhatIsFinished) {
  Program program({"reproduce", "rrr-circle", "identification"}, folder.path());
  for (int i = 0; i < 6000 && program.err_so_far().find("(2 of 2)") == std::string::npos; ++i) {
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  program.signal(SIGINT);
  const Finished run = program.wait();
  EXPECT_EQ(run.status, 3);
  EXPECT_THAT(run.out, testing::ContainsRegex("no number +0\\.[0-9]+ ± 0\\.[0-9]+ .*rrr-lab"));
  EXPECT_THAT(run.out, testing::Not(HasSubstr("identification")));
  EXPECT_THAT(slurp(folder / "reproduce.html"), HasSubstr("interrupted"));
}

}  // namespace
}  // namespace parvis::test
