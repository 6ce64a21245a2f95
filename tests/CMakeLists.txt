find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
find_package(nlohmann_json REQUIRED)
include(GoogleTest)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support OBJECT ${support})
parvis_own_code(test_support)
# It replaces malloc, which must come before any header declares it.
set_source_files_properties(support/allocations.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_options(test_support PUBLIC -O1)  # compiles in half the time
target_link_libraries(test_support PUBLIC parvis::core GTest::gmock GTest::gtest_main rapidcheck
                      nlohmann_json::nlohmann_json)
set_source_files_properties(support/paths.cpp PROPERTIES COMPILE_DEFINITIONS
    "PARVIS_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";PARVIS_BINARY_DIR=\"${PROJECT_BINARY_DIR}\"")

# One program for each folder, linked to the layer of that name. tests/app runs build/parvis.
# A folder that needs more has an extra.cmake, which sees the program's name in ${test}.
foreach(folder core robot tracking optics vision control tasks calibration sim devices cell jobs
        guard report reproduce app)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  
  set(test test_${folder})
  add_executable(${test} ${sources})
  parvis_own_code(${test})
  target_link_libraries(${test} PRIVATE test_support)
  if(folder STREQUAL app)
    target_link_libraries(${test} PRIVATE parvis::jobs)
    add_dependencies(${test} parvis)
  elseif(folder STREQUAL guard)
    target_link_libraries(${test} PRIVATE parvis::cell)
  else()
    target_link_libraries(${test} PRIVATE parvis::${folder})
  endif()
  include(${folder}/extra.cmake OPTIONAL)
  gtest_discover_tests(${test} TEST_PREFIX ${folder}. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       NO_PRETTY_VALUES PROPERTIES TIMEOUT 600 ENVIRONMENT RC_PARAMS=seed=1)
endforeach()

# Runs `target`, a build of `example` from `folder`, and checks what it prints.
function(test_example name target example folder)
  set(prints_kinematics "back \\(mm\\): +40 +-30 +-380")
  set(prints_own_loop "at \\(mm\\): +(40|39.99)[.0-9]* +-(30|29.99)[.0-9]* +-(380|379.99)")
  set(prints_own_drive "followed the line within 0[.]")
  set(prints_own_detector "followed the ball within [01][.]")
  set(prints_own_script "lifted to -(299|300)")
  add_test(NAME ${name} COMMAND ${target} ${folder}/robot.toml)
  set_tests_properties(${name} PROPERTIES PASS_REGULAR_EXPRESSION "${prints_${example}}")
  if(example STREQUAL own_drive)
    set_tests_properties(${name} PROPERTIES RUN_SERIAL TRUE LABELS wall_clock)
  endif()
endfunction()

add_subdirectory(released)
add_subdirectory(sanitized)
add_subdirectory(realtime)
add_subdirectory(live)
add_subdirectory(install)
add_subdirectory(python)
