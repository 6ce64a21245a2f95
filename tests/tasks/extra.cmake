target_link_libraries(${test} PRIVATE parvis::sim)
