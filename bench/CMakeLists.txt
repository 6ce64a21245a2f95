find_package(benchmark REQUIRED)
find_package(GTest REQUIRED)
find_package(hwy REQUIRED)
find_package(OpenCV REQUIRED COMPONENTS tracking)

add_library(bench_jobs STATIC peers/jobs.cpp)
parvis_own_code(bench_jobs)
target_include_directories(bench_jobs PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(bench_jobs PUBLIC parvis::tasks parvis::vision)

# ViSP is under the GPL: it is optional, and nothing outside this folder may link it.
find_package(VISP QUIET COMPONENTS blob vs)
if(VISP_FOUND)
  add_library(bench_visp STATIC peers/visp.cpp)
  set_target_properties(bench_visp PROPERTIES CXX_STANDARD 17)
  target_include_directories(bench_visp SYSTEM PRIVATE ${VISP_INCLUDE_DIRS})
  target_link_libraries(bench_visp PRIVATE visp_blob visp_vs)
  target_link_libraries(bench_jobs PUBLIC bench_visp)
  set_source_files_properties(peers_bench.cpp peers/agreement_test.cpp
                              PROPERTIES COMPILE_DEFINITIONS PARVIS_HAS_VISP)
else()
  message(STATUS "ViSP not found: its benchmarks are left out")
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(parvis-bench ${sources})
parvis_own_code(parvis-bench)
target_link_libraries(parvis-bench PRIVATE parvis::cell parvis::live bench_jobs hwy::hwy
                      benchmark::benchmark_main opencv_tracking)
set_target_properties(parvis-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_executable(test_peers peers/agreement_test.cpp)
parvis_own_code(test_peers)
target_link_libraries(test_peers PRIVATE bench_jobs GTest::gtest_main)
add_test(NAME bench.PeersAgree COMMAND test_peers)

add_executable(parvis-bench-inverse python/inverse.cpp)
parvis_own_code(parvis-bench-inverse)
target_link_libraries(parvis-bench-inverse PRIVATE parvis::robot)
