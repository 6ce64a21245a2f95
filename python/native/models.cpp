// Robots, cameras, the motion filter and trajectories.

#include <limits>

#include "binding.hpp"
#include "parvis/calibration/kinematic_calibration.hpp"
#include "parvis/calibration/lens_file.hpp"
#include "parvis/cell/robot_description.hpp"
#include "parvis/control/trajectory.hpp"
#include "parvis/optics/camera_model.hpp"
#include "parvis/tracking/motion_tracker.hpp"

namespace parvis::python {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using Row = Eigen::Map<const Eigen::VectorXd>;
using RowMajor3d = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;

void require_rows(const py::buffer_info& array, py::ssize_t count, py::ssize_t width) {
  if (array.format != "d" || array.shape != std::vector{count, width} ||
      PyBuffer_IsContiguous(array.view(), 'C') == 0) {
    throw InputError("expected contiguous float64 rows of " + std::to_string(width));
  }
}

// Sets each row of `out` to the vector that `job` gives for that row of `in`, or to NaN for none.
template <typename Job>
void map_rows(const py::buffer& in, py::ssize_t in_width, const py::buffer& out,
              py::ssize_t out_width, Job job) {
  const py::buffer_info from = in.request();
  const py::buffer_info to = out.request(true);
  const py::ssize_t count = from.size / in_width;
  require_rows(from, count, in_width);
  require_rows(to, count, out_width);
  // For a few rows, getting the lock back from a busy thread would take far longer than they do.
  std::optional<py::gil_scoped_release> unlocked;
  if (count > 1000) unlocked.emplace();
  for (py::ssize_t i = 0; i < count; ++i) {
    double* row = static_cast<double*>(to.ptr) + i * out_width;
    const auto result = job(Row(static_cast<const double*>(from.ptr) + i * in_width, in_width));
    for (py::ssize_t k = 0; k < out_width; ++k) {
      row[k] = result ? result->data()[k] : std::numeric_limits<double>::quiet_NaN();
    }
  }
}

// The masses travel in the order of MassModel's members.
MassModel to_masses(const std::array<double, 11>& m) {
  return {m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], {m[8], m[9], m[10]}};
}

Numbers numbers_of(const MassModel& m) {
  return {m.crank,
          m.rod,
          m.platform,
          m.payload,
          m.platform_inertia,
          m.rotor_inertia,
          m.viscous_friction,
          m.dry_friction,
          m.gravity.x(),
          m.gravity.y(),
          m.gravity.z()};
}

class NativeRobot {
 public:
  explicit NativeRobot(RobotGeometry geometry) : geometry_(std::move(geometry)) {}

  static NativeRobot delta(const std::array<std::array<double, 6>, 3>& arms, bool wrist) {
    DeltaGeometry geometry;
    for (std::size_t i = 0; const auto& a : arms)
      geometry.arms.at(i++) = {a[0], a[1], a[2], a[3], a[4], a[5]};
    return wrist ? NativeRobot(WristDeltaGeometry{geometry}) : NativeRobot(geometry);
  }

  static NativeRobot planar(const std::array<std::array<double, 8>, 3>& legs) {
    Planar3RrrGeometry geometry;
    for (std::size_t i = 0; const auto& l : legs) {
      geometry.legs.at(i++) = {
          {l[0], l[1]}, {l[2], l[3]}, l[4], l[5], l[6] == 0 ? ElbowSide::kLeft : ElbowSide::kRight,
          l[7]};
    }
    return NativeRobot(geometry);
  }

  static py::tuple load(const std::string& cell, const std::vector<std::string>& overrides) {
    const RobotDescription robot = read_robot_description(cell, overrides);
    return py::make_tuple(NativeRobot(robot.geometry), numbers_of(robot.masses));
  }

  [[nodiscard]] std::vector<int> axes() const {
    std::vector<int> numbers;
    for (const Axis axis : robot_->axes()) numbers.push_back(static_cast<int>(axis));
    return numbers;
  }

  void inverse(const py::buffer& in, const py::buffer& out) const {
    map_rows(in, n_, out, n_, [&](const Row& pose) { return robot_->inverse(pose); });
  }
  void forward(const py::buffer& in, const py::buffer& out) const {
    map_rows(in, n_, out, n_, [&](const Row& q) { return robot_->forward(q); });
  }
  // Column i of the Jacobian is row i of the result.
  void jacobian(const py::buffer& in, const py::buffer& out) const {
    map_rows(in, n_, out, n_ * n_, [&](const Row& pose) -> std::optional<RobotMatrix> {
      const auto q = robot_->inverse(pose);
      if (!q) return std::nullopt;
      const Jacobians J = robot_->jacobians(*q, pose);
      RobotMatrix result(n_, n_);
      for (int i = 0; i < n_; ++i) result.col(i) = J.pose_velocity(Joints::Unit(n_, i));
      return result;
    });
  }
  void singularity_distance(const py::buffer& in, const py::buffer& out) const {
    map_rows(in, n_, out, 2, [&](const Row& pose) -> std::optional<Vector2d> {
      const auto q = robot_->inverse(pose);
      if (!q) return std::nullopt;
      const SingularityDistance distance = robot_->singularity_distance(*q, pose);
      return Vector2d(distance.serial, distance.parallel);
    });
  }
  void torques(const std::array<double, 11>& masses, const py::buffer& in,
               const py::buffer& out) const {
    const Dynamics dynamics(geometry_, to_masses(masses));
    map_rows(in, 3 * n_, out, n_, [&](const Row& motion) -> std::optional<Joints> {
      const auto effort =
          dynamics.inverse(motion.head(n_), motion.segment(n_, n_), motion.tail(n_));
      return effort ? std::optional(effort->torque) : std::nullopt;
    });
  }

