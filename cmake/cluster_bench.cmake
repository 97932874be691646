# The programs behind docs/paper.md. They are not installed.
add_library(bench_client STATIC bench/cluster/client.c)
target_link_libraries(bench_client PUBLIC phdstore phd_warnings xxhash)

add_executable(bench-replay bench/cluster/replay.c)
add_executable(bench-two-hop bench/cluster/two_hop.c)
target_link_libraries(bench-replay PRIVATE bench_client)
target_link_libraries(bench-two-hop PRIVATE bench_client)

find_library(METIS_LIBRARY metis)
find_path(METIS_HEADERS metis.h)
if(METIS_LIBRARY AND METIS_HEADERS)
  add_executable(bench-partition bench/cluster/partition.c bench/cluster/graph.c)
  target_include_directories(bench-partition PRIVATE ${METIS_HEADERS})
  target_link_libraries(bench-partition PRIVATE bench_client ${METIS_LIBRARY} m)
endif()
