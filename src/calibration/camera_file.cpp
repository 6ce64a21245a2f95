#include "calibration/camera_file.hpp"

#include <fmt/format.h>

#include <map>
#include <set>

#include "calibration/document.hpp"
#include "core/files.hpp"
#include "core/text.hpp"
#include "optics/rotation.hpp"
#include "parvis/core/error.hpp"

namespace parvis {
namespace {

using Names = std::initializer_list<std::string_view>;
using RowMajor3d = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;

constexpr int kMaxVisits = 20000;  // YAML aliases can make a small file a huge tree
constexpr std::size_t kMaxFileCameras = 64;

// "Camera_Matrix", "cameraMatrix" and "camera matrix" are one key.
std::string plain(std::string_view text) {
  std::string letters = lower_case(text);
  std::erase_if(letters, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
  return letters;
}

// Some tools pad a fisheye's four with a 0. As p1 and p2, its last two would be far too large.
bool could_be_fisheye(const std::vector<double>& values) {
  return values.size() == 4 ||
         (values.size() == 5 && values[4] == 0 && std::hypot(values[2], values[3]) > 0.02);
}

struct Entry {
  std::string key;
  YAML::Node value;
};

// The entries of one map, as seen by one of its cameras: with the tag "1", "m" finds M1.
struct CameraTable {
  const std::multimap<std::string, Entry>& entries;
  std::string tag;
};

class CameraFileReader {
 public:
  CameraFileReader(std::string file, JobMonitor& monitor, std::optional<LensModel> model)
      : file_(std::move(file)), monitor_(monitor), given_model_(model) {}

  std::vector<CameraCalibration> read(const YAML::Node& root) {
    search(root, "camera", 0);
    if (!cameras_.empty()) return cameras_;
    throw InputError(fmt::format(
        "{}: {}", file_,
        saw_stereo_pose_ ? "holds only a stereo pair's extrinsics (R, T) and no camera matrix; "
                           "give the file with the intrinsics (M1, D1, M2, D2)"
                         : "holds no camera matrix; expected camera_matrix, K, M1, intrinsics, "
                           "or fx, fy, cx and cy"));
  }

 private:
  std::string place(const Entry& entry) const {
    const int line = entry.value.Mark().line;
    return line < 0 ? fmt::format("{}: {}", file_, trim(entry.key))
                    : fmt::format("{}:{}: {}", file_, line + 1, entry.key);
  }

  [[noreturn]] void fail(const Entry& entry, const std::string& problem) const {
    throw InputError(fmt::format("{} {}", place(entry), problem));
  }

  void count_visit() {
    if (++visits_ > kMaxVisits || cameras_.size() > kMaxFileCameras) {
      throw InputError(fmt::format("{}: has too many entries for a calibration file", file_));
    }
  }

  const Entry* own(const CameraTable& table, Names names) const {
    for (const std::string_view name : names) {
      for (const std::string& key :
           {std::string(name) + table.tag, table.tag + std::string(name)}) {
        const auto [first, last] = table.entries.equal_range(key);
        if (first == last) continue;
        if (std::next(first) != last) fail(std::next(first)->second, "is given twice");
        return &first->second;
      }
    }
    return nullptr;
  }

  // For what the cameras of a table may have in common.
  const Entry* shared(const CameraTable& table, Names names) const {
    const Entry* entry = own(table, names);
    return entry != nullptr ? entry : own({table.entries, ""}, names);
  }

  void append_words(const Entry& entry, std::string text, std::vector<double>& values) {
    std::ranges::replace(text, '\n', ' ');
    for (const std::string_view word : split(text, ' ')) {
      if (word.empty()) continue;
      const auto value = parse_number(word);
      if (!value) fail(entry, fmt::format("has '{:.40}' where a number belongs", word));
      values.push_back(*value);
      count_visit();
    }
  }

  void append_numbers(const Entry& entry, const YAML::Node& node, std::vector<double>& values,
                      int depth) {
    count_visit();
    if (depth > 4) fail(entry, "is not a list of numbers");
    if (depth > 0 && node.IsNull()) fail(entry, "has an empty place where a number belongs");
    if (node.IsScalar()) {
      const std::size_t before = values.size();
      append_words(entry, node.Scalar(), values);
      if (values.size() > before + 1 && node.Mark().line >= 0) {
        monitor_.warn(place(entry) + " lacks commas between its numbers; spaces were read as such");
      }
      return;
    }
    for (const auto& child : node) {
      if (node.IsSequence()) {
        append_numbers(entry, child, values, depth + 1);
      } else if (plain(child.first.Scalar()) == "data") {
        append_numbers(entry, child.second, values, depth + 1);
      }
    }
  }

  // A number, nested lists, or a matrix with `data`. A `count` of 0 allows any.
  std::vector<double> numbers(const Entry& entry, std::size_t count = 0) {
    std::vector<double> values;
    append_numbers(entry, entry.value, values, 0);
    if (count != 0 && values.size() != count) {
      fail(entry,
           fmt::format("has {} numbers, but needs {}{}", values.size(), count,
                       values.size() > count ? " (decimals take a point, not a comma)" : ""));
    }
    return values;
  }

  void read_matrix(const Entry& entry, Lens& lens) {
    RowMajor3d K(numbers(entry, 9).data());
    if (K(0, 2) == 0 && K(1, 2) == 0 && K(2, 0) != 0) {
      monitor_.warn(place(entry) + " is stored by columns, and was transposed");
      K.transposeInPlace();
    }
    if (K(1, 0) != 0 || K(2, 0) != 0 || K(2, 1) != 0 || std::abs(K(2, 2) - 1) > 1e-9) {
      fail(entry, "is not of the form [fx 0 cx; 0 fy cy; 0 0 1]; was the camera calibrated?");
    }
    lens.fx = K(0, 0);
    lens.fy = K(1, 1);
    lens.cx = K(0, 2);
    lens.cy = K(1, 2);
    lens.skew = K(0, 1);
  }

  // Returns the entry that held the focal length, or null if this is no camera. Coefficients that
  // follow fx, fy, cx and cy in one list go to `rest`.
  const Entry* read_pinhole(const CameraTable& table, Lens& lens, std::vector<double>& rest) {
    const Entry* entry = own(table, {"cameramatrix", "intrinsicmatrix", "k", "m", "mtx", "cm"});
    if (entry != nullptr && !entry->value.IsScalar()) {
      read_matrix(*entry, lens);
      return entry;
    }
    std::vector<double> values;
    if (entry = own(table, {"intrinsics"}); entry != nullptr && entry->value.IsSequence()) {
      values = numbers(*entry);
      if (values.size() == 9 && values.back() == 1) {
        read_matrix(*entry, lens);
        return entry;
      }
      if (own(table, {"lensmodel"}) == nullptr || values.size() < 4) values = numbers(*entry, 4);
    } else if (entry = own(table, {"fx"}); entry != nullptr) {
      for (const Entry* part :
           {entry, own(table, {"fy"}), own(table, {"cx", "ppx"}), own(table, {"cy", "ppy"})}) {
        if (part == nullptr) fail(*entry, "needs fy, cx and cy beside it");
        values.push_back(numbers(*part, 1).front());
      }
    } else {
      return nullptr;
    }
    lens.fx = values[0];
    lens.fy = values[1];
    lens.cx = values[2];
    lens.cy = values[3];
    rest.assign(values.begin() + 4, values.end());
    return entry;
  }

  // "pinhole" says nothing of the distortion, so another key may.
  std::optional<LensModel> stated_model(const CameraTable& table) const {
    std::optional<LensModel> model;
    for (const std::string_view key :
         {"cameramodel", "modeltype", "lensmodel", "distortionmodel", "distortiontype", "model"}) {
      const Entry* entry = shared(table, {key});
      if (entry == nullptr || !entry->value.IsScalar()) continue;
      const std::string name = plain(entry->value.Scalar());
      if (entry->value.Scalar().empty() || name == "pinhole") continue;
      try {
        model = lens_model_named(entry->value.Scalar());
      } catch (const InputError& error) {
        fail(*entry, error.what());
      }
    }
    const Entry* flag = shared(table, {"fisheyemodel", "fisheye"});
    if (flag != nullptr && (flag->value.Scalar() == "1" || plain(flag->value.Scalar()) == "true")) {
      return LensModel::kFisheye;
    }
    return model;
  }

  std::vector<double> named_coefficients(const CameraTable& table, bool fisheye) {
    std::vector<double> values;
    for (const std::string_view key : {"k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"}) {
      if (fisheye && key.starts_with('p')) continue;
      const Entry* entry = own(table, {key});
      values.push_back(entry != nullptr && entry->value.IsScalar() ? numbers(*entry, 1)[0] : 0);
    }
    if (std::ranges::all_of(values, [](double value) { return value == 0; })) values.clear();
    return values;
  }

  void read_distortion(const CameraTable& table, const Entry& pinhole, std::vector<double> values,
                       Lens& lens) {
    const std::optional<LensModel> stated = stated_model(table);
    const bool fisheye = stated.value_or(given_model_.value_or(lens.model)) == LensModel::kFisheye;
    if (given_model_ && fisheye != (*given_model_ == LensModel::kFisheye)) {
      fail(pinhole, fmt::format("is of a {} lens, says the file, not a {} one", name_of(*stated),
                                name_of(*given_model_)));
    }
    const Entry* list = own(table, {"distortioncoefficients", "distortioncoeffs", "distcoeffs",
                                    "distcoefs", "distcoeff", "distortion", "dist", "d", "coeffs"});
    if (list != nullptr) values = numbers(*list);
    if (values.empty()) values = named_coefficients(table, fisheye);
    const Entry& entry = list != nullptr ? *list : pinhole;
    if (values.empty()) monitor_.warn(place(pinhole) + " comes without distortion; none is used");
    if (!stated && !given_model_ && could_be_fisheye(values)) {
      monitor_.warn(place(entry) +
                    " could be the 4 numbers of a fisheye lens, but the file names no model. They "
                    "were read as k1, k2, p1, p2. If the lens is a fisheye, add the line "
                    "'distortion_model: equidistant', or convert the file with --model fisheye");
    }
    const std::size_t given = values.size();
    while (!values.empty() && values.back() == 0) values.pop_back();
    if (fisheye ? values.size() > 4 : !std::set{0, 4, 5, 8, 12, 14}.contains(int(given))) {
      fail(entry, fmt::format("has {} distortion coefficients, but needs {}", given,
                              fisheye ? "4 for a fisheye" : "4, 5, 8, 12 or 14"));
    }
    std::ranges::copy(values, lens.distortion.begin());
    if (fisheye) {
      lens.model = LensModel::kFisheye;
    } else if (values.size() > 5 || stated == LensModel::kRational) {
      lens.model = LensModel::kRational;
    }
  }

  void read_size(const CameraTable& table, Lens& lens) {
    const Entry* entry = shared(table, {"resolution", "imagesize", "imagersize", "camerares",
                                        "imgsize", "framesize", "dim"});
    std::vector<double> size;
    if (entry != nullptr && entry->value.IsSequence()) size = numbers(*entry, 2);
    if (entry != nullptr && entry->value.IsMap()) size = numbers(*entry);
    if (size.size() != 2) {
      entry = shared(table, {"imagewidth", "width", "w"});
      const Entry* height = shared(table, {"imageheight", "height", "h"});
      if (entry == nullptr || height == nullptr) return;
      size = {numbers(*entry, 1)[0], numbers(*height, 1)[0]};
    }
    if (std::ranges::any_of(size,
                            [](double n) { return n < 0 || n > 1e5 || n != std::floor(n); })) {
      fail(*entry, fmt::format("gives the picture size {} × {}", size[0], size[1]));
    }
    lens.width = static_cast<int>(size[0]);
    lens.height = static_cast<int>(size[1]);
  }

  std::vector<double> optional_matrix(const CameraTable& table, Names names, std::size_t count) {
    const Entry* entry = own(table, names);
    std::vector<double> values = entry != nullptr ? numbers(*entry) : std::vector<double>();
    return values.size() == count ? values : std::vector<double>();
  }

  // Kalibr chains its cameras; OpenCV gives R and T; ROS hides the baseline in the projection.
  void read_pose(const CameraTable& table, CameraCalibration& camera) {
    if (cameras_.empty()) return;
    const auto chain = optional_matrix(table, {"tcncnm1"}, 16);
    const auto R = optional_matrix({table.entries, ""}, {"r"}, 9);
    const auto T = optional_matrix({table.entries, ""}, {"t"}, 3);
    const CameraCalibration& first = cameras_.front();
    if (!chain.empty() && (cameras_.size() == 1 || cameras_.back().X_CF)) {
      camera.X_CF = Eigen::Isometry3d(Eigen::Matrix4d(chain.data()).transpose()) *
                    cameras_.back().X_CF.value_or(Eigen::Isometry3d::Identity());
    } else if (!R.empty() && !T.empty() && !table.tag.empty()) {
      camera.X_CF = rigid(RowMajor3d(R.data()), Eigen::Vector3d(T.data()));
    } else if (!camera.projection.empty() && camera.projection[3] != 0 &&
               !camera.rectification.empty() && !first.rectification.empty()) {
      const Eigen::Matrix3d back = RowMajor3d(camera.rectification.data()).transpose();
      camera.X_CF = rigid(back * RowMajor3d(first.rectification.data()),
                          back.col(0) * camera.projection[3] / camera.projection[0]);
    }
  }

  bool read_camera(const CameraTable& table, const std::string& name) {
    CameraCalibration camera;
    std::vector<double> coefficients;
    // First the model, so that one which Parvis lacks is named rather than miscounted.
    if (own(table, {"intrinsics", "projectionparameters"}) != nullptr) stated_model(table);
    const Entry* pinhole = read_pinhole(table, camera.lens, coefficients);
    if (pinhole == nullptr) return false;
    if (camera.lens.fx < 1 || camera.lens.fy < 1) {
      fail(*pinhole, fmt::format("has the focal lengths {} and {}, which must be in pixels",
                                 camera.lens.fx, camera.lens.fy));
    }
    read_distortion(table, *pinhole, coefficients, camera.lens);
    read_size(table, camera.lens);
    const Entry* named = own(table, {"cameraname"});
    camera.name = named != nullptr && named->value.IsScalar() ? named->value.Scalar() : name;
    camera.rectification = optional_matrix(table, {"rectificationmatrix", "rectification", "r"}, 9);
    camera.projection = optional_matrix(table, {"projectionmatrix", "projection", "p"}, 12);
    read_pose(table, camera);
    cameras_.push_back(camera);
    return true;
  }

  bool read_table(const YAML::Node& node, const std::string& name) {
    std::multimap<std::string, Entry> entries;
    const auto add = [&](const YAML::Node& map) {
      for (const auto& child : map) {
        count_visit();
        entries.emplace(plain(child.first.Scalar()), Entry{child.first.Scalar(), child.second});
      }
    };
    add(node);
    for (const char* group : {"projectionparameters", "distortionparameters", "intrinsics",
                              "distortion", "distortioncoefficients", "resolution", "imagesize"}) {
      const auto found = entries.find(group);
      if (found != entries.end() && found->second.value.IsMap()) add(found->second.value);
    }
    if (const Entry* format = own({entries, ""}, {"parvisformat"});
        format != nullptr && numbers(*format, 1)[0] > 1) {
      fail(*format, "is newer than this Parvis, which reads format 1");
    }
    saw_stereo_pose_ |= entries.contains("r") && entries.contains("t");
    if (read_camera({entries, ""}, name) || read_camera({entries, "camera"}, name)) return true;
    for (const auto& [first, second] :
         {std::pair{"0", "1"}, {"1", "2"}, {"left", "right"}, {"l", "r"}, {"camera1", "camera2"}}) {
      if (!read_camera({entries, first}, "left")) continue;
      read_camera({entries, second}, "right");
      return true;
    }
    return false;
  }

  void search(const YAML::Node& node, const std::string& name, int depth) {
    if (depth > 3 || (node.IsMap() && read_table(node, name))) return;
    int index = 0;
    for (const auto& child : node) {
      if (node.IsMap()) {
        search(child.second, child.first.Scalar(), depth + 1);
      } else if (child.IsMap()) {
        search(child, fmt::format("cam{}", index++), depth + 1);
      } else {
        return;
      }
    }
  }

  std::string file_;
  JobMonitor& monitor_;
  std::optional<LensModel> given_model_;
  std::vector<CameraCalibration> cameras_;
  bool saw_stereo_pose_ = false;
  int visits_ = 0;
};

}  // namespace

LensModel lens_model_named(const std::string& name) {
  const std::string key = plain(name);
  const auto among = [&](Names names) { return std::ranges::find(names, key) != names.end(); };
  if (among({"radialtangential", "radtan", "plumbbob", "brownconrady", "opencv", "none",
             "lensmodelpinhole", "lensmodelopencv4", "lensmodelopencv5"})) {
    return LensModel::kRadialTangential;
  }
  if (among({"rational", "rationalpolynomial", "fullopencv", "lensmodelopencv8",
             "lensmodelopencv12"})) {
    return LensModel::kRational;
  }
  if (among({"fisheye", "equidistant", "equi", "opencvfisheye", "kannalabrandt", "kannalabrandt4",
             "kannalabrandt8", "kb4"})) {
    return LensModel::kFisheye;
  }
  throw InputError(
      fmt::format("'{:.100}' is a lens model that Parvis lacks; it has radial-tangential, rational "
                  "and fisheye",
                  name));
}

std::vector<CameraCalibration> read_cameras(const std::filesystem::path& path, JobMonitor& monitor,
                                            std::optional<LensModel> model) {
  auto cameras = CameraFileReader(path.string(), monitor, model).read(read_document(path));
  for (const CameraCalibration& camera : cameras) {
    if (std::ranges::all_of(camera.name, [](unsigned char c) { return c < 128; })) continue;
    const std::string bytes = read_bytes(path, std::size_t{8} << 20);
    if (bytes.find('\0') != std::string::npos || bytes.find(camera.name) != std::string::npos)
      continue;
    monitor.warn(
        fmt::format("{}: the camera's name is not in UTF-8, and was read as '{:.100}'; "
                    "if that is wrong, save the file as UTF-8",
                    path.string(), camera.name));
  }
  return cameras;
}

const CameraCalibration& camera_named(const std::vector<CameraCalibration>& cameras,
                                      const std::string& name, const std::string& file) {
  if (cameras.size() == 1) return cameras.front();
  std::vector<std::string> names;
  for (const CameraCalibration& camera : cameras) {
    if (camera.name == name || camera.name.ends_with("/" + name)) return camera;
    names.push_back(camera.name);
  }
  throw InputError(
      fmt::format("{0}: holds the cameras {1}{2}; take one out with 'parvis camera convert {0} "
                  "one.yaml --name {3}'",
                  file, fmt::join(names, " and "), name.empty() ? "" : ", but none called " + name,
                  names.front()));
}

Lens load_lens(const std::filesystem::path& path, JobMonitor& monitor, const std::string& name) {
  return camera_named(read_cameras(path, monitor), name, path.string()).lens;
}

void check_picture_size(const Lens& lens, int width, int height, const std::string& file) {
  if (lens.width == 0 || lens.height == 0) {
    if (std::abs(lens.cx / width - 0.5) < 0.15 && std::abs(lens.cy / height - 0.5) < 0.15) return;
    throw InputError(fmt::format(
        "{}: states no picture size, and its principal point ({:.0f}, {:.0f}) is far from the "
        "middle of these {} × {} pictures; if the size is right, add image_width and image_height",
        file, lens.cx, lens.cy, width, height));
  }
  if (std::abs(lens.width - width) <= kSizeSlack && std::abs(lens.height - height) <= kSizeSlack) {
    return;
  }
  throw InputError(
      fmt::format("{}: is for pictures of {} × {}, but these are {} × {}; set the camera to that "
                  "size, or calibrate it at this one",
                  file, lens.width, lens.height, width, height));
}

}  // namespace parvis
