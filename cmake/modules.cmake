# Modules are loaded on first use, from the folder phdstore/ beside the library.
pkg_check_modules(RAPTOR REQUIRED IMPORTED_TARGET raptor2 libxml-2.0)

add_library(phd_raptor MODULE src/modules/raptor.c src/modules/xml_reader.c)
target_include_directories(phd_raptor PRIVATE include src)
target_link_libraries(phd_raptor PRIVATE PkgConfig::RAPTOR Threads::Threads phd_warnings)
set_target_properties(phd_raptor PROPERTIES
  PREFIX "" OUTPUT_NAME raptor LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/phdstore)
add_dependencies(phdstore phd_raptor)
add_dependencies(phd_internal phd_raptor)
install(TARGETS phd_raptor LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/phdstore)
