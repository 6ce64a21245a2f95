find_package(pagmo REQUIRED)

parvis_layer(jobs USES cell)
# One file includes pagmo; the others need not be compiled with Boost's definitions.
target_link_libraries(parvis_jobs PRIVATE $<LINK_ONLY:Pagmo::pagmo>)

parvis_glob(firmware firmware/*.[ch] firmware/avr/*)
parvis_embed(parvis_jobs firmware_files ${firmware})
parvis_glob(boards firmware/boards/*.c)
parvis_embed(parvis_jobs firmware_board_files ${boards})
