#pragma once

// The module parvis._native gives the package the public C++ API in plain numbers and buffers. It
// leaves NumPy's own interface alone, so one build serves NumPy 1 and 2.

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

#include "parvis/core/error.hpp"
#include "parvis/robot/vectors.hpp"

namespace parvis::python {

namespace py = pybind11;

using Numbers = std::vector<double>;

template <typename Vector>
Numbers to_numbers(const Vector& vector) {
  return {vector.data(), vector.data() + vector.size()};
}

inline RobotVector to_robot_vector(const Numbers& numbers) {
  if (numbers.size() > kMaxJoints)
    throw InputError("a pose or a set of joints has at most 6 numbers");
  return Eigen::Map<const Eigen::VectorXd>(numbers.data(), std::ssize(numbers));
}

inline Eigen::Vector3d to_point(const Numbers& numbers) {
  if (numbers.size() != 3) throw InputError("a point has 3 numbers");
  return Eigen::Vector3d(numbers.data());
}

void bind_models(py::module_& module);
void bind_cells(py::module_& module);
void bind_tables(py::module_& module);

}  // namespace parvis::python
