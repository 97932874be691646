# Debian's Python packages are seen only by Debian's Python.
find_program(PHD_SYSTEM_PYTHON python3 HINTS /usr/bin)
foreach(client Rdflib Wrapper Curl)
  string(TOLOWER client_${client} name)
  if(PHD_SYSTEM_PYTHON)
    add_test(NAME ${name} COMMAND ${PHD_SYSTEM_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/test_clients.py
                                  ${CMAKE_RUNTIME_OUTPUT_DIRECTORY} ${client})
  else()
    add_test(NAME ${name} COMMAND sh -c "exit 77")
  endif()
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77)
endforeach()
