find_package(benchmark REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(parvis-bench ${sources})
parvis_own_code(parvis-bench)
target_include_directories(parvis-bench PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(parvis-bench PRIVATE parvis::cell parvis::live benchmark::benchmark_main)
set_target_properties(parvis-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
