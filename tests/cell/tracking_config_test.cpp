#include <gmock/gmock.h>

#include "cell/config/filter_config.hpp"
#include "cell/config/path_config.hpp"
#include "cell/config/plane_file.hpp"
#include "support/errors.hpp"
#include "support/paths.hpp"
#include "support/robots.hpp"

namespace parvis {
namespace {

using Eigen::Vector3d;

TEST(FilterConfig, ReadsTheDriftThatBelongsToTheModel) {
  const auto read = [](const std::string& model) {
    const Settings settings = Settings::parse(
        "velocity_drift_mm_s = 20\nacceleration_drift_mm_s2 = 500\n" + model, "cell.toml");
    const FilterOptions options = read_filter_options(settings.root());
    settings.root().reject_unknown();
    return options;
  };
  EXPECT_EQ(read("").drift, std::nullopt);
  EXPECT_EQ(read("model = 'Velocity'").drift, 0.02);
  EXPECT_EQ(read("model = 'turn'").drift, 0.5);
  EXPECT_ERROR(InputError, read("model = 'turns'"), "turn?");
}

TEST(PathConfig, ReadsShapesAndFiles) {
  const test::TempDir folder;
  folder.write("a.csv", "t_s,x_mm,y_mm\n0,0,0\n1,30,10\n");
  const Delta delta(test::lab_delta());
  const Planar3Rrr planar(test::lab_3rrr());
  const auto end_of = [&](const std::string& keys, const Mechanism& mechanism) -> Vector3d {
    const Settings settings = Settings::parse(keys, "cell.toml", folder.path());
    const Path path = read_path(settings.root(), mechanism, {0, 0, -0.38});
    settings.root().reject_unknown();
    return path.at(path.duration()).position / kMm;
  };
  EXPECT_TRUE(end_of("path = 'helix'", delta).isApprox(Vector3d(50, 0, -350)));
  EXPECT_TRUE(end_of("path = 'a.csv'", delta).isApprox(Vector3d(30, 10, -380)));
  EXPECT_TRUE(end_of("turns = 0.25\ncenter_mm = [5, 0]", planar).isApprox(Vector3d(5, 50, 0)));
  EXPECT_TRUE(
      end_of("path = 'line'\npoints_mm = [[0, 0], [9, 8]]", planar).isApprox(Vector3d(9, 8, 0)));
  EXPECT_ERROR(InputError, end_of("path = 'helix'", planar), "planar robot cannot");
  EXPECT_ERROR(InputError, end_of("path = 'circel'", delta), "did you mean circle?");
  EXPECT_ERROR(InputError, end_of("path = 'line'\npoints_mm = [1, 2]", planar), "two different");
}

TEST(PlaneFile, ReadsWhatItWroteAndNamesWhatIsWrong) {
  const test::TempDir folder;
  Eigen::Matrix3d H;
  H << 1e-3, 2e-5, -0.3, 1e-5, -1e-3, 0.2, 1e-5, 2e-4, 1;
  save_plane(folder / "a.json", {PlaneMap(H), -0.52, DepthMap{0.01, -12}, true},
             Overwrite::kRefuse);
  const PlaneCalibration plane = load_plane(folder / "a.json");
  EXPECT_TRUE(plane.map.matrix().isApprox(H, 1e-14));
  EXPECT_DOUBLE_EQ(*plane.z, -0.52);
  EXPECT_DOUBLE_EQ(plane.depth->offset + plane.depth->scale / 24, -0.49);
  EXPECT_TRUE(plane.undistorted);

  const std::string start = R"({"kind": "plane", "format": )";
  for (const auto& [text, message] : std::initializer_list<std::pair<std::string, const char*>>{
           {"[1]", "b.json: is not a plane calibration; make one"},
           {start, "at line 1"},
           {start + "2}", "has format 2"},
           {start + R"(1, "pixels_to_mm": [[1, 0, 0], [0, 1, 0], [0, 0]]})", "three rows of three"},
           {start + R"(1, "pixels_to_mm": [[1, 0, 0], [2, 0, 0], [0, 0, 1]]})", "no inverse"},
       }) {
    EXPECT_ERROR(InputError, load_plane(folder.write("b.json", text)), message);
  }
}

}  // namespace
}  // namespace parvis
