parvis_find(OpenCV 4.6 COMPONENTS core imgproc calib3d features2d video aruco)
parvis_find(hwy)

parvis_layer(vision USES tracking optics
             FOLDERS color: markers: stabilize:color objects: neural:objects click:color,objects)
# Highway compiles this file once for each instruction set, by including it again.
set_source_files_properties(color/color_mask.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Without these the compiler makes no vectors of its loop over the pixels.
set_source_files_properties(objects/silhouette.cpp PROPERTIES COMPILE_OPTIONS "-fopenmp-simd;-fno-trapping-math")
target_link_libraries(parvis_vision PUBLIC ${OpenCV_LIBS} PRIVATE hwy::hwy)

# Networks are optional. ONNX Runtime is loaded when one is opened, so only its header is built in.
option(PARVIS_WITH_ONNXRUNTIME "Run YOLO models, if ONNX Runtime is found" ON)
set(installed_by_script ${PROJECT_SOURCE_DIR}/.cache/onnxruntime)
find_path(ONNXRUNTIME_INCLUDE_DIR onnxruntime_c_api.h PATHS ${installed_by_script}/include
          PATH_SUFFIXES onnxruntime onnxruntime/core/session)
find_library(ONNXRUNTIME_LIBRARY onnxruntime PATHS ${installed_by_script}/lib)
if(PARVIS_WITH_ONNXRUNTIME AND ONNXRUNTIME_INCLUDE_DIR AND ONNXRUNTIME_LIBRARY)
  set_source_files_properties(neural/onnx_session.cpp PROPERTIES
    COMPILE_DEFINITIONS "PARVIS_ONNXRUNTIME=\"${ONNXRUNTIME_LIBRARY}\""
    COMPILE_OPTIONS "-isystem${ONNXRUNTIME_INCLUDE_DIR}")
  target_link_libraries(parvis_vision PRIVATE ${CMAKE_DL_LIBS})
else()
  message(STATUS "ONNX Runtime not found, so no YOLO models; 'scripts/install onnx' installs it")
endif()
