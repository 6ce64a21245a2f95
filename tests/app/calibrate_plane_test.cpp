#include <fmt/core.h>
#include <gmock/gmock.h>

#include "cell/config/plane_file.hpp"
#include "support/program.hpp"

namespace parvis::test {
namespace {

using testing::HasSubstr;

// A 20 mm ball under a camera at the origin that looks down, with f = 600 px and distortion `k1`.
std::string row(double x, double y, double z, double k1 = 0) {
  const double scale = 600 / -z * (1 + k1 * (x * x + y * y) / (z * z));
  return fmt::format("{},{},{},{},{},{}\n", 400 + x * scale, 300 - y * scale, x, y, z,
                     600 * 20 / -z);
}

std::string grid(double k1 = 0) {
  std::string text = "u_px,v_px,x_mm,y_mm,z_mm,radius_px\n";
  for (const double x : {-200, -60, 60, 200}) {
    for (const double y : {-150, 0, 150}) text += row(x, y, -500, k1);
  }
  return text;
}

Finished calibrate(const TempDir& folder, const std::string& points,
                   std::vector<std::string> more = {}) {
  folder.write("points.csv", points);
  more.insert(more.begin(), {"calibrate", "plane", "points.csv", "-o", "plane.json", "--json"});
  return run_parvis(more, folder);
}

TEST(CalibratePlane, FitsThePlaneAndTheDepth) {
  const TempDir folder;
  EXPECT_LT(calibrate(folder, grid() + row(10, 0, -400)).json()["rms_mm"], 1e-6);
  const PlaneCalibration plane = load_plane(folder / "plane.json");
  EXPECT_TRUE(plane.map.to_plane({460, 180})->isApprox(Eigen::Vector2d(0.05, 0.1), 1e-9));
  EXPECT_DOUBLE_EQ(*plane.z, -0.5);
  EXPECT_NEAR(plane.depth->offset + plane.depth->scale / 40, -0.3, 1e-9);
  EXPECT_THAT(calibrate(folder, grid()).err, HasSubstr("--force"));
}

TEST(CalibratePlane, RemovesTheLensDistortion) {
  const TempDir folder;
  folder.write("lens.json", R"({"camera_matrix": [[600, 0, 400], [0, 600, 300], [0, 0, 1]],
                                "distortion_coefficients": [-0.2, 0, 0, 0, 0]})");
  EXPECT_GT(calibrate(folder, grid(-0.2)).json()["rms_mm"], 1);
  EXPECT_LT(calibrate(folder, grid(-0.2), {"--camera", "lens.json", "--force"}).json()["rms_mm"],
            1e-4);
  EXPECT_TRUE(load_plane(folder / "plane.json").undistorted);
}

TEST(CalibratePlane, NamesBadPoints) {
  const TempDir folder;
  const Finished line = calibrate(folder, "u,v,x_mm,y_mm\n0,0,0,0\n1,1,5,0\n2,2,10,0\n3,3,15,0\n");
  EXPECT_EQ(line.status, 2);
  EXPECT_THAT(line.err, HasSubstr("points.csv: the points are collinear"));
  EXPECT_EQ(calibrate(folder, grid() + "400,300,200,100,-500,24\n").status, 1);
  EXPECT_FALSE(std::filesystem::exists(folder / "plane.json"));
  EXPECT_THAT(calibrate(folder, grid() + "400,300,5,0,-500,24\n").err,
              HasSubstr("points.csv:14: the point disagrees"));
}

}  // namespace
}  // namespace parvis::test
