# These drive build/parvis by the wall clock from Node.js, so each has the machine to itself.
foreach(name server page)
  add_test(NAME live.${name} COMMAND ${NODE} ${PARVIS_WEB}/test/live_${name}.test.js)
  set_tests_properties(live.${name} PROPERTIES TIMEOUT 300 RUN_SERIAL TRUE LABELS wall_clock
                       ENVIRONMENT PARVIS=$<TARGET_FILE:parvis>)
endforeach()
