# Each tests/fuzz/fuzz_NAME.c is a libFuzzer target, which scripts/fuzz builds with clang.
option(PHD_FUZZ "Instrument the library for libFuzzer, and build the fuzz targets" OFF)

file(GLOB fuzz_sources CONFIGURE_DEPENDS tests/fuzz/fuzz_*.c)
add_library(phd_fuzz_support STATIC EXCLUDE_FROM_ALL tests/fuzz/harness.c tests/fuzz/small_store.c)
target_link_libraries(phd_fuzz_support PUBLIC phd_objects phd_warnings)

if(NOT PHD_FUZZ)
  # Never built: it tells clang-tidy how they are compiled.
  add_library(phd_fuzz_targets OBJECT EXCLUDE_FROM_ALL ${fuzz_sources})
  target_link_libraries(phd_fuzz_targets PRIVATE phd_fuzz_support)
  return()
endif()

target_compile_options(phd_objects PRIVATE -fsanitize=fuzzer-no-link)
add_custom_target(fuzz_targets)
add_dependencies(fuzz_targets phd_http)
foreach(source ${fuzz_sources})
  get_filename_component(program ${source} NAME_WE)
  add_executable(${program} ${source})
  target_compile_options(${program} PRIVATE -fsanitize=fuzzer)
  target_link_options(${program} PRIVATE -fsanitize=fuzzer)
  target_link_libraries(${program} PRIVATE phd_fuzz_support)
  add_dependencies(fuzz_targets ${program})
endforeach()
