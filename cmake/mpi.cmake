# MPI is a module too: only a run under mpirun loads it.
pkg_check_modules(OMPI REQUIRED IMPORTED_TARGET ompi-c)

add_library(phd_mpi MODULE src/modules/mpi/mpi.c src/modules/mpi/leaks.c)
target_include_directories(phd_mpi PRIVATE src)
target_link_libraries(phd_mpi PRIVATE PkgConfig::OMPI phd_warnings)
set_target_properties(phd_mpi PROPERTIES
  PREFIX "" OUTPUT_NAME mpi LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/phdstore)
add_dependencies(phdstore phd_mpi)
add_dependencies(phd_internal phd_mpi)
install(TARGETS phd_mpi LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/phdstore)
