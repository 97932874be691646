# CPack runs this on the staged files: what a Debian package has and `cmake --install` does not.
set(root ${CPACK_TEMPORARY_DIRECTORY})
set(doc ${root}/usr/share/doc/phdstore)

configure_file(${CMAKE_CURRENT_LIST_DIR}/defaults ${root}/etc/default/phd-server COPYONLY)
configure_file(${CMAKE_CURRENT_LIST_DIR}/lintian-overrides ${root}/usr/share/lintian/overrides/phdstore COPYONLY)

string(TIMESTAMP now "%a, %d %b %Y %H:%M:%S +0000" UTC)
file(WRITE ${doc}/changelog "phdstore (${CPACK_PACKAGE_VERSION}) unstable; urgency=medium\n\n"
                            "  * Version ${CPACK_PACKAGE_VERSION}.\n\n -- ${CPACK_PACKAGE_CONTACT}  ${now}\n")

file(WRITE ${doc}/copyright "PHD-Store: Copyright 2026 its authors.\n")
if(EXISTS ${CPACK_PHD_EDITOR_LICENCE})
  file(READ ${CPACK_PHD_EDITOR_LICENCE} notice)
  file(APPEND ${doc}/copyright "\nphd-server holds a copy of CodeMirror, under these terms:\n\n${notice}")
endif()

file(GLOB_RECURSE pages ${root}/usr/share/man/*)
execute_process(COMMAND gzip -9n ${pages} ${doc}/changelog COMMAND_ERROR_IS_FATAL ANY)

# The builder's umask must not reach the package.
execute_process(COMMAND chmod -R u=rwX,go=rX ${root} COMMAND_ERROR_IS_FATAL ANY)
