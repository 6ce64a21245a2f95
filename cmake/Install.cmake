# cmake --install, find_package(parvis), and the .deb.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/parvis)
set(installed_layers "")
set(layer_facts "")
foreach(layer IN LISTS parvis_layers)
  if(NOT TARGET parvis_${layer})
    continue()
  endif()
  install(TARGETS parvis_${layer} EXPORT parvis_${layer} INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT parvis_${layer} NAMESPACE parvis:: DESTINATION ${package_folder})
  get_target_property(below parvis_${layer} PARVIS_LAYERS)
  get_target_property(finds parvis_${layer} PARVIS_FINDS)
  list(APPEND installed_layers ${layer})
  string(APPEND layer_facts "set(_parvis_below_${layer} ${below})\n"
         "set(_parvis_finds_${layer} [[\n${finds}]])\n")
endforeach()
list(JOIN installed_layers ", " installed_layer_names)
configure_file(cmake/parvisConfig.cmake.in parvisConfig.cmake @ONLY)
# A program written against one release works with every later one.
write_basic_package_version_file(parvisConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/parvisConfig.cmake ${PROJECT_BINARY_DIR}/parvisConfigVersion.cmake
        DESTINATION ${package_folder})
install(DIRECTORY include/parvis TYPE INCLUDE)
install(DIRECTORY docs examples firmware TYPE DOC)
install(FILES README.md LICENSE TYPE DOC)

if(NOT TARGET parvis)
  return()
endif()
install(TARGETS parvis)
install(FILES ${PROJECT_BINARY_DIR}/parvis.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/parvis.bash RENAME parvis
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Parvis maintainers")
set(CPACK_PACKAGE_DESCRIPTION
    "A program and C++ library that makes a Delta or a planar 3-RRR follow, pick
and catch, on a built-in simulator or on real drives.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The public headers need these two. The rest are needed only to link the upper layers.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev, libfmt-dev")
file(READ scripts/packages.txt packages)
string(REGEX MATCH "\\[build\\][^[]*" packages "${packages}")
string(REGEX MATCHALL "[a-z0-9.+-]+-dev" packages "${packages}")
list(REMOVE_ITEM packages libeigen3-dev libfmt-dev libcli11-dev libcpp-httplib-dev libpagmo-dev
     pybind11-dev python3-dev)
list(JOIN packages ", " CPACK_DEBIAN_PACKAGE_SUGGESTS)
include(CPack)
