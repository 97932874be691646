# The W3C suites' manifests and expected results are read with parsers other than the product's own.
file(GLOB w3c_sources CONFIGURE_DEPENDS w3c/*.c)
add_library(phd_w3c_support STATIC ${w3c_sources})
target_link_libraries(phd_w3c_support PUBLIC phd_test_support PkgConfig::RAPTOR)
target_link_libraries(test_w3c_sparql PRIVATE phd_w3c_support)
target_link_libraries(test_w3c_update PRIVATE phd_w3c_support)

foreach(test test_disks test_killed_ranks)
  add_dependencies(${test} phd-load phd-query phd-admin)
endforeach()
