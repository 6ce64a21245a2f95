parvis_find(mujoco)
parvis_find(OpenCV 4.6 COMPONENTS imgcodecs)

parvis_layer(sim USES robot vision)
target_link_libraries(parvis_sim PRIVATE mujoco::mujoco ${OpenCV_LIBS})
# Neither changes a result. They let the compiler draw several pixels at once.
target_compile_options(parvis_sim PRIVATE -fno-math-errno -fno-trapping-math)
