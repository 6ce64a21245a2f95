# It uses the namespace dynamixel, whose names the other tests have too.
set_source_files_properties(devices/protocol_test.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
