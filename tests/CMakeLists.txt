find_package(Catch2 REQUIRED)
if(Catch2_VERSION VERSION_LESS 3)
  add_library(deskproto_test_main STATIC catch_main.cpp)
  target_link_libraries(deskproto_test_main PUBLIC Catch2::Catch2)
  target_compile_options(deskproto_test_main PRIVATE -O0)
else()
  add_library(deskproto_test_main INTERFACE)
  target_link_libraries(deskproto_test_main INTERFACE Catch2::Catch2WithMain)
endif()

# These build the tests that are labelled "library": all, and those that are no fuzz targets.
add_custom_target(library-tests)
add_custom_target(library-unit-tests)
add_dependencies(library-tests library-unit-tests)

# These build the tests that need no other program, and all that the integration tests run.
add_custom_target(unit-tests)
add_custom_target(integration-programs)

# One Catch2 program, which CTest runs as one test.
function(deskproto_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "LABEL" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE deskproto_test_main deskproto::proto ${arg_LIBRARIES})
  # Optimising assertions takes longer than running them, and the library's own belong in a test.
  target_compile_options(${name} PRIVATE -O0 -UNDEBUG)
  add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES LABELS ${arg_LABEL} TIMEOUT 600)
  if(arg_LABEL STREQUAL "library")
    add_dependencies(library-unit-tests ${name})
  endif()
  if(arg_LABEL STREQUAL "integration")
    add_dependencies(integration-programs ${name})
  else()
    add_dependencies(unit-tests ${name})
  endif()
endfunction()

file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list IN LISTS lists)
  cmake_path(GET list PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()

if(DESKPROTO_PROGRAMS)
  add_dependencies(integration-programs deskproto deskproto-proxy deskproto-server decode-screen
                   libvnc-server libvnc-viewer allocation-log openh264-stub embedded-peer example-csv-input
                   example-drive-qemu example-embedded-server
                   example-rdpsnd-reader example-save-audio example-screenshot example-sketchpad)
endif()

# Debian's Python packages belong to its own interpreter.
find_program(DESKPROTO_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB suites CONFIGURE_DEPENDS integration/test_*.py)
option(DESKPROTO_NEWER_PEERS "Add the tests that need the peers of scripts/debian13" OFF)
if(DESKPROTO_NEWER_PEERS)
  file(GLOB newer_suites CONFIGURE_DEPENDS integration/newer/test_*.py)
endif()
file(GLOB slow_suites CONFIGURE_DEPENDS integration/slow/test_*.py)
foreach(suite IN LISTS suites newer_suites slow_suites)
  string(REGEX REPLACE ".*/([^/]+)/test_([^/]+)\\.py$" "\\1-\\2" name ${suite})
  add_test(NAME ${name} COMMAND ${DESKPROTO_PYTHON} -m pytest -q -p no:cacheprovider ${suite}
           WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES LABELS integration TIMEOUT 1200
    ENVIRONMENT DESKPROTO_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  if(suite IN_LIST slow_suites)
    set_tests_properties(${name} PROPERTIES LABELS slow TIMEOUT 3600)
  endif()
endforeach()
# The page's logic needs Node, and no browser.
file(GLOB page_tests CONFIGURE_DEPENDS page/*.test.js)
add_test(NAME page-logic COMMAND node --test ${page_tests})
set_tests_properties(page-logic PROPERTIES LABELS integration)
set_tests_properties(integration-campaign PROPERTIES LABELS clang)
# The longest start first, also on a machine that has never run them.
foreach(name check_display check_faults check_rdp check_selkies check_servers check_signalling
             check_viewer_faults check_viewers embedded held_keys replay sound web_browsers web_rtc)
  set_tests_properties(integration-${name} PROPERTIES COST 60)
endforeach()
