parvis_find(OpenCV 4.6 COMPONENTS imgcodecs videoio)
parvis_find(Threads)
parvis_find_modules(FFmpeg libavformat libavcodec libavutil libswscale)

parvis_layer(devices USES robot vision)
target_link_libraries(parvis_devices PUBLIC ${OpenCV_LIBS} Threads::Threads PRIVATE PkgConfig::FFmpeg)

# The link drive and its emulator run the same file that a microcontroller does.
target_sources(parvis_devices PRIVATE ${PROJECT_SOURCE_DIR}/firmware/parvis_link.c)
target_include_directories(parvis_devices PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/firmware>)
set_target_properties(parvis_devices PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
