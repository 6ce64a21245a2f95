#include <opencv2/imgcodecs.hpp>
#include <opencv2/videoio.hpp>

#include "devices/cameras/picture_file.hpp"
#include "devices/cameras/recorded_camera.hpp"
#include "devices/cameras/video_writer.hpp"
#include "support/canvas.hpp"
#include "support/errors.hpp"
#include "support/paths.hpp"
#include "vision/annotate.hpp"

namespace parvis::test {
namespace {

namespace fs = std::filesystem;

Frame flat(int level, int width = 64) {
  return as_frame(cv::Mat(48, width, CV_8UC3, cv::Scalar::all(level)));
}

std::vector<Frame> read_all(const fs::path& path) {
  const auto camera = open_recording(path);
  std::vector<Frame> frames;
  while (const auto frame = camera->next(Time::max())) frames.push_back(*frame);
  EXPECT_TRUE(camera->ended());
  return frames;
}

void write_video(const fs::path& path, int count) {
  VideoWriter writer(path, 25, Overwrite::kRefuse);
  for (int i = 0; i < count; ++i)
    writer.write(Canvas(161, 121).disc({20 + 3.0 * i, 60}, 15, kRed).frame(i));
  EXPECT_FALSE(fs::exists(path));
  writer.finish();
}

TEST(Recording, WrittenVideoReadsBackWithItsTimesAndColoursHereAndInOpenCv) {
  const TempDir dir;
  for (const char* name : {"a:b.mp4", "a.mov", "a.mkv", "a.avi"}) {
    write_video(dir / name, 30);
    const std::vector<Frame> frames = read_all(dir / name);
    ASSERT_EQ(frames.size(), 30) << name;
    for (int i = 0; i < 30; ++i) {
      EXPECT_NEAR(to_seconds(frames[i].time), i / 25.0, 1e-6) << name;
      EXPECT_LT(cv::norm(cv::Vec3f(as_mat(frames[i]).at<cv::Vec3b>(60, 20 + 3 * i)) - kRed), 20);
    }
    EXPECT_EQ(cv::VideoCapture(dir / name, cv::CAP_FFMPEG).get(cv::CAP_PROP_FRAME_COUNT), 30);
  }
}

TEST(Recording, ACutOffVideoIsNeverTakenForAWholeOne) {
  const TempDir dir;
  for (const std::string ending : {".mp4", ".mkv", ".avi"}) {
    write_video(dir / ("whole" + ending), 30);
    const std::string bytes = slurp(dir / ("whole" + ending));
    for (const std::size_t percent : {2, 40, 70}) {
      EXPECT_ERROR(
          InputError,
          read_all(dir.write("cut" + ending, bytes.substr(0, bytes.size() * percent / 100))),
          "cut off")
          << ending << percent;
    }
  }
}

TEST(Recording, EachWayToBeUnreadableHasItsMessage) {
  const TempDir dir;
  EXPECT_ERROR(InputError, read_all(dir / "none.mp4"), "no such file");
  EXPECT_ERROR(InputError, read_all(dir.path()), "holds no pictures");
  EXPECT_ERROR(InputError, read_all(dir.write("a.mp4", "")), "is empty");
  EXPECT_ERROR(InputError, read_all(dir.write("a.txt", std::string(9000, 'a'))), "not a video");
  const std::string jpeg = encode_jpeg(Canvas().frame());
  EXPECT_EQ(read_all(dir.write("a.jpg", jpeg)).front().width, 320);
  EXPECT_ERROR(InputError, read_all(dir.write("a.jpg", jpeg.substr(0, jpeg.size() / 2))),
               "cut off");
  const std::string huge("\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x4e\x20\0\0\x4e\x20", 24);
  EXPECT_ERROR(InputError, read_all(dir.write("a.png", huge)), "20000 x 20000 is over the limit");
  EXPECT_ERROR(InputError, VideoWriter(dir / "a.gif", 25, Overwrite::kRefuse), ".mp4");
}

TEST(Recording, AFolderPlaysInNaturalOrderAndOnTime) {
  const TempDir dir;
  for (const int i : {10, 2, 1})
    cv::imwrite(dir / ("f" + std::to_string(i) + ".PNG"), as_mat(flat(i)));
  dir.write("._f1.png", "x");
  dir.write("notes.txt", "x");
  const auto camera = open_recording(dir.path(), 10);
  EXPECT_EQ(*camera->next(time_at(0))->pixels, 1);
  EXPECT_FALSE(camera->next(time_at(0.09)));
  EXPECT_EQ(*camera->next(time_at(0.1))->pixels, 2);
  EXPECT_EQ(*camera->next(time_at(9))->pixels, 10);

  cv::imwrite(dir / "f11.png", as_mat(flat(0, 80)));
  EXPECT_ERROR(InputError, read_all(dir.path()),
               "f11.png: is 80 x 48, but the frames before it are 64 x 48");
}

TEST(Annotation, DrawsOnACopyAndTilesAnySizes) {
  const Frame frame = flat(100);
  const Sighting sighting = sighting_of({{30, 30}, 8}, 1);
  const Frame drawn = annotate(frame, {{&sighting, 1}, Circle{{1e9, 0}, 1e9}, {}, "caption"});
  EXPECT_GT(as_mat(drawn).at<cv::Vec3b>(30, 30)[1], 200);
  EXPECT_EQ(cv::norm(as_mat(frame), as_mat(flat(100))), 0);

  const Frame sheet = tile(std::array{flat(1), Frame(), flat(3, 80), flat(4)});
  EXPECT_EQ(as_mat(sheet).size(), cv::Size(160, 96));
  EXPECT_EQ(as_mat(sheet).at<cv::Vec3b>(50, 5)[0], 3);
}

TEST(Recording, TenAndTwelveBitsInASixteenBitFileAreNotBlack) {
  const TempDir dir;
  for (const int white : {1023, 4095, 65535}) {
    cv::imwrite(dir / "a.png",
                cv::Mat(cv::Mat_<std::uint16_t>({1, 2}, {static_cast<std::uint16_t>(white),
                                                         static_cast<std::uint16_t>(white / 2)})));
    const Frame frame = read_picture(dir / "a.png");
    EXPECT_EQ(frame.pixels.get()[0], 255) << white;
    EXPECT_NEAR(frame.pixels.get()[3], 127, 1) << white;
  }
}

TEST(Recording, ARawStreamIsTakenAtTheGivenRateOrElseWithAWarning) {
  struct Warnings : JobMonitor {
    void warn(std::string_view message) override { text += message; }
    std::string text;
  } warnings;
  const TempDir dir;
  const std::string jpeg = encode_jpeg(flat(99));
  const auto camera = open_recording(dir.write("a.mjpeg", jpeg + jpeg + jpeg), 50);
  camera->warn_of_guesses(warnings);
  EXPECT_EQ(warnings.text, "");
  for (int i = 0; i < 3; ++i)
    EXPECT_NEAR(to_seconds(camera->next(Time::max()).value().time), i / 50.0, 1e-6);
  open_recording(dir / "a.mjpeg")->warn_of_guesses(warnings);
  EXPECT_THAT(warnings.text, testing::HasSubstr("no time stamps"));
}

}  // namespace
}  // namespace parvis::test
