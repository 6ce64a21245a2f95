#include "cell/setups/pick_score.hpp"

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "support/paths.hpp"

namespace parvis {
namespace {

class IdleIo final : public CellIo {
  void sense(Inputs& /*inputs*/) override {}
  void act(const Outputs& /*outputs*/) override {}
  void set_frame_sink(FrameSink /*sink*/) override {}
  bool ended() const override { return false; }
  std::string fault_text() const override { return {}; }
};

TEST(PickScore, GoesByTheTasksBeliefWithoutASimulator) {
  const test::TempDir folder;
  IdleIo io;
  const auto score = make_pick_score({"red", "blue"}, false);
  score->start(io, folder.path());
  EXPECT_THAT(score->failure().value_or(""), testing::HasSubstr("no part was ever seen"));

  Inputs inputs;
  Outputs outputs;
  outputs.robots.push_back({});
  outputs.objects.push_back({7, 1, {0.01, 0.02, -0.4}});
  outputs.objects.push_back({8, 0, {0.1, 0, -0.4}});
  const auto tick = [&](double t) {
    inputs.time = time_at(t);
    score->after_tick(inputs, outputs, {}, {});
  };
  tick(1);
  outputs.robots[0].command.tool = true;
  outputs.objects[0].position.y() = 0.15;  // carried
  tick(2);
  outputs.objects.clear();
  outputs.notices.push_back({"placed", "it is in its bin", 7, 0.0005});
  outputs.notices.push_back({"too_late", "it left", 8});
  tick(3);

  EXPECT_THAT(test::slurp(folder / "attempts.csv"),
              testing::EndsWith("1,1,7,blue,1,placed,10,20,-400,0.5,,placed,,\n"
                                "2,2,8,red,0,too_late,100,0,-400,,it left,too_late,,\n"));
  nlohmann::ordered_json summary;
  score->summarize(summary);
  EXPECT_EQ(summary["errors"], "measured");
  EXPECT_EQ(summary["attempts"], 2);
  EXPECT_EQ(summary["successes"], 1);
  EXPECT_EQ(score->failure(), std::nullopt);
}

}  // namespace
}  // namespace parvis
