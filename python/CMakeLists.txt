# The target `python` leaves the package in build/python.
set(PARVIS_PYTHON /usr/bin/python3 CACHE FILEPATH "The interpreter that the package is for")
execute_process(COMMAND ${PARVIS_PYTHON} -c
                "import sysconfig as s; print(s.get_path('include'), s.get_config_var('EXT_SUFFIX'), sep=';', end='')"
                OUTPUT_VARIABLE facts ERROR_QUIET)
list(POP_FRONT facts python_headers suffix)
find_path(PYBIND11_INCLUDE_DIR pybind11/pybind11.h)
if(NOT PYBIND11_INCLUDE_DIR OR NOT EXISTS "${python_headers}/Python.h")
  set(lack "The Python package needs pybind11 and the headers of ${PARVIS_PYTHON}: 'scripts/install build'")
  message(STATUS ${lack})
  add_custom_target(python COMMAND ${CMAKE_COMMAND} -E echo ${lack} COMMAND ${CMAKE_COMMAND} -E false VERBATIM)
  return()
endif()

set(package ${PROJECT_BINARY_DIR}/python/parvis)
parvis_glob(sources python/native/*.cpp)
add_library(parvis_native MODULE ${sources})
parvis_own_code(parvis_native)
target_include_directories(parvis_native SYSTEM PRIVATE ${python_headers} ${PYBIND11_INCLUDE_DIR})
target_compile_definitions(parvis_native PRIVATE PARVIS_VERSION="${PROJECT_VERSION}")
target_compile_options(parvis_native PRIVATE -O1)  # the work is done in the layers below
target_link_libraries(parvis_native PRIVATE parvis::cell)
target_link_options(parvis_native PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(parvis_native PROPERTIES OUTPUT_NAME _native PREFIX "" SUFFIX ${suffix}
                      LIBRARY_OUTPUT_DIRECTORY ${package} CXX_VISIBILITY_PRESET hidden)

parvis_glob(modules python/parvis/*.py python/parvis/*.pyi python/parvis/py.typed)
add_custom_target(python ALL COMMAND ${CMAKE_COMMAND} -E copy_if_different ${modules} ${package}
                  DEPENDS parvis_native VERBATIM)
