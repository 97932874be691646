# XML results are read back with libxml2, which comes with raptor2.
target_link_libraries(test_printer PRIVATE PkgConfig::RAPTOR)
foreach(test test_programs test_load_program test_query_program test_terminal test_install test_copy_commands
             test_formats)
  add_dependencies(${test} phd-load phd-query phd-admin)
endforeach()
add_dependencies(test_install phd-gen phd-server)
target_compile_definitions(test_install PRIVATE
  CMAKE_COMMAND="${CMAKE_COMMAND}" C_COMPILER="${CMAKE_C_COMPILER}" SANITIZERS="${PHD_SANITIZE}")
