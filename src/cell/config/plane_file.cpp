#include "cell/config/plane_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using Json = nlohmann::ordered_json;

constexpr int kPlaneFormat = 1;
constexpr std::size_t kMaxPlaneBytes = 1 << 16;
constexpr std::array<double, 3> kRowUnits{kMm, kMm, 1};

double number(const Json& object, const char* key) {
  if (object.contains(key) && object[key].is_number()) return object[key].get<double>();
  throw InputError(fmt::format("\"{}\" is missing or is not a number", key));
}

PlaneMap map_from(const Json& file) {
  const auto is_triple = [](const Json& list) { return list.is_array() && list.size() == 3; };
  const auto is_row = [&](const Json& row) {
    return is_triple(row) &&
           std::all_of(row.begin(), row.end(), [](const Json& x) { return x.is_number(); });
  };
  const auto rows = file.find("pixels_to_mm");
  if (rows == file.end() || !is_triple(*rows) || !std::all_of(rows->begin(), rows->end(), is_row)) {
    throw InputError("\"pixels_to_mm\" must be three rows of three numbers");
  }
  Eigen::Matrix3d H;
  for (int i = 0; i < 9; ++i)
    H(i / 3, i % 3) = (*rows)[i / 3][i % 3].get<double>() * kRowUnits[i / 3];
  PlaneMap map(H);
  if (!(H * map.inverse_matrix()).isIdentity(1e-6)) {
    throw InputError("\"pixels_to_mm\" has no inverse, so it is not a map of a plane");
  }
  return map;
}

PlaneCalibration plane_from(const Json& file) {
  if (!file.is_object() || !file.contains("kind") || file["kind"] != "plane") {
    throw InputError("is not a plane calibration; make one with `parvis calibrate plane`");
  }
  if (const double format = number(file, "format"); format != kPlaneFormat) {
    throw InputError(
        fmt::format("has format {:g}, but this Parvis reads format {}", format, kPlaneFormat));
  }
  PlaneCalibration plane{map_from(file)};
  if (file.contains("z_mm")) plane.z = number(file, "z_mm") * kMm;
  if (file.contains("depth")) {
    plane.depth = {number(file["depth"], "offset_mm") * kMm,
                   number(file["depth"], "scale_mm_px") * kMm};
  }
  plane.undistorted = file.value("undistorted", false);
  if (file.contains("rms_mm")) plane.rms = number(file, "rms_mm") * kMm;
  return plane;
}

}  // namespace

void save_plane(const std::filesystem::path& path, const PlaneCalibration& plane,
                Overwrite overwrite) {
  Json file{{"format", kPlaneFormat}, {"kind", "plane"}};
  for (int i = 0; i < 3; ++i) {
    const Eigen::RowVector3d row = plane.map.matrix().row(i) / kRowUnits[i];
    file["pixels_to_mm"].push_back({row[0], row[1], row[2]});
  }
  if (plane.z) file["z_mm"] = *plane.z / kMm;
  if (plane.depth) {
    file["depth"] = {{"offset_mm", plane.depth->offset / kMm},
                     {"scale_mm_px", plane.depth->scale / kMm}};
  }
  file["undistorted"] = plane.undistorted;
  file["rms_mm"] = plane.rms / kMm;
  write_file(path, file.dump(2) + '\n', overwrite);
}

PlaneCalibration load_plane(const std::filesystem::path& path) {
  const std::string text = read_text(path, kMaxPlaneBytes);
  try {
    return plane_from(Json::parse(text, nullptr, true, /*ignore_comments=*/true));
  } catch (const Json::exception& error) {
    const std::string_view what = error.what();
    throw InputError(fmt::format("{}: is not a plane calibration in JSON: {}", path.string(),
                                 what.substr(what.find("] ") + 2)));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", path.string(), error.what()));
  }
}

}  // namespace parvis
