find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(parvis ${sources})
parvis_own_code(parvis)
target_link_libraries(parvis PRIVATE parvis::reproduce parvis::setup CLI11::CLI11 nlohmann_json::nlohmann_json)
set_source_files_properties(main.cpp PROPERTIES COMPILE_DEFINITIONS PARVIS_VERSION="${PROJECT_VERSION}")
target_compile_options(parvis PRIVATE -O1)  # nothing here is hot, and it compiles in half the time
set_target_properties(parvis PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_custom_command(TARGET parvis POST_BUILD WORKING_DIRECTORY ${PROJECT_BINARY_DIR}
                   COMMAND parvis generate bash > parvis.bash
                   COMMAND parvis generate man > parvis.1
                   COMMAND gzip -9nf parvis.1)
