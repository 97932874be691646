cmake_minimum_required(VERSION 3.20)
project(phdstore VERSION 0.1.0 DESCRIPTION "An adaptive, distributed RDF store and SPARQL engine" LANGUAGES C)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
option(PHD_WERROR "Treat warnings as errors" OFF)
option(PHD_TESTS "Build the tests, if cmocka and serd are installed" ON)
set(PHD_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined")

include(GNUInstallDirs)
set(CMAKE_C_STANDARD 11)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

add_compile_definitions(_GNU_SOURCE PHD_VERSION="${PROJECT_VERSION}")
add_link_options(LINKER:--as-needed)
if(PHD_SANITIZE)
  add_compile_options(-fsanitize=${PHD_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${PHD_SANITIZE})
endif()

add_library(phd_warnings INTERFACE)
target_compile_options(phd_warnings INTERFACE
  -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wvla -Wundef
  -Wwrite-strings -Wpointer-arith $<$<BOOL:${PHD_WERROR}>:-Werror>)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(DEPS REQUIRED IMPORTED_TARGET
  lmdb libzstd libxxhash jansson libpcre2-8 libutf8proc gmp libmd zlib liblzma)

# src/modules holds code that is loaded on first use, because its libraries are slow to start.
file(GLOB_RECURSE PHD_SOURCES CONFIGURE_DEPENDS src/*.c)
list(FILTER PHD_SOURCES EXCLUDE REGEX "/src/modules/")
add_library(phd_objects OBJECT ${PHD_SOURCES})
target_include_directories(phd_objects PUBLIC include src)
target_link_libraries(phd_objects PUBLIC PkgConfig::DEPS Threads::Threads bz2 m ${CMAKE_DL_LIBS}
                      PRIVATE phd_warnings)

add_library(phdstore SHARED)
target_link_libraries(phdstore PRIVATE phd_objects)
target_include_directories(phdstore PUBLIC include)
set_target_properties(phdstore PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)

# The same code with its internal functions in reach, for tests.
add_library(phd_internal STATIC)
target_link_libraries(phd_internal PUBLIC phd_objects)

file(GLOB PHD_PARTS CONFIGURE_DEPENDS cmake/*.cmake)
foreach(part ${PHD_PARTS})
  include(${part})
endforeach()

pkg_check_modules(CMOCKA IMPORTED_TARGET cmocka serd-0) # serd is a second reader of what we write
if(PHD_TESTS AND CMOCKA_FOUND)
  enable_testing()
  add_subdirectory(tests)
endif()