  [[nodiscard]] py::tuple calibrate(const std::vector<Numbers>& joints,
                                    const std::vector<Numbers>& poses, bool free_frame) const {
    const auto vectors = [](const std::vector<Numbers>& rows) {
      std::vector<RobotVector> result(rows.size());
      std::ranges::transform(rows, result.begin(), to_robot_vector);
      return result;
    };
    const KinematicCalibration fit =
        calibrate_kinematics(geometry_, vectors(joints), vectors(poses), {free_frame});
    return py::make_tuple(NativeRobot(fit.geometry), fit.overrides, to_numbers(fit.X_BM.matrix()),
                          fit.error_before, fit.error_after, fit.outliers, fit.warnings);
  }

 private:
  RobotGeometry geometry_;
  std::shared_ptr<const Mechanism> robot_ = make_mechanism(geometry_);
  int n_ = robot_->joint_count();
};

CameraModel make_camera(const std::array<double, 9>& K, const Numbers& distortion, bool fisheye,
                        const std::array<double, 9>& R, const Numbers& t) {
  CameraModel camera{{.fx = K[0], .fy = K[4], .cx = K[2], .cy = K[5], .skew = K[1]}};
  if (distortion.size() > camera.lens.distortion.size())
    throw InputError("too many distortion coefficients");
  std::ranges::copy(distortion, camera.lens.distortion.begin());
  if (distortion.size() > 5) camera.lens.model = LensModel::kRational;
  if (fisheye) camera.lens.model = LensModel::kFisheye;
  camera.X_CB.linear() = RowMajor3d(R.data());
  camera.X_CB.translation() = to_point(t);
  return camera;
}

py::tuple read_lens(const std::string& path, const std::string& camera) {
  const auto [lens, warnings] = read_lens_file(path, camera);
  return py::make_tuple(Numbers{lens.fx, lens.skew, lens.cx, 0, lens.fy, lens.cy, 0, 0, 1},
                        to_numbers(lens.coefficients()), lens.model == LensModel::kFisheye,
                        warnings);
}

void triangulate_rows(const std::vector<CameraModel>& cameras, const py::buffer& in,
                      const py::buffer& out) {
  if (cameras.size() < 2) throw InputError("triangulation needs at least two cameras");
  std::vector<Vector2d> pixels(cameras.size());
  map_rows(in, 2 * std::ssize(cameras), out, 3, [&](const Row& row) {
    for (int i = 0; Vector2d & pixel : pixels) pixel = row.segment<2>(2 * i++);
    return triangulate_point(cameras, pixels);
  });
}

void bind_optics(py::module_& module) {
  py::class_<CameraModel>(module, "Camera")
      .def(py::init(&make_camera))
      .def("project",
           [](const CameraModel& camera, const py::buffer& in, const py::buffer& out) {
             map_rows(in, 3, out, 2, [&](const Row& point) { return camera.project(point); });
           })
      .def("locate", [](const CameraModel& camera, const py::buffer& in, const py::buffer& out) {
        map_rows(in, 3, out, 3,
                 [&](const Row& uvz) { return camera.locate(uvz.head<2>(), uvz[2]); });
      });
  module.def("read_lens", read_lens);
  module.def("triangulate", triangulate_rows);
}

void bind_motion(py::module_& module) {
  py::class_<MotionTracker>(module, "MotionTracker")
      .def(py::init<std::string>())
      .def("update",
           [](MotionTracker& tracker, double t, const Numbers& position, double sigma) {
             return tracker.update(time_at(t), to_point(position), sigma);
           })
      .def("predict", [](const MotionTracker& tracker, double t) -> py::object {
        const auto e = tracker.predict(time_at(t));
        if (!e) return py::none();
        return py::make_tuple(to_numbers(e->position), to_numbers(e->velocity),
                              to_numbers(e->acceleration), to_numbers(e->covariance));
      });

  py::class_<CubicPlanner>(module, "Planner")
      .def(py::init([](const Numbers& start, const Numbers& speed, const Numbers& acceleration) {
        CubicPlanner planner({to_robot_vector(speed), to_robot_vector(acceleration)});
        planner.reset({}, to_robot_vector(start));
        return planner;
      }))
      .def("move_to",
           [](CubicPlanner& planner, double t, const Numbers& goal, const Numbers& velocity) {
             planner.move_to(time_at(t), to_robot_vector(goal), to_robot_vector(velocity));
             return to_seconds(planner.arrival());
           })
      .def("at", [](const CubicPlanner& planner, const py::buffer& in, const py::buffer& out) {
        const Eigen::Index n = planner.at({}).position.size();
        map_rows(in, 1, out, 3 * n, [&](const Row& t) {
          const TrajectoryPoint point = planner.at(time_at(t[0]));
          RobotMatrix columns(n, 3);
          columns << point.position, point.velocity, point.acceleration;
          return std::optional(columns);
        });
      });
}

}  // namespace

void bind_models(py::module_& module) {
  py::class_<NativeRobot>(module, "Robot")
      .def_static("delta", &NativeRobot::delta)
      .def_static("planar", &NativeRobot::planar)
      .def_static("load", &NativeRobot::load)
      .def("axes", &NativeRobot::axes)
      .def("inverse", &NativeRobot::inverse)
      .def("forward", &NativeRobot::forward)
      .def("jacobian", &NativeRobot::jacobian)
      .def("singularity_distance", &NativeRobot::singularity_distance)
      .def("torques", &NativeRobot::torques)
      .def("calibrate", &NativeRobot::calibrate);
  bind_optics(module);
  bind_motion(module);
}

}  // namespace parvis::python
