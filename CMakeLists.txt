cmake_minimum_required(VERSION 3.25)
project(parvis VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Parallel robots that follow what their cameras see")

option(PARVIS_BUILD_PROGRAM "Build the parvis program (needs Node.js)" ${PROJECT_IS_TOP_LEVEL})
option(PARVIS_BUILD_TESTS "Build the tests and benchmarks" OFF)
option(PARVIS_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(cmake/Layer.cmake)
include(cmake/Embed.cmake)

parvis_find(Eigen3 NO_MODULE)  # 3.4 or 5, which no one version request admits
parvis_find(fmt)
if(fmt_VERSION VERSION_GREATER_EQUAL 11)
  # From then on fmt::join is declared only here, and from 12 on fmt/core.h lacks fmt::format too.
  list(APPEND parvis_options "$<$<COMPILE_LANGUAGE:CXX>:-includefmt/ranges.h>")
endif()

# Bottom to top. A layer uses only those that it names in parvis_layer(USES ...).
set(parvis_layers core robot tracking optics vision control tasks calibration sim devices cell)
foreach(layer IN LISTS parvis_layers)
  add_subdirectory(src/${layer})
endforeach()

if(PARVIS_BUILD_PROGRAM)
  include(cmake/Pages.cmake)
  add_subdirectory(src/jobs)
  add_subdirectory(src/report)
  add_subdirectory(src/reproduce)
  add_subdirectory(src/live)
  add_subdirectory(src/setup)
  add_subdirectory(app)
endif()
if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(python python-native)
endif()
if(PARVIS_BUILD_TESTS)
  parvis_check_folder_sizes(src 40)
  parvis_check_folder_sizes(tests 40)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(cmake/Install.cmake)
endif()
