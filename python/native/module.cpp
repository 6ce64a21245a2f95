#include <cstring>

#include "binding.hpp"

namespace parvis::python {
namespace {

// A message may quote a file's bytes, which need not be UTF-8.
void raise_as(const char* name, const Error& error) {
  const py::object type = py::module_::import("parvis._errors").attr(name);
  const auto message = py::reinterpret_steal<py::object>(PyUnicode_DecodeUTF8(
      error.what(), static_cast<Py_ssize_t>(std::strlen(error.what())), "replace"));
  PyErr_SetObject(type.ptr(), message.ptr());
}

void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(std::move(thrown));
  } catch (const InputError& error) {
    raise_as("InputError", error);
  } catch (const JobError& error) {
    raise_as("JobError", error);
  } catch (const DeviceError& error) {
    raise_as("DeviceError", error);
  } catch (const Error& error) {
    raise_as("Error", error);
  }
}

}  // namespace
}  // namespace parvis::python

PYBIND11_MODULE(_native, module) {
  pybind11::register_local_exception_translator(parvis::python::translate);
  module.attr("version") = PARVIS_VERSION;
  parvis::python::bind_models(module);
  parvis::python::bind_cells(module);
  parvis::python::bind_tables(module);
}
