find_program(NODE node REQUIRED)
find_program(NPM npm REQUIRED)

set(PARVIS_WEB ${PROJECT_SOURCE_DIR}/web)
set(PARVIS_WEB_INSTALLED ${PARVIS_WEB}/node_modules/.package-lock.json)
add_custom_command(OUTPUT ${PARVIS_WEB_INSTALLED} DEPENDS ${PARVIS_WEB}/package-lock.json
                   WORKING_DIRECTORY ${PARVIS_WEB} COMMAND ${NPM} ci --include=dev --loglevel=error
                   COMMENT "Installing the pages' packages")
add_custom_target(parvis_web_packages DEPENDS ${PARVIS_WEB_INSTALLED})

# parvis_page(TARGET NAME [FILE...]) bundles web/src/NAME.ts and compiles the result into TARGET as
# NAME_assets(), along with any further files of web/.
function(parvis_page target name)
  file(GLOB sources CONFIGURE_DEPENDS ${PARVIS_WEB}/src/*.* ${PARVIS_WEB}/src/${name}/*
       ${PARVIS_WEB}/src/live/*)
  set(assets ${name}.js ${name}.js.hash ${name}.css)
  set(copy "")
  foreach(file IN LISTS ARGN)
    get_filename_component(file_name ${file} NAME)
    list(APPEND assets ${file_name})
    list(APPEND copy COMMAND ${CMAKE_COMMAND} -E copy ${file} ${CMAKE_CURRENT_BINARY_DIR})
  endforeach()
  list(TRANSFORM assets PREPEND ${CMAKE_CURRENT_BINARY_DIR}/)
  add_custom_command(OUTPUT ${assets} WORKING_DIRECTORY ${PARVIS_WEB}
                     DEPENDS parvis_web_packages ${PARVIS_WEB}/package-lock.json ${PARVIS_WEB}/bundle.js ${sources}
                     COMMAND ${NODE} bundle.js ${name} ${CMAKE_CURRENT_BINARY_DIR} ${copy}
                     COMMENT "Bundling web/src/${name}.ts")
  parvis_embed(${target} ${name}_assets ${assets})
endfunction()
