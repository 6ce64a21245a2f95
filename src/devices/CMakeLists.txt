parvis_find(OpenCV 4.6 COMPONENTS imgcodecs videoio)
parvis_find(Threads)
parvis_find_modules(FFmpeg libavformat libavcodec libavutil libswscale)
parvis_find_modules(TurboJPEG libturbojpeg)
option(PARVIS_WITH_DDS "Remote cameras and ROS 2 topics, over Cyclone DDS" ${PROJECT_IS_TOP_LEVEL})
if(PARVIS_WITH_DDS)
  parvis_find(CycloneDDS 0.10)
endif()

parvis_layer(devices USES robot vision
             FOLDERS io drives:io cameras:io grippers:io,drives emulator:io,drives,grippers types:drives,emulator network:io)
target_link_libraries(parvis_devices PUBLIC ${OpenCV_LIBS} Threads::Threads PRIVATE PkgConfig::FFmpeg PkgConfig::TurboJPEG)

# The link drive and its emulator run the same files that a microcontroller does.
parvis_glob(firmware firmware/*.c)
target_sources(parvis_devices PRIVATE ${firmware})
target_include_directories(parvis_devices PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/firmware>)
set_target_properties(parvis_devices PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)

set_source_files_properties(network/network.cpp PROPERTIES
                            COMPILE_DEFINITIONS PARVIS_WITH_DDS=$<BOOL:${PARVIS_WITH_DDS}>)
if(PARVIS_WITH_DDS)
  # Without type information, peers match a topic by its type's name, as ROS 2 does.
  idlc_generate(TARGET parvis_idl FILES network/dds/node.idl network/dds/ros.idl NO_TYPE_INFO)
  get_target_property(generated parvis_idl INTERFACE_SOURCES)
  set_source_files_properties(${generated} PROPERTIES COMPILE_OPTIONS -w)
  target_sources(parvis_devices PRIVATE ${generated} network/dds/first_message.c)
  set_source_files_properties(network/dds/first_message.c PROPERTIES COMPILE_OPTIONS -std=gnu11)
  add_dependencies(parvis_devices parvis_idl_generate)
  set_source_files_properties(network/dds/topics.cpp PROPERTIES
                              INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(parvis_devices PRIVATE CycloneDDS::ddsc)
else()
  parvis_glob(left_out src/devices/network/dds/*.cpp)
  set_source_files_properties(${left_out} PROPERTIES HEADER_FILE_ONLY ON)
endif()
