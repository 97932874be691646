# The module for SERVICE, LOAD from a URL, and a URL as the store.
pkg_check_modules(HTTP REQUIRED IMPORTED_TARGET libcurl>=7.87 expat)

add_library(phd_http MODULE src/modules/http/curl.c src/modules/http/xml.c)
target_include_directories(phd_http PRIVATE include src)
target_link_libraries(phd_http PRIVATE PkgConfig::HTTP Threads::Threads phd_warnings)
set_target_properties(phd_http PROPERTIES
  PREFIX "" OUTPUT_NAME http LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/phdstore)
add_dependencies(phdstore phd_http)
add_dependencies(phd_internal phd_http)
install(TARGETS phd_http LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/phdstore)
