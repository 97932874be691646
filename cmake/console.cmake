# The web console's files, and the system's CodeMirror, as a library for phd-server.
set(PHD_CODEMIRROR_DIR /usr/share/javascript/codemirror CACHE PATH "CodeMirror 5, for the console's editor")
set(PHD_CODEMIRROR_LICENCE /usr/share/doc/libjs-codemirror/copyright CACHE FILEPATH "Its licence notice")

set(editor_scripts lib/codemirror.js mode/sparql/sparql.js addon/hint/show-hint.js addon/edit/matchbrackets.js)
set(editor_styles lib/codemirror.css addon/hint/show-hint.css)
list(TRANSFORM editor_scripts PREPEND ${PHD_CODEMIRROR_DIR}/)
list(TRANSFORM editor_styles PREPEND ${PHD_CODEMIRROR_DIR}/)
set(editor_licence ${PHD_CODEMIRROR_LICENCE})
foreach(file ${editor_scripts} ${editor_styles} ${editor_licence})
  if(NOT EXISTS ${file})
    message(STATUS "There is no ${file}: the console gets a plain text area")
    set(editor_scripts "")
    set(editor_styles "")
    set(editor_licence "")
    break()
  endif()
endforeach()

file(GLOB console_files CONFIGURE_DEPENDS tools/server/console/*)
list(FILTER console_files INCLUDE REGEX "\\.(html|css|js|svg)$")
set(embed_script ${PROJECT_SOURCE_DIR}/cmake/scripts/embed-console.cmake)
add_custom_command(OUTPUT console_files.c
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=console_files.c "-DFILES=${console_files}" "-DEDITOR_SCRIPTS=${editor_scripts}"
          "-DEDITOR_STYLES=${editor_styles}" "-DEDITOR_LICENCE=${editor_licence}" -P ${embed_script}
  DEPENDS ${embed_script} ${console_files} ${editor_scripts} ${editor_styles} ${editor_licence}
  VERBATIM)
add_library(phd_console_files STATIC ${PROJECT_BINARY_DIR}/console_files.c)
target_include_directories(phd_console_files PRIVATE tools)
