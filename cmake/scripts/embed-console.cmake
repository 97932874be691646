# Writes OUTPUT, the table that tools/server/console_files.h declares. cmake/console.cmake runs it.
set(arrays "")
set(rows "")

# One file to serve, made of all the paths that follow its name. With none it is empty.
function(embed name)
  set(digits "")
  foreach(path ${ARGN})
    file(READ ${path} part HEX)
    string(APPEND digits ${part})
  endforeach()
  string(SHA1 tag "${digits}")
  string(MAKE_C_IDENTIFIER ${name} array)
  string(REGEX REPLACE ".." "\\\\x\\0" escapes "${digits}")
  set(arrays "${arrays}static const char ${array}[] = \"${escapes}\";\n" PARENT_SCOPE)
  set(rows "${rows}    {\"${name}\", \"W/\\\"${tag}\\\"\", ${array}, sizeof ${array} - 1},\n" PARENT_SCOPE)
endfunction()

foreach(path ${FILES})
  get_filename_component(name ${path} NAME)
  embed(${name} ${path})
endforeach()
embed(codemirror.js ${EDITOR_SCRIPTS})
embed(codemirror.css ${EDITOR_STYLES})
embed(codemirror-licence.txt ${EDITOR_LICENCE})

file(WRITE ${OUTPUT}
  "#include \"server/console_files.h\"\n${arrays}const console_file console_files[] = {\n${rows}    {0}};\n")
