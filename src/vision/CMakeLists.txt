parvis_find(OpenCV 4.6 COMPONENTS core imgproc calib3d features2d video aruco)
parvis_find(hwy)

parvis_layer(vision USES tracking optics FOLDERS color: markers: stabilize:color)
# Highway compiles this file once for each instruction set, by including it again.
set_source_files_properties(color/color_mask.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(parvis_vision PUBLIC ${OpenCV_LIBS} PRIVATE hwy::hwy)
