// `track --parts`, `--model` and `--pick`, and the pick task, on other people's recordings.

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>
#include <set>

#include "core/median.hpp"
#include "core/table.hpp"
#include "devices/cameras/recorded_camera.hpp"
#include "support/canvas.hpp"
#include "support/program.hpp"
#include "vision/click/recorded_click.hpp"
#include "vision/color/color_parts_detector.hpp"
#include "vision/neural/onnx_session.hpp"

namespace parvis::test {
namespace {

using Arguments = std::vector<std::string>;
using testing::HasSubstr;

// A row of a CSV file, by heading.
struct CsvRow : std::map<std::string, std::string> {
  [[nodiscard]] double operator()(const std::string& heading) const {
    return std::stod(at(heading));
  }
  [[nodiscard]] Pixel place() const {
    return contains("x") ? Pixel{(*this)("x"), (*this)("y")}
                         : Pixel{(*this)("u_px"), (*this)("v_px")};
  }
};

std::vector<CsvRow> csv_rows(const std::filesystem::path& file,
                             const char* known_heading = "frame") {
  const std::vector<std::string> headings = TableReader(file, {{known_heading}}).headings();
  std::vector<Column> columns;
  columns.reserve(headings.size());
  for (const std::string& heading : headings)
    columns.push_back({heading, Quantity::kText, false, true});
  std::vector<CsvRow> rows;
  for (TableReader reader(file, columns); reader.next();) {
    CsvRow& row = rows.emplace_back();
    for (std::size_t i = 0; i < headings.size(); ++i) row[headings[i]] = reader.text(i);
  }
  return rows;
}

struct Tracked {
  Tracked(const std::filesystem::path& source, Arguments arguments) {
    const TempDir dir;
    arguments.insert(arguments.begin(), {"track", source, "--csv", "t.csv", "--json"});
    const Finished run = run_parvis(arguments, dir);
    EXPECT_EQ(run.status, 0) << run.err;
    json = run.json();
    rows = csv_rows(dir / "t.csv");
  }

  [[nodiscard]] std::vector<CsvRow> seen_in(double frame) const {
    std::vector<CsvRow> seen;
    std::ranges::copy_if(rows, std::back_inserter(seen), [&](const CsvRow& row) {
      return row("frame") == frame && row.at("state") == "seen";
    });
    return seen;
  }

