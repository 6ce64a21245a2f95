set(parvis_batch_size 1)
parvis_layer(optics USES core)
target_link_libraries(parvis_optics PUBLIC Eigen3::Eigen)
