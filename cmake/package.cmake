# Shell completion, the service, and the Debian package that `cpack` makes. See docs/installing.md.
foreach(tool load query admin server gen)
  install(FILES packaging/completion.bash
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME phd-${tool})
endforeach()

# systemd looks in lib/, whatever the folder for libraries is called.
install(FILES packaging/phd-server.service DESTINATION lib/systemd/system)
install(FILES packaging/sysusers.conf DESTINATION lib/sysusers.d RENAME phdstore.conf)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "Phdstore maintainers <maintainers@users.noreply.phdstore.example>")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "adaptive, distributed RDF store and SPARQL engine")
set(CPACK_PACKAGE_DESCRIPTION
"PHD-Store keeps RDF data in LMDB and answers SPARQL 1.1, in one process or
across a cluster under MPI. It redistributes the triples that frequent query
patterns touch, so that those run with no traffic between the workers.

This package has the programs, the HTTP server with its systemd unit, and the
C library with its header.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PRE_BUILD_SCRIPTS ${PROJECT_SOURCE_DIR}/packaging/debian/stage.cmake)
set(CPACK_PHD_EDITOR_LICENCE ${PHD_CODEMIRROR_LICENCE})

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
# The libraries of the programs and of the modules are found by dpkg-shlibdeps.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "openmpi-bin, systemd | systemd-standalone-sysusers | systemd-sysusers")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS bash-completion)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles triggers postinst prerm postrm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${PROJECT_SOURCE_DIR}/packaging/debian/)
# CPack would make this file too, but with a warning for each module.
file(WRITE ${PROJECT_BINARY_DIR}/shlibs "libphdstore 0 phdstore (>= ${PROJECT_VERSION})\n")
list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_BINARY_DIR}/shlibs)
include(CPack)