  nlohmann::json json;
  std::vector<CsvRow> rows;
};

void expect_labelled_parts(const Tracked& tracked, const std::string& labels, int count) {
  EXPECT_EQ(tracked.json["parts"], count);
  std::map<std::string, std::set<std::string>> ids;  // by part
  std::vector<double> errors;
  for (CsvRow label : csv_rows(data_path(labels + "_model-labelled.csv"))) {
    if (label["whole"] == "0" || label["found"] == "0") continue;
    const std::vector<CsvRow> seen = tracked.seen_in(label("frame"));
    ASSERT_FALSE(seen.empty()) << label["frame"];
    const auto error = [&](const CsvRow& row) { return distance(row.place(), label.place()); };
    const CsvRow nearest = std::ranges::min(seen, {}, error);
    errors.push_back(error(nearest));
    ids[label["part"]].insert(nearest.at("id"));
  }
  for (const auto& [part, own] : ids) EXPECT_EQ(own.size(), 1) << part;
  fmt::print("{}: median {:.2f} px, max {:.2f}\n", labels, median_of(errors),
             std::ranges::max(errors));
  EXPECT_LE(median_of(errors), 2);
}

const Arguments kTaughtPackets{"--parts",          "--region", "80,222,288,98",      "--teach",
                               "white=321,267@80", "--teach",  "yellow=288,294@180", "--teach",
                               "blue=316,264@296"};

TEST(TrackParts, CountsAndNamesThePackets) {
  SKIP_WITHOUT_DATA();
  const Tracked tracked(data_path("belt-packets/belt.mp4"), kTaughtPackets);
  expect_labelled_parts(tracked, "belt-packets/parts", 3);
  for (const auto& [name, first, last] :
       {std::tuple("white", 76, 124), {"yellow", 174, 216}, {"blue", 293, 337}}) {
    int named = 0;
    for (int frame = first; frame <= last; ++frame) {
      for (const CsvRow& row : tracked.seen_in(frame)) named += row.at("class") == name ? 1 : 0;
    }
    fmt::print("{}: named in {} of {} frames\n", name, named, last - first + 1);
    EXPECT_GE(named, 0.95 * (last - first + 1)) << name;
  }
}

TEST(TrackParts, CountsTheBoltAndTheRice) {
  SKIP_WITHOUT_DATA();
  expect_labelled_parts({data_path("belt-steel-bolt/belt.gif"), {"--parts"}},
                        "belt-steel-bolt/track", 1);
  expect_labelled_parts({data_path("belt-rice-backlit/belt.mp4"), {"--parts"}},
                        "belt-rice-backlit/parts", 10);
}

TEST(TrackParts, TaughtClassesAreSavedWithTheCell) {
  const TempDir dir;
  const auto photo = [&](const char* name, double angle) {
    Canvas canvas;
    canvas.packet({80, 120}, 56, 30, angle, kWhite, kRed)
        .packet({200, 120}, 56, 30, angle, kGreen, kBlue);
    cv::imwrite(dir / name, as_mat(canvas.frame()));
  };
  photo("one.png", 0);
  photo("turned.png", 1);
  const Finished taught =
      run_parvis({"track", "one.png", "--parts", "--region", "10,10,300,220", "--teach",
                  "tea=70,120", "--cell", "delta-video", "-o", "my.toml", "--video", "seen.mp4"},
                 dir);
  ASSERT_EQ(taught.status, 0) << taught.err;
  const Tracked again(dir / "turned.png", {"--cell", dir / "my.toml"});
  EXPECT_EQ(again.json["classes"], nlohmann::json({{"tea", 1}, {"unknown", 1}}));
  EXPECT_NEAR(again.rows.at(0)("angle_deg"), 57.3, 1);

  const auto follow = [&](const std::string& name) {
    return run_parvis({"run", "my.toml", "--set", "cameras.top.source=turned.png", "--set",
                       "target.class=" + name, "--out", name},
                      dir);
  };
  EXPECT_THAT(follow("tae").err, HasSubstr("no class 'tae'; did you mean tea?"));
  follow("tea");
  const CsvRow sighting = csv_rows(dir / "tea/sightings.csv", "tick").at(0);
  EXPECT_NEAR(sighting("u_px"), 80, 1);
  EXPECT_NEAR(sighting("length_px"), 56, 2);
  EXPECT_EQ(sighting("class_id"), 0);
}

TEST(TrackParts, BadInputIsNamed) {
  const TempDir dir;
  cv::imwrite(dir / "a.png", as_mat(Canvas().disc({4, 120}, 20, kRed).frame()));
  for (auto [arguments, message] : std::vector<std::pair<Arguments, const char*>>{
           {{"--parts", "--region", "100,100,300,100"}, "outside the 320 x 240 picture"},
           {{"--parts", "--region", "1,2,3"}, "X,Y,WIDTH,HEIGHT"},
           {{"--parts", "--teach", "a=200,100"}, "no part at 200,100"},
           {{"--parts", "--teach", "a=8,120"}, "cut by the border"},
           {{"--parts", "--teach", "a=8,120@3"}, "no frame 3"},
           {{"--parts", "--teach", "8,120"}, "NAME=X,Y@FRAME"},
           {{"--parts", "-o", "b.toml"}, "--cell"},
           {{"--color", "red", "--region", "0,0,99,99"}, "needs --parts or --model"}}) {
    arguments.insert(arguments.begin(), {"track", "a.png"});
    const Finished run = run_parvis(arguments, dir);
    EXPECT_EQ(run.status, 2) << message;
    EXPECT_THAT(run.err, HasSubstr(message));
  }
}

TEST(SortPackets, TheExampleSortsThreeRealPacketsIntoThreeBinsAndReplays) {
  SKIP_WITHOUT_DATA();
  const auto sort = [](const Arguments& settings) {
    const TempDir dir;
    Arguments arguments{
        "run",   source_dir() / "examples/sort-packets.toml",
        "--out", "run",
        "--set", "cameras.belt.source=" + data_path("belt-packets/belt.mp4").string()};
    for (const std::string& setting : settings)
      arguments.insert(arguments.end(), {"--set", setting});
    const Finished run = run_parvis(arguments, dir);
    EXPECT_EQ(run.status, 0) << run.err;
    EXPECT_EQ(run_parvis({"replay", "run", "--json"}, dir).json()["max_command_difference"], 0);
    std::vector<std::string> bins;
    for (TableReader table(dir / "run/attempts.csv",
                           {{"kind", Quantity::kText}, {"outcome", Quantity::kText}});
         table.next();) {
      if (table.text(1).starts_with("placed")) bins.emplace_back(table.text(0));
    }
    return bins;
  };
  const Arguments bins{"wafers", "cakes", "biscuits"};
  EXPECT_EQ(sort({}), bins);
  if (has_onnx_runtime()) {
    EXPECT_EQ(sort({"target.model=" + data_path("yolo-models/packets-obb.onnx").string()}), bins);
  }
}

TEST(SortPackets, ClutterBesideTheBeltDoesNotSetThePartsSize) {
  SKIP_WITHOUT_DATA();
  // The white packet's plain half, before white rails and a white table that are far larger.
  ColorPartsDetector detector({parse_hsv("0-179,0-45,150-255")}, Shape::kAuto, {6, 1e4});
  const auto video = open_recording(data_path("belt-packets/belt.mp4"));
  int seen = 0;
  for (int index = 0; index < 125; ++index) {
    Sightings found;
    detector.detect(video->next(Time::max()).value(), found);
    const Pixel packet{340.5 - 4.7 * (index - 76), 267};
    seen += std::ranges::any_of(
                found, [&](const Sighting& s) { return distance(s.points[0], packet) < 19; })
                ? 1
                : 0;
  }
  EXPECT_GE(seen, 40);
}

TEST(TrackPick, StaysOnTheClickedObjectAndIsAsExactAsCsrt) {
  SKIP_WITHOUT_DATA();
  struct Case {
    const char* video;
    const char* labels;
    const char* click;
    double csrt_px;
    double min_share = 0.95;
  };
  for (const Case& c :
       {Case{"belt-packets/belt.mp4", "track-white", "321,267@80", 1.6},
        {"belt-packets/belt.mp4", "track-yellow", "288,294@180", 1.5},
        {"belt-packets/belt.mp4", "track-blue", "316,264@296", 2.5},
        {"belt-bottle-caps/belt.mp4", "track", "508,16@0", 1.9},
        {"belt-steel-bolt/belt.gif", "track", "83,125@5", 11.3},
        {"belt-rice-backlit/belt.mp4", "track-dark", "250,181@120", 1.8},
        {"belt-rice-backlit/belt.mp4", "track-pale", "216,130@120", 2.1},
        {"ball-on-plate/ball.mp4", "track", "210,177@0", 1.9},
        {"ball-multicoloured-iphone/ball.MOV", "track", "616,122@35", 10.1, 0.85}}) {
    SCOPED_TRACE(c.click);
    const Tracked tracked(data_path(c.video), {"--pick", c.click});
    std::vector<double> errors;
    int labelled = 0;
    for (const CsvRow& label : csv_rows(data_path(c.video).parent_path() /
                                        fmt::format("{}_model-labelled.csv", c.labels))) {
      const CsvRow& row = tracked.rows.at(std::stoi(label.at("frame")));
      const bool seen = row.at("state") == "seen";
      EXPECT_FALSE(seen && label("found") == 0) << label.at("frame");
      if (label("found") == 0) continue;
      ++labelled;
      if (seen && distance(row.place(), label.place()) < label("radius"))
        errors.push_back(distance(row.place(), label.place()));
    }
    fmt::print("{} {}: on it in {} of {}, median {:.1f} px\n", c.video, c.click, errors.size(),
               labelled, median_of(errors));
    EXPECT_GE(errors.size(), c.min_share * labelled);
    EXPECT_LE(median_of(errors), c.csrt_px + 1);
  }
}

class TrackModel : public testing::Test {
 protected:
  void SetUp() override {
    SKIP_WITHOUT_DATA();
    if (!has_onnx_runtime()) GTEST_SKIP() << "built without ONNX Runtime";
  }

