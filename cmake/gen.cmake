# phd-gen opens no store, so it links nothing of the library.
file(GLOB gen_sources CONFIGURE_DEPENDS tools/gen/*.c)
add_executable(phd-gen ${gen_sources})
target_link_libraries(phd-gen PRIVATE phd_warnings)
install(TARGETS phd-gen)
install(FILES tools/gen/phd-gen.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
