foreach(how deb git)
  add_test(NAME install.${how} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check ${how} ${PROJECT_SOURCE_DIR}
                                       ${PROJECT_BINARY_DIR})
endforeach()

foreach(example kinematics own_loop own_drive own_detector own_script)
  target_compile_options(${example} PRIVATE ${parvis_options})
  test_example(example.${example} ${example} ${example} ${PROJECT_SOURCE_DIR}/examples)
endforeach()
