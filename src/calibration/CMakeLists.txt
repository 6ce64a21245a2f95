parvis_find(Ceres 2.1)
parvis_find(nlohmann_json)
parvis_find(yaml-cpp)

set(parvis_batch_size 3)
parvis_layer(calibration USES control vision FOLDERS surface: library:)
target_link_libraries(parvis_calibration PRIVATE Ceres::ceres nlohmann_json::nlohmann_json yaml-cpp)
