#include <fmt/core.h>
#include <gmock/gmock.h>

#include <fstream>
#include <opencv2/imgcodecs.hpp>

#include "core/table.hpp"
#include "devices/cameras/recorded_camera.hpp"
#include "support/canvas.hpp"
#include "support/program.hpp"
#include "vision/stabilize/stabilizer.hpp"

namespace parvis::test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using Words = std::vector<std::string>;

struct Row {
  std::string state;
  Pixel at;
  double sigma = 0;
};

Column number(const char* name) { return {.name = name, .may_be_blank = true}; }

std::vector<Row> track_rows(const fs::path& source, Words arguments) {
  const TempDir dir;
  arguments.insert(arguments.begin(), {"track", source, "--csv", "t.csv", "--json"});
  const Finished run = run_parvis(arguments, dir);
  EXPECT_EQ(run.status, 0) << run.err;
  TableReader table(
      dir / "t.csv",
      {{"state", Quantity::kText}, number("u_px"), number("v_px"), number("sigma_px")});
  std::vector<Row> rows;
  while (table.next())
    rows.push_back(
        {std::string(table.text(0)), {table.number(1), table.number(2)}, table.number(3)});
  EXPECT_EQ(run.json()["frames"], rows.size());
  for (const char* state : {"seen", "predicted", "lost"}) {
    EXPECT_EQ(run.json()[state], std::ranges::count(rows, state, &Row::state));
  }
  return rows;
}

using Frames = std::vector<std::pair<int, int>>;  // first and last

struct Video {
  const char* file;
  std::vector<Words> targets;
  Frames in_view;
  Frames hidden;
  double tolerance_px;  // about the ball's radius: the labels are centroids of what is in view
};

void check(const Video& video) {
  const fs::path path = data_path(video.file);
  const Table labels =
      read_table(path.parent_path() / "track_model-labelled.csv", {number("x"), number("y")});
  for (const Words& target : video.targets) {
    SCOPED_TRACE(target.back());
    const std::vector<Row> rows = track_rows(path, target);
    ASSERT_EQ(rows.size(), labels.rows());
    for (const auto& [first, last] : video.in_view) {
      for (int i = first; i <= last; ++i) {
        EXPECT_EQ(rows[i].state, "seen") << i;
        EXPECT_LT(distance(rows[i].at, {labels.columns[0][i], labels.columns[1][i]}),
                  video.tolerance_px)
            << i;
      }
    }
    for (const auto& [first, last] : video.hidden) {
      for (int i = first; i <= last; ++i) EXPECT_EQ(rows[i].state, "predicted") << i;
      EXPECT_GT(rows[last].sigma, rows[first].sigma);
    }
  }
}

TEST(Track, BallBehindABox) {
  SKIP_WITHOUT_DATA();
  check({"ball-behind-box/singleball.mov",
         {{"--color", "green"},
          {"--pick", "85,261@15"},
          {"--pick", "450,243@38"},
          {"--hsv", "60-95,80-255,50-255"}},
         {{12, 25}, {33, 40}},
         {{26, 32}},
         7});
  const auto rows = track_rows(data_path("ball-behind-box/singleball.mov"), {"--color", "green"});
  EXPECT_EQ(rows[11].state, "lost");
  EXPECT_LT(distance(rows[32].at, {385, 246}), 30);
}

TEST(Track, BallBehindPaperBeforeFoliage) {
  SKIP_WITHOUT_DATA();
  check({"ball-behind-paper/ball.avi",
         {{"--color", "yellow"},
          {"--pick", "913,277"},
          {"--pick", "190,280@40"},
          {"--pick", "760,245@14"}},
         {{0, 21}, {32, 50}},
         {{24, 29}},
         30});
}

TEST(Track, ThrownTennisBall) {
  SKIP_WITHOUT_DATA();
  check({"ball-thrown-tennis/ball.mp4",
         {{"--pick", "584,230@14"}, {"--pick", "880,515@22"}},
         {{2, 26}},
         {},
         30});
}

TEST(Track, BouncingBall) {
  SKIP_WITHOUT_DATA();
  check({"ball-bouncing-red/ball.mp4",
         {{"--color", "red"}, {"--pick", "494,251@15"}, {"--pick", "205,560@34"}},
         {{11, 21}, {28, 41}, {45, 54}},
         {},
         25});
}

TEST(Track, Pendulum) {
  SKIP_WITHOUT_DATA();
  check({"ball-pendulum/ball.mp4", {{"--color", "red"}, {"--pick", "25,480"}}, {{0, 333}}, {}, 20});
}

TEST(Track, StabilisingGivesTheGraffitiWallsHomographies) {
  SKIP_WITHOUT_DATA();
  const TempDir dir;
  const fs::path wall = data_path("homography-graf");
  ASSERT_EQ(run_parvis({"track", wall, "--stabilize", "--homographies", "h.csv"}, dir).status, 0);
  std::vector<Column> entries;
  for (const char* name : {"h11", "h12", "h13", "h21", "h22", "h23", "h31", "h32", "h33"})
    entries.push_back({name});
  const Table table = read_table(dir / "h.csv", entries);
  for (const int view : {2, 3}) {
    std::ifstream file(wall / fmt::format("H1to{}p", view));
    cv::Matx33d owners;
    cv::Matx33d ours;
    for (int i = 0; i < 9; ++i) {
      file >> owners.val[i];
      ours.val[i] = table.columns[i][view - 1];
    }
    for (const Pixel corner : {Pixel{0, 0}, Pixel{799, 0}, Pixel{0, 639}, Pixel{799, 639}}) {
      const double off = distance(project(ours.inv(), corner), project(owners, corner));
      fmt::print("view {}: a corner is {:.2f} px off\n", view, off);
      EXPECT_LT(off, 3);
    }
  }
}

