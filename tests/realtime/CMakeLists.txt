# These go by the wall clock, so each has the machine to itself.
file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
if(NOT PARVIS_WITH_DDS)
  list(FILTER sources EXCLUDE REGEX "/(node|ros)_test.cpp$")
endif()
add_executable(test_realtime ${sources})
parvis_own_code(test_realtime)
target_link_libraries(test_realtime PRIVATE test_support parvis::cell)
add_dependencies(test_realtime parvis)

if(PARVIS_WITH_DDS)
  find_package(fastdds REQUIRED NAMES fastdds fastrtps)
  add_executable(fastdds-peer fastdds_peer.cpp)
  parvis_own_code(fastdds-peer)
  target_compile_options(fastdds-peer PRIVATE -O0)
  target_link_libraries(fastdds-peer PRIVATE $<IF:$<TARGET_EXISTS:fastdds>,fastdds,fastrtps> fastcdr)
  add_library(far-machine MODULE far_machine.c)
  add_dependencies(test_realtime fastdds-peer far-machine)
endif()

gtest_discover_tests(test_realtime TEST_PREFIX realtime. DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
                     PROPERTIES TIMEOUT 120 RUN_SERIAL TRUE LABELS wall_clock)
