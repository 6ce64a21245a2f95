# The plant takes as long as the Loop. Only a later library's option overrides test_support's -O1.
add_library(test_guard_optimised INTERFACE)
target_compile_options(test_guard_optimised INTERFACE -O2)
target_link_libraries(${test} PRIVATE test_guard_optimised)
