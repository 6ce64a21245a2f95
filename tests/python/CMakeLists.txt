# Each runs in the build folder, with the package that the target `python` leaves.
function(test_python name)
  add_test(NAME ${name} COMMAND ${PARVIS_PYTHON} -B ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 300 ENVIRONMENT
                       "PYTHONPATH=${PROJECT_BINARY_DIR}/python;PARVIS=$<TARGET_FILE:parvis>")
endfunction()

parvis_glob(files tests/python/test_*.py)
foreach(file IN LISTS files)
  string(REGEX MATCH "test_([a-z]+)[.]py$" _ ${file})
  test_python(python.${CMAKE_MATCH_1} -m pytest -q ${file})
endforeach()
test_python(python.realtime -m pytest -q ${PROJECT_SOURCE_DIR}/tests/realtime/script_test.py)
set_tests_properties(python.realtime PROPERTIES RUN_SERIAL TRUE LABELS wall_clock)

set(prints_kinematics "back \\(m\\): . 0.04 -0.03 -0.38.*need [0-9]")
set(prints_follow_ball "followed the ball within 0[.]")
set(prints_sort_packets "sorted 1[12] of 12")
foreach(example kinematics follow_ball sort_packets)
  test_python(python.example.${example} ${PROJECT_SOURCE_DIR}/examples/python/${example}.py)
  set_tests_properties(python.example.${example} PROPERTIES PASS_REGULAR_EXPRESSION "${prints_${example}}")
endforeach()
