find_package(pagmo REQUIRED)

parvis_layer(jobs USES cell)
# One file includes pagmo; the others need not be compiled with Boost's definitions.
target_link_libraries(parvis_jobs PRIVATE $<LINK_ONLY:Pagmo::pagmo>)
