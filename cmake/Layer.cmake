include(cmake/Structure.cmake)
include(cmake/Unity.cmake)

# No fused multiply-add unless asked for, so that a run replays alike on other processors.
set(parvis_options -Wall -Wextra -Wpedantic -Wshadow -ffp-contract=off
    $<$<BOOL:${PARVIS_WARNINGS_AS_ERRORS}>:-Werror>)

# The project's own warnings, private headers and unity build, for one target.
function(parvis_own_code target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/src)
  target_compile_options(${target} PRIVATE ${parvis_options})
  parvis_batch_sources(${target})
endfunction()

# Inside another project a layer that lacks something is left out, with those above it, so that the
# lower ones need only their own libraries. This ends the calling file.
macro(parvis_leave_out what)
  if(PROJECT_IS_TOP_LEVEL)
    message(FATAL_ERROR "${what} was not found; 'scripts/install build' installs what is needed")
  endif()
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME folder)
  message(STATUS "parvis::${folder} is left out: it needs ${what}")
  return()
endmacro()

# Runs a search, and keeps it for the installed package, which must repeat it.
macro(parvis_search name call)
  cmake_language(EVAL CODE "${call}")
  if(NOT ${name}_FOUND)
    parvis_leave_out(${name})
  endif()
  string(APPEND parvis_finds "${call}\nif(NOT ${name}_FOUND)\n  list(APPEND _parvis_lacks ${name})\nendif()\n")
endmacro()

# For a layer's libraries, before parvis_layer: find_package, and pkg-config for PkgConfig::NAME.
macro(parvis_find name)
  string(JOIN " " arguments ${ARGN})
  parvis_search(${name} "find_package(${name} ${arguments} QUIET)")
endmacro()
macro(parvis_find_modules name)
  parvis_find(PkgConfig)
  string(JOIN " " arguments ${ARGN})
  parvis_search(${name} "pkg_check_modules(${name} QUIET IMPORTED_TARGET ${arguments})")
endmacro()

# parvis_layer(NAME [USES layer...] [FOLDERS folder...]) makes parvis::NAME from every source in and
# under the current folder. See parvis_check_includes for FOLDERS.
macro(parvis_layer name)
  cmake_parse_arguments(parvis_arg "" "" "USES;FOLDERS" ${ARGN})
  foreach(lower IN LISTS parvis_arg_USES)
    if(NOT TARGET parvis_${lower})
      parvis_leave_out(parvis::${lower})
    endif()
  endforeach()
  parvis_add_layer(${ARGV})
endmacro()

function(parvis_add_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "USES;FOLDERS")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp *.hpp)
  add_library(parvis_${name} STATIC ${sources})
  add_library(parvis::${name} ALIAS parvis_${name})
  parvis_own_code(parvis_${name})
  target_include_directories(parvis_${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  set_target_properties(parvis_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON EXPORT_NAME ${name}
                        PARVIS_FINDS "${parvis_finds}")
  if(NOT PROJECT_IS_TOP_LEVEL)
    set_target_properties(parvis_${name} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()

  set(allowed ${name})
  foreach(lower IN LISTS arg_USES)
    target_link_libraries(parvis_${name} PUBLIC parvis::${lower})
    get_target_property(below parvis_${lower} PARVIS_LAYERS)
    list(APPEND allowed ${below})
  endforeach()
  list(REMOVE_DUPLICATES allowed)
  set_target_properties(parvis_${name} PROPERTIES PARVIS_LAYERS "${allowed}")
  parvis_check_includes(${name} "${allowed}" "${arg_FOLDERS}")
endfunction()
