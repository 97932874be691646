# phd-gen opens no store, so it links nothing of the library.
add_executable(phd-gen tools/gen/main.c tools/gen/lubm.c tools/gen/workload.c tools/gen/output.c)
target_link_libraries(phd-gen PRIVATE phd_warnings)
install(TARGETS phd-gen)
install(FILES tools/gen/phd-gen.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
