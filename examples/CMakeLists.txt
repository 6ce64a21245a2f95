# Builds with Parvis, or by itself against an installed one:  cmake -S examples -B build-examples
cmake_minimum_required(VERSION 3.25)
project(parvis_examples CXX)
if(PROJECT_IS_TOP_LEVEL)
  find_package(parvis REQUIRED COMPONENTS robot cell)
endif()

add_executable(kinematics kinematics.cpp)
target_link_libraries(kinematics PRIVATE parvis::robot)

foreach(example own_loop own_drive own_detector own_script)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE parvis::cell)
endforeach()
