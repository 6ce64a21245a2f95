parvis_find(tomlplusplus)
parvis_find(nlohmann_json)
parvis_find(pagmo)

parvis_layer(cell USES tasks calibration sim devices)
target_link_libraries(parvis_cell PUBLIC nlohmann_json::nlohmann_json PRIVATE tomlplusplus::tomlplusplus)
# One file includes pagmo; the others need not be compiled with Boost's definitions.
target_link_libraries(parvis_cell PRIVATE $<LINK_ONLY:Pagmo::pagmo>)

file(GLOB presets CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/cells/*.toml)
parvis_embed(parvis_cell preset_files ${presets})