  // The reference's picture for one of its rows.
  static cv::Mat picture_of(CsvRow row) {
    const std::string source = row["source"];
    const std::filesystem::path file = source.empty() ? data_path("belt-packets/belt.mp4")
                                       : source.starts_with("opencv-doc")
                                           ? std::filesystem::path("/usr/share/doc") / source
                                           : data_path(source);
    const Frame frame = recorded_frame([&] { return open_recording(file); },
                                       row["frame"].empty() ? 0 : std::stoi(row["frame"]));
    cv::Mat picture = as_mat(frame).clone();
    if (row.contains("turn_deg")) {
      cv::warpAffine(as_mat(frame), picture,
                     cv::getRotationMatrix2D({184, 328}, row("turn_deg"), 1), picture.size());
    }
    return picture;
  }

  static void expect_same(const CsvRow& ours, const CsvRow& theirs) {
    const bool upright = theirs("height") > theirs("width");
    const double angle =
        (theirs.contains("angle_deg") ? theirs("angle_deg") : 0) + (upright ? 90 : 0);
    EXPECT_NEAR(ours("u_px"), theirs("x") - 0.5, 1);
    EXPECT_NEAR(ours("v_px"), theirs("y") - 0.5, 1);
    EXPECT_NEAR(ours("length_px"), theirs(upright ? "height" : "width"), 1);
    EXPECT_NEAR(ours("width_px"), theirs(upright ? "width" : "height"), 1);
    EXPECT_NEAR(std::remainder(ours("angle_deg") - angle, 180), 0, 1);
    EXPECT_NEAR(ours("score"), theirs("score"), 0.02);
    EXPECT_EQ(ours.at("class"), theirs.at("class"));
  }

