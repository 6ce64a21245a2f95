parvis_find(tomlplusplus)
parvis_find(nlohmann_json)

parvis_layer(cell USES tasks calibration sim devices
             FOLDERS settings config drives model record cameras io calibrate setups load run script)
target_link_libraries(parvis_cell PUBLIC nlohmann_json::nlohmann_json PRIVATE tomlplusplus::tomlplusplus)

parvis_glob(presets cells/*.toml)
parvis_embed(parvis_cell preset_files ${presets})