// The mean difference between the first and last frames, on a part of the poster.
double change_in(const fs::path& video) {
  const auto camera = open_recording(video);
  const Frame first = camera->next(Time::max()).value();
  Frame last = first;
  while (const auto frame = camera->next(Time::max())) last = *frame;
  const cv::Rect poster(270, 40, 80, 150);
  return cv::norm(as_mat(first)(poster), as_mat(last)(poster), cv::NORM_L1) / (3 * poster.area());
}

TEST(Track, StabilisingHoldsThePosterStill) {
  SKIP_WITHOUT_DATA();
  const TempDir dir;
  const fs::path video = data_path("planar-visp-cube/cube.mp4");
  const Finished run =
      run_parvis({"track", video, "--stabilize", "--video", "s.mp4", "--json"}, dir);
  EXPECT_EQ(run.json()["stabilized"], 80);
  EXPECT_LT(change_in(dir / "s.mp4"), 0.25 * change_in(video));
}

TEST(Track, FollowsOneMarkerOfABoard) {
  SKIP_WITHOUT_DATA();
  const auto rows = track_rows(data_path("aruco-opencv-tutorial/singlemarkersoriginal.jpg"),
                               {"--aruco", "6x6_250", "--marker-id", "40"});
  EXPECT_LT(distance(rows.at(0).at, {384, 330}), 2);
}

class TrackFolder : public testing::Test {
 protected:
  static Pixel ball(int frame) { return {200.0 + 6 * frame, 60}; }

  TrackFolder() {
    fs::create_directory(dir_ / "in");
    for (int i = 0; i < 14; ++i) {
      Canvas canvas;
      if (i >= 1 && i < 9) canvas.disc(ball(i), 12, kBlue);
      cv::imwrite(dir_ / fmt::format("in/{}.bmp", i), as_mat(canvas.frame(i)));
    }
  }

  void expect_failure(Words arguments, int status, const char* message) {
    arguments.insert(arguments.begin(), {"track", "in"});
    const Finished run = run_parvis(arguments, dir_);
    EXPECT_EQ(run.status, status) << message;
    EXPECT_THAT(run.err, HasSubstr(message));
  }

  TempDir dir_;
};

TEST_F(TrackFolder, GoesFromLostToSeenToPredictedToLost) {
  for (Words target : {Words{"--color", "blue"}, Words{"--circle"}, Words{"--pick", "224,60@4"}}) {
    target.insert(target.end(), {"--fps", "10", "--coast", "0.35"});
    const auto rows = track_rows(dir_ / "in", target);
    std::string states;
    for (const Row& row : rows) states += row.state.front();
    EXPECT_EQ(states, "lsssssssspppll") << target.front();
    EXPECT_LT(distance(rows[8].at, ball(8)), 0.1);
    EXPECT_LT(distance(rows[10].at, ball(10)), 2);
  }
}

TEST_F(TrackFolder, UndoesALensAndCatchesOneOfAnotherSize) {
  const auto lens = [&](int width) {
    return dir_.write("lens.yaml", fmt::format(R"(image_width: {}
image_height: 240
camera_matrix: {{rows: 3, cols: 3, data: [200, 0, 160, 0, 200, 120, 0, 0, 1]}}
distortion_model: plumb_bob
distortion_coefficients: {{rows: 1, cols: 5, data: [-0.2, 0, 0, 0, 0]}}
)",
                                               width));
  };
  const Pixel ideal = track_rows(dir_ / "in", {"--color", "blue", "--camera", lens(320)})[8].at;
  const double bend = 1 - 0.2 * std::pow(distance(ideal, {160, 120}) / 200, 2);
  EXPECT_LT(distance({160 + bend * (ideal.u - 160), 120 + bend * (ideal.v - 120)}, ball(8)), 0.1);
  expect_failure({"--color", "blue", "--camera", lens(400)}, 2, "400");
}

TEST_F(TrackFolder, BadInputIsNamedAndNoFileIsHarmed) {
  expect_failure({}, 2, "say what to follow");
  expect_failure({"--color", "blue", "--circle"}, 2, "only one of");
  expect_failure({"--color", "bleu"}, 2, "did you mean blue?");
  expect_failure({"--pick", "224,60@14"}, 2, "its frames are 0 to 13");
  expect_failure({"--pick", "224,60"}, 2, "stands out");
  expect_failure({"--color", "green"}, 1, "never seen");
  expect_failure({"--circle", "--csv", "a.mp4", "--video", "./a.mp4"}, 2, "named twice");
  dir_.write("old.csv", "mine");
  expect_failure({"--circle", "--csv", "old.csv"}, 2, "--force");
  dir_.write("in/5.bmp", "BM");
  expect_failure({"--circle", "--csv", "old.csv", "--video", "new.mp4", "--force"}, 2, "5.bmp");
  EXPECT_EQ(slurp(dir_ / "old.csv"), "mine");
  EXPECT_EQ(std::distance(fs::directory_iterator(dir_.path()), {}), 2);
}

}  // namespace
}  // namespace parvis::test
