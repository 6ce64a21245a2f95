#include <fmt/format.h>

#include "calibration/board.hpp"
#include "calibration/camera_file.hpp"
#include "command.hpp"

namespace parvis::app {
namespace {

// What `camera show` and `camera convert` have in common.
class CameraFileCommand : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.required("FILE", file_, "OpenCV YAML or XML, ROS YAML or INI, Kalibr, mrcal or JSON");
    arguments.optional("--model", model_,
                       "For a file that names none: radial-tangential, rational or fisheye");
    arguments.optional("--name", name_, "Only this camera of the file");
  }

 protected:
  std::vector<CameraCalibration> read(JobMonitor& console) const {
    auto cameras = read_cameras(file_, console,
                                model_ ? std::optional(lens_model_named(*model_)) : std::nullopt);
    add_rectification(cameras);
    if (!name_) return cameras;
    CameraCalibration chosen = camera_named(cameras, *name_, file_);
    chosen.X_CF.reset();
    return {chosen};
  }

  static Reply describe(const std::vector<CameraCalibration>& cameras) {
    Reply reply;
    for (const CameraCalibration& camera : cameras) {
      const Lens& lens = camera.lens;
      const std::vector<double> distortion(lens.coefficients().begin(), lens.coefficients().end());
      reply.text += fmt::format(
          "{}: {} lens, {}\n  fx {:.3f}  fy {:.3f}  cx {:.3f}  cy {:.3f}{}\n  distortion {:.6g}\n",
          camera.name, name_of(lens.model),
          lens.width > 0 ? fmt::format("{} × {}", lens.width, lens.height) : "no picture size",
          lens.fx, lens.fy, lens.cx, lens.cy,
          lens.skew == 0 ? "" : fmt::format("  skew {:.3f}", lens.skew),
          fmt::join(distortion, " "));
      Json json{{"name", camera.name}, {"model", name_of(lens.model)},
                {"fx", lens.fx},       {"fy", lens.fy},
                {"cx", lens.cx},       {"cy", lens.cy},
                {"skew", lens.skew},   {"distortion", distortion}};
      json["width"] = lens.width > 0 ? Json(lens.width) : Json();
      json["height"] = lens.height > 0 ? Json(lens.height) : Json();
      if (camera.X_CF) {
        json["baseline"] = camera.X_CF->translation().norm();
        reply.text += fmt::format("  {:.6g} from {}, in the file's unit of length\n",
                                  camera.X_CF->translation().norm(), cameras.front().name);
      }
      reply.json["cameras"].push_back(json);
    }
    return reply;
  }

 private:
  std::string file_;
  std::optional<std::string> model_;
  std::optional<std::string> name_;
};

class CameraShow final : public CameraFileCommand {
 public:
  Reply run(JobMonitor& console) override { return describe(read(console)); }
};

class CameraConvert final : public CameraFileCommand {
 public:
  void declare(Arguments& arguments) override {
    CameraFileCommand::declare(arguments);
    arguments.required("OUT", out_, "A .yaml, .xml or .json file for OpenCV, or .ini for ROS");
    arguments.optional("--format", format_, "Of a .yaml file: opencv (default) or ros");
    arguments.optional("--size", size_,
                       "The picture size, as 640x480, for a file that states none");
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& console) override {
    const CameraFormat format = camera_format(out_, format_);
    std::vector<CameraCalibration> cameras = read(console);
    if (size_) {
      const auto [width, height] = parse_size(*size_, "--size", 100000);
      for (CameraCalibration& camera : cameras) {
        if (camera.lens.width > 0) check_picture_size(camera.lens, width, height, camera.name);
        camera.lens.width = width;
        camera.lens.height = height;
      }
      add_rectification(cameras);
    }
    write_file(out_, format_cameras(cameras, format), overwrite_);
    Reply reply = describe(cameras);
    reply.text += fmt::format("Wrote {}\n", out_);
    reply.json["file"] = out_;
    return reply;
  }

 private:
  std::string out_;
  std::string format_;
  std::optional<std::string> size_;
  Overwrite overwrite_{};
};

const Registered<CameraShow> kShow({"camera show", "Print the lenses in a calibration file",
                                    "parvis camera show camchain.yaml"});
const Registered<CameraConvert> kConvert({"camera convert",
                                          "Write a calibration file in OpenCV's or ROS's format",
                                          "parvis camera convert lens.xml lens.yaml --format ros"});

}  // namespace
}  // namespace parvis::app
