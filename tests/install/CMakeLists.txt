foreach(how deb git)
  add_test(NAME install.${how} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check ${how} ${PROJECT_SOURCE_DIR}
                                       ${PROJECT_BINARY_DIR})
endforeach()

# Each example, with what it must print.
function(test_example name expected)
  target_compile_options(${name} PRIVATE ${parvis_options})
  add_test(NAME example.${name} COMMAND ${name} ${PROJECT_SOURCE_DIR}/examples/robot.toml)
  set_tests_properties(example.${name} PROPERTIES PASS_REGULAR_EXPRESSION "${expected}")
endfunction()
test_example(kinematics "back \\(mm\\): +40 +-30 +-380")
test_example(own_loop "at \\(mm\\): +(40|39.99)[.0-9]* +-(30|29.99)[.0-9]* +-(380|379.99)")
test_example(own_drive "followed the line within 0[.]")
test_example(own_detector "followed the ball within [01][.]")
set_tests_properties(example.own_drive PROPERTIES RUN_SERIAL TRUE)
