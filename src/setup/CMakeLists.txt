parvis_layer(setup USES live report)
target_compile_options(parvis_setup PRIVATE -O1)  # nothing here is hot
parvis_page(parvis_setup setup src/setup/index.html)