  static void expect_reference(const std::string& model, const std::string& answers) {
    std::map<std::string, std::vector<CsvRow>> pictures;
    for (const CsvRow& row :
         csv_rows(data_path("yolo-models/" + answers + "_model-labelled.csv"))) {
      CsvRow copy = row;
      pictures[copy["source"] + " " + copy["frame"] + " " + copy["turn_deg"]].push_back(row);
    }
    const TempDir dir;
    for (auto& [name, rows] : pictures) {
      SCOPED_TRACE(name);
      cv::imwrite(dir / "a.bmp", picture_of(rows[0]));
      std::erase_if(rows, [](const CsvRow& row) { return row.at("class").empty(); });
      const Tracked tracked(dir / "a.bmp",
                            {"--model", data_path("yolo-models/" + model + ".onnx")});
      ASSERT_EQ(tracked.rows.size(), rows.size());
      for (const CsvRow& theirs : rows) {
        expect_same(std::ranges::min(tracked.rows, {},
                                     [&](const CsvRow& ours) {
                                       return distance(ours.place(), theirs.place()) +
                                              (ours.at("class") == theirs.at("class") ? 0 : 100);
                                     }),
                    theirs);
      }
    }
  }
};

TEST_F(TrackModel, YoloV5OfHalfFloatsEqualsTheReference) { expect_reference("yolov5n", "yolov5n"); }
TEST_F(TrackModel, YoloV8EqualsTheReference) {
  expect_reference("packets-detect", "packets-detect");
}

TEST_F(TrackModel, OrientedYoloV8EqualsTheReference) {
  expect_reference("packets-obb", "packets-obb");
  expect_reference("packets-obb", "packets-obb-turned");
}

TEST_F(TrackModel, AFileThatIsNoSuchModelIsNamed) {
  const TempDir dir;
  cv::imwrite(dir / "a.png", as_mat(Canvas().frame()));
  const std::string model = slurp(data_path("yolo-models/packets-detect.onnx"));
  std::string renamed = model;
  renamed.replace(renamed.rfind(", 2: 'blue'"), 11, 11, ' ');
  for (const auto& [bytes, message] : std::vector<std::pair<std::string, const char*>>{
           {model.substr(0, model.size() / 2), "cut off"},
           {"", "is empty"},
           {"PK\3\4", "PyTorch checkpoint"},
           {renamed, "1 x 7 x 2100 for 2 classes"}}) {
    const Finished run = run_parvis({"track", "a.png", "--model", dir.write("m.onnx", bytes)}, dir);
    EXPECT_EQ(run.status, 2);
    EXPECT_THAT(run.err, testing::AllOf(HasSubstr("m.onnx: "), HasSubstr(message)));
  }
}

}  // namespace
}  // namespace parvis::test
