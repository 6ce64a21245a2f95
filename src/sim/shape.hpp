#pragma once

#include <Eigen/Core>
#include <functional>

#include "sim/rig.hpp"

namespace parvis {

/// Tells whether a point of a box's surface, in the box's own frame, is inked. It lies on one of
/// the two faces across `axis`.
using Print = std::function<bool(int axis, const Eigen::Vector3d& point)>;

/// Something opaque that a camera can draw.
struct SimShape {
  enum class Form {
    kRod,   ///< All within `radius` of the line from `centre` to `end`. A ball if they coincide.
    kTube,  ///< About its z axis, between `bore` and `radius`, and ± `half_size.z()` high.
    kBox,   ///< ± `half_size` along its axes.
  };

  Form form = Form::kRod;
  Paint paint;
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
  Eigen::Vector3d end = Eigen::Vector3d::Zero();
  Eigen::Matrix3d axes = Eigen::Matrix3d::Identity();
  Eigen::Vector3d half_size = Eigen::Vector3d::Zero();
  double radius = 0;
  double bore = 0;
  const Print* print = nullptr;  ///< On a box.

  [[nodiscard]] static SimShape rod(const Eigen::Vector3d& from, const Eigen::Vector3d& to,
                                    double diameter, Paint paint) {
    return {.paint = paint, .centre = from, .end = to, .radius = diameter / 2};
  }
  [[nodiscard]] static SimShape ball(const Eigen::Vector3d& centre, double diameter, Paint paint) {
    return rod(centre, centre, diameter, paint);
  }
  /// `top` is the centre of its upper face.
  [[nodiscard]] static SimShape tube(const Eigen::Vector3d& top, double diameter, double height,
                                     Paint paint) {
    SimShape shape = ball(top - Eigen::Vector3d(0, 0, height / 2), diameter, paint);
    shape.form = Form::kTube;
    shape.half_size.z() = height / 2;
    return shape;
  }
  [[nodiscard]] static SimShape box(const Eigen::Vector3d& centre, const Eigen::Vector3d& size,
                                    Paint paint) {
    SimShape shape = ball(centre, size.norm(), paint);
    shape.form = Form::kBox;
    shape.half_size = size / 2;
    return shape;
  }
  /// For moments so near that motions are straight and turns are small.
  [[nodiscard]] static SimShape between(const SimShape& first, const SimShape& second,
                                        double share) {
    SimShape shape = first;
    shape.centre += share * (second.centre - first.centre);
    shape.end += share * (second.end - first.end);
    shape.axes += share * (second.axes - first.axes);
    return shape;
  }
};

/// A shape that rides on a body of the physics.
struct Prop {
  SimShape shape;        ///< In the body's frame.
  std::string body;      ///< "world" for one that stands still.
  std::string end_body;  ///< Of a rod's `end`, which may be another.

  Prop(SimShape local, const std::string& on) : Prop(std::move(local), on, on) {}
  Prop(SimShape local, std::string from, std::string to)
      : shape(std::move(local)), body(std::move(from)), end_body(std::move(to)) {}
};

}  // namespace parvis
