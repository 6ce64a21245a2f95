# The firmware's tests build it with avr-gcc and run it in simavr.
find_package(PkgConfig REQUIRED)
pkg_check_modules(simavr REQUIRED IMPORTED_TARGET simavr)
target_link_libraries(${test} PRIVATE PkgConfig::simavr)
# Exported robots are read by urdfdom and MuJoCo.
find_package(mujoco REQUIRED)
pkg_check_modules(urdfdom REQUIRED IMPORTED_TARGET urdfdom)
target_link_libraries(${test} PRIVATE mujoco::mujoco PkgConfig::urdfdom)
