# Two programs that are built only on request, by scripts/fuzz and scripts/race-check. Each has the
# files under test compiled with a sanitizer, and takes the rest from the ordinary libraries.

function(parvis_sanitized target flags)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "OWN;CHECKED")
  parvis_glob(checked ${arg_CHECKED})
  add_library(${target}-checked OBJECT EXCLUDE_FROM_ALL ${checked})
  add_executable(${target} EXCLUDE_FROM_ALL ${arg_OWN} $<TARGET_OBJECTS:${target}-checked>)
  foreach(part ${target} ${target}-checked)
    target_compile_features(${part} PRIVATE cxx_std_20)
    target_compile_options(${part} PRIVATE -O1 -g1 ${flags})
    target_include_directories(${part} PRIVATE ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/tests)
    target_link_libraries(${part} PRIVATE parvis::setup parvis::report nlohmann_json::nlohmann_json)
  endforeach()
  target_link_options(${target} PRIVATE ${flags})
  # Or the linter would visit these files twice.
  set_target_properties(${target}-checked PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endfunction()

parvis_sanitized(parvis-fuzz "-fsanitize=fuzzer,address,undefined;-fno-sanitize-recover=all"
  OWN fuzz.cpp
  CHECKED firmware/*.c src/core/*.cpp
          src/devices/io/*.cpp src/devices/drives/*.cpp src/devices/grippers/*.cpp src/devices/emulator/*.cpp
          src/devices/network/clock_fit.cpp src/devices/network/node_roster.cpp
          src/cell/settings/*.cpp src/cell/config/*.cpp src/cell/drives/*.cpp src/cell/load/*.cpp src/cell/record/skeletons.cpp
          src/calibration/camera_file.cpp src/calibration/document.cpp src/vision/neural/yolo_output.cpp
          src/setup/step_results.cpp)
find_package(tomlplusplus REQUIRED)
target_link_libraries(parvis-fuzz-checked PRIVATE tomlplusplus::tomlplusplus)
# libFuzzer is Clang's, so a launcher puts Clang in the place of whichever compiler is configured.
set_target_properties(parvis-fuzz parvis-fuzz-checked PROPERTIES
  C_COMPILER_LAUNCHER "${CMAKE_CURRENT_SOURCE_DIR}/instead;clang-19"
  CXX_COMPILER_LAUNCHER "${CMAKE_CURRENT_SOURCE_DIR}/instead;clang++-19"
  CXX_LINKER_LAUNCHER "${CMAKE_CURRENT_SOURCE_DIR}/instead;clang++-19")

parvis_sanitized(parvis-tsan -fsanitize=thread
  OWN $<TARGET_OBJECTS:parvis>
  CHECKED src/cell/io/real_time_io.cpp src/cell/cameras/*.cpp src/cell/record/background_sink.cpp
          src/cell/run/ros_bridge.cpp src/jobs/emulated_world.cpp src/devices/network/node_link.cpp
          src/devices/cameras/live_camera.cpp src/devices/cameras/stream_capture.cpp)
find_package(CLI11 REQUIRED)
target_link_libraries(parvis-tsan PRIVATE parvis::live parvis::reproduce CLI11::CLI11)
