parvis_find(OpenCV 4.6 COMPONENTS core imgproc calib3d features2d video aruco)
parvis_find(hwy)

parvis_layer(vision USES tracking optics)
target_link_libraries(parvis_vision PUBLIC ${OpenCV_LIBS} PRIVATE hwy::hwy)
