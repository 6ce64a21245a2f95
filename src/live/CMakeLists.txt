find_package(PkgConfig REQUIRED)
pkg_check_modules(HTTPLIB REQUIRED IMPORTED_TARGET cpp-httplib)

parvis_layer(live USES cell)
target_link_libraries(parvis_live PRIVATE PkgConfig::HTTPLIB)
# cpp-httplib brings in <resolv.h>, whose macro _res breaks Eigen.
set_source_files_properties(http_server.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# Of the pose package only the smallest model, and the code for browsers with WebAssembly SIMD.
set(pose pose.js pose_web.binarypb pose_landmark_lite.tflite pose_solution_packed_assets.data
    pose_solution_packed_assets_loader.js pose_solution_simd_wasm_bin.js pose_solution_simd_wasm_bin.wasm)
list(TRANSFORM pose PREPEND node_modules/@mediapipe/pose/)
parvis_page(parvis_live live src/live/index.html ${pose})
