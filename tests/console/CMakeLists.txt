find_package(Python3 3.11 COMPONENTS Interpreter QUIET)
# The server's own tests cover its C under the sanitizers.
if(Python3_FOUND AND NOT PHD_SANITIZE)
  add_test(NAME console
           COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/test_console.py ${PROJECT_BINARY_DIR}/bin)
  set_tests_properties(console PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77)
endif()
