find_package(nlohmann_json REQUIRED)

parvis_layer(report USES jobs)
target_link_libraries(parvis_report PRIVATE nlohmann_json::nlohmann_json)
parvis_page(parvis_report page)
