set(parvis_batch_size 3)
parvis_layer(tracking USES core)
target_link_libraries(parvis_tracking PUBLIC Eigen3::Eigen)
