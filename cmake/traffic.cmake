# For bench/run --parts traffic. It reads the library's internal counters, and is not installed.
add_executable(count-traffic bench/traffic/main.c)
target_link_libraries(count-traffic PRIVATE phd_internal phd_warnings)
set_target_properties(count-traffic PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
