parvis_layer(jobs USES cell)

find_package(pagmo QUIET)
if(pagmo_FOUND)
  # One file includes pagmo; the others need not be compiled with Boost's definitions.
  target_link_libraries(parvis_jobs PRIVATE $<LINK_ONLY:Pagmo::pagmo>)
else()
  message(STATUS "pagmo not found, so no 'parvis tune'")
  set_source_files_properties(genetic_search.cpp PROPERTIES COMPILE_DEFINITIONS PARVIS_WITHOUT_PAGMO)
endif()

parvis_glob(firmware firmware/*.[ch] firmware/avr/*)
parvis_embed(parvis_jobs firmware_files ${firmware})
parvis_glob(boards firmware/boards/*.c)
parvis_embed(parvis_jobs firmware_board_files ${boards})
