# The two promises: what a release wrote still opens, and what was written against it still works.
# Each folder here holds one release's files, which are never edited.
add_executable(test_released released_test.cpp)
parvis_own_code(test_released)
target_link_libraries(test_released PRIVATE test_support)
add_dependencies(test_released parvis)
gtest_discover_tests(test_released TEST_PREFIX released. DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
                     PROPERTIES TIMEOUT 300)

# Its examples see the public headers alone, as a user's program does.
parvis_glob(examples tests/released/*/examples/*.cpp)
foreach(source IN LISTS examples)
  string(REGEX MATCH "([^/]+)/examples/([^/]+)[.]cpp$" _ ${source})
  set(release ${CMAKE_MATCH_1})
  set(example ${CMAKE_MATCH_2})
  add_executable(${example}-${release} ${source})
  target_link_libraries(${example}-${release} PRIVATE parvis::cell)
  test_example(released.${release}.${example} ${example}-${release} ${example}
               ${CMAKE_CURRENT_SOURCE_DIR}/${release}/examples)
endforeach()
