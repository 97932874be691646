# Each tests/**/test_NAME.c is one cmocka program, and one ctest test called NAME.
set(PHD_SHARED_DIR "${PROJECT_SOURCE_DIR}/../shared" CACHE PATH "Folder with the lubm/ and w3c/ data")

add_compile_options(-O1) # the tests' own code takes longer to optimise than to run

file(GLOB_RECURSE support_sources CONFIGURE_DEPENDS support/*.c)
add_library(phd_test_support STATIC ${support_sources})
target_include_directories(phd_test_support PUBLIC .)
target_link_libraries(phd_test_support PUBLIC phd_internal PkgConfig::CMOCKA)
target_compile_options(phd_test_support PUBLIC -Wall -Wextra -Wno-unused-parameter)
target_compile_definitions(phd_test_support PUBLIC
  PHD_SOURCE_DIR="${PROJECT_SOURCE_DIR}" PHD_BINARY_DIR="${PROJECT_BINARY_DIR}"
  PHD_SHARED_DIR="${PHD_SHARED_DIR}")

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS test_*.c)
foreach(source ${test_sources})
  get_filename_component(program ${source} NAME_WE)
  string(REGEX REPLACE "^test_" "" name ${program})
  add_executable(${program} ${source})
  target_link_libraries(${program} PRIVATE phd_test_support)
  set_target_properties(${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  add_test(NAME ${name} COMMAND ${program})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77)
endforeach()

add_subdirectory(console)
add_subdirectory(system)
add_subdirectory(tools)
add_subdirectory(server)
add_subdirectory(remote)
add_subdirectory(clients)
