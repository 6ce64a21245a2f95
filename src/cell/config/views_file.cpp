#include "cell/config/views_file.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "core/files.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"

namespace parvis {
namespace {

using nlohmann::json;

constexpr int kViewsFormat = 1;
constexpr int kMaxDepth = 8;
constexpr std::size_t kMaxViewsBytes = 128 << 20;

std::string format_camera(const StoredView& view) {
  std::string text =
      fmt::format(R"(  {{"name": {}, "width": {}, "height": {}, "pixels": "{}", )",
                  json(view.camera).dump(), view.size.width, view.size.height, view.pixels);
  if (view.map) {
    const auto entries = view.map->P.reshaped<Eigen::RowMajor>();
    return text +
           fmt::format("\"matrix\": [{}]}}", fmt::join(entries.begin(), entries.end(), ", "));
  }
  std::vector<std::string> rows;
  for (const JointSample& sample : view.samples) {
    const Joints degrees = sample.q / kDeg;
    rows.push_back(fmt::format("    [{:.5f}, {:.4f}, {:.4f}]",
                               fmt::join(degrees.data(), degrees.data() + degrees.size(), ", "),
                               sample.pixel.x(), sample.pixel.y()));
  }
  return text + fmt::format("\"samples\": [\n{}]}}", fmt::join(rows, ",\n"));
}

StoredView parse_camera(const json& entry) {
  StoredView view{entry.at("name"), {entry.at("width"), entry.at("height")}, entry.at("pixels")};
  if (entry.contains("matrix")) {
    const std::vector<double> entries = entry.at("matrix");
    if (entries.size() != 12) throw InputError("a matrix needs 12 numbers");
    view.map = {Eigen::Matrix<double, 3, 4, Eigen::RowMajor>(entries.data())};
    return view;
  }
  for (const json& row : entry.at("samples")) {
    const bool numeric = row.is_array() && std::ranges::all_of(row, &json::is_number);
    const auto numbers = numeric ? row.get<std::vector<double>>() : std::vector<double>();
    const auto joints = std::ssize(numbers) - 2;
    if (joints < 1 || joints > kMaxJoints) {
      throw InputError(fmt::format("sample {} of camera {} needs its joint angles, then u and v",
                                   view.samples.size() + 1, view.camera));
    }
    view.samples.push_back({Eigen::Map<const Eigen::VectorXd>(numbers.data(), joints) * kDeg,
                            {numbers[joints], numbers[joints + 1]}});
  }
  return view;
}

StoredViews parse_document(const std::string& text) {
  const json document = json::parse(text, [](int depth, json::parse_event_t, const json&) {
    if (depth > kMaxDepth) throw InputError("is nested too deeply to be a views file");
    return true;
  });
  if (!document.is_object() || document.value("kind", "") != "parvis-views") {
    throw InputError("is not a views file; make one with 'parvis calibrate views'");
  }
  if (const int format = document.at("format"); format != kViewsFormat) {
    throw InputError(
        fmt::format("has format {}, and this Parvis reads format {}", format, kViewsFormat));
  }
  const std::string model = document.at("model");
  if (model != "affine" && model != "projective") {
    throw InputError(fmt::format("the model must be projective or affine, found '{}'", model));
  }
  StoredViews views{model == "affine" ? ViewModel::kAffine : ViewModel::kProjective};
  for (const json& entry : document.at("cameras")) views.cameras.push_back(parse_camera(entry));
  return views;
}

}  // namespace

std::string pixel_space(const CameraConfig& camera) {
  if (camera.stabilize.kind == StabilizeSpec::Kind::kMarkers) return "steadied";
  return camera.lens_file ? "undistorted" : "raw";
}

std::string format_views(const StoredViews& views) {
  std::vector<std::string> cameras;
  cameras.reserve(views.cameras.size());
  for (const StoredView& view : views.cameras) cameras.push_back(format_camera(view));
  return fmt::format(
      "{{\"kind\": \"parvis-views\", \"format\": {}, \"model\": \"{}\",\n"
      " \"note\": \"A sample is the joint angles in degrees, then u and v in pixels.\",\n"
      " \"cameras\": [\n{}]}}\n",
      kViewsFormat, views.model == ViewModel::kAffine ? "affine" : "projective",
      fmt::join(cameras, ",\n"));
}

StoredViews parse_views(const std::string& text, const std::string& file) {
  try {
    return parse_document(text);
  } catch (const json::exception& error) {
    const std::string_view what = error.what();
    throw InputError(fmt::format("{}: is not a whole views file: {}", file,
                                 what.substr(what.find(' ') + 1, 200)));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", file, error.what()));
  }
}

std::string read_views_text(const std::filesystem::path& path) {
  return read_text(path, kMaxViewsBytes);
}

}  // namespace parvis
