# The programs, which see only the public header, and what `cmake --install` puts in place.
pkg_check_modules(EDIT REQUIRED IMPORTED_TARGET libedit)
pkg_check_modules(SERVER REQUIRED IMPORTED_TARGET libmicrohttpd jansson libutf8proc zlib)

# Installed paths are relative to one another, so the prefix can be chosen late, or moved.
file(RELATIVE_PATH PHD_BIN_TO_LIB ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH PHD_PC_TO_PREFIX ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH PHD_PREFIX_TO_INCLUDE ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})

file(GLOB common_sources CONFIGURE_DEPENDS tools/common/*.c)
add_library(phd_tools_common STATIC ${common_sources})
target_include_directories(phd_tools_common PUBLIC tools)
target_link_libraries(phd_tools_common PUBLIC phdstore phd_warnings)

foreach(tool load query admin server)
  file(GLOB tool_sources CONFIGURE_DEPENDS tools/${tool}/*.c)
  add_executable(phd-${tool} ${tool_sources})
  target_link_libraries(phd-${tool} PRIVATE phd_tools_common)
  set_target_properties(phd-${tool} PROPERTIES INSTALL_RPATH "$ORIGIN/${PHD_BIN_TO_LIB}")
  install(TARGETS phd-${tool})
endforeach()
target_link_libraries(phd-query PRIVATE PkgConfig::EDIT)
target_link_libraries(phd-server PRIVATE phd_console_files PkgConfig::SERVER Threads::Threads)

configure_file(cmake/phdstore.pc.in phdstore.pc @ONLY)
install(TARGETS phdstore)
install(FILES include/phdstore.h TYPE INCLUDE)
install(FILES ${PROJECT_BINARY_DIR}/phdstore.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
foreach(section 1 3)
  file(GLOB pages CONFIGURE_DEPENDS man/*.${section})
  install(FILES ${pages} DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
endforeach()
