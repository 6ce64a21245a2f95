# These drive build/parvis by the wall clock from Node.js, so each has the machine to itself.
foreach(file live_server live_page setup_follow setup_sort setup_steps)
  string(REPLACE live_ "" name ${file})
  add_test(NAME live.${name} COMMAND ${NODE} ${PARVIS_WEB}/test/${file}.test.js)
  set_tests_properties(live.${name} PROPERTIES TIMEOUT 500 RUN_SERIAL TRUE LABELS wall_clock
                       ENVIRONMENT PARVIS=$<TARGET_FILE:parvis>)
endforeach()
