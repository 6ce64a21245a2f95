set(parvis_batch_size 3)
parvis_layer(robot USES core)
target_link_libraries(parvis_robot PUBLIC Eigen3::Eigen)
