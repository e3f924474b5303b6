find_package(benchmark REQUIRED)

add_executable(deskproto-bench library/encodings.cpp library/input.cpp library/primitives.cpp
  ${PROJECT_SOURCE_DIR}/tests/rig/pictures.cpp)
target_include_directories(deskproto-bench PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(deskproto-bench PRIVATE benchmark::benchmark_main
  deskproto::zlib deskproto::isal deskproto::turbojpeg deskproto::libpng deskproto::openssl)
# Each file is optimised as a program of its size would be.
set_target_properties(deskproto-bench PROPERTIES UNITY_BUILD OFF)

# LibVNC is under the GPL, so only these three link it, and they are never installed.
find_package(PkgConfig REQUIRED)
pkg_check_modules(vncclient REQUIRED IMPORTED_TARGET libvncclient)
add_executable(libvnc-watcher libvnc/watcher.cpp)
target_link_libraries(libvnc-watcher PRIVATE PkgConfig::vncclient)
add_executable(libvnc-decode-race libvnc/decode_race.cpp)
# LibVNCClient exports a part of TurboJPEG's interface, so the real one must come first.
target_link_libraries(libvnc-decode-race PRIVATE
  ${DESKPROTO_turbojpeg_LIBRARY} deskproto::isal deskproto::zlib PkgConfig::vncclient)
pkg_check_modules(vncserver REQUIRED IMPORTED_TARGET libvncserver)
add_executable(libvnc-embedded-race libvnc/embedded_race.cpp)
# Each library must find its own TurboJPEG, so ours is linked in and hidden.
find_library(DESKPROTO_STATIC_TURBOJPEG libturbojpeg.a REQUIRED)
target_link_libraries(libvnc-embedded-race PRIVATE
  ${DESKPROTO_STATIC_TURBOJPEG} deskproto::asio_server PkgConfig::vncserver)
target_link_options(libvnc-embedded-race PRIVATE LINKER:--exclude-libs,ALL)

add_custom_target(benchmarks)
add_dependencies(benchmarks deskproto-bench libvnc-decode-race libvnc-embedded-race
                 libvnc-watcher)
if(DESKPROTO_PROGRAMS)
  add_dependencies(benchmarks deskproto deskproto-server)
endif()

if(DESKPROTO_TESTS)
  # Each benchmark checks its own result, so one iteration of each is a test.
  add_test(NAME benchmarks-run COMMAND deskproto-bench --benchmark_min_time=0)
  set_tests_properties(benchmarks-run PROPERTIES LABELS benchmarks FAIL_REGULAR_EXPRESSION "ERROR")
  # The comparisons must keep working. Their figures are not judged.
  find_program(DESKPROTO_PYTHON python3 HINTS /usr/bin REQUIRED)
  add_test(NAME benchmarks-compare WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
    COMMAND ${DESKPROTO_PYTHON} -B -m compare servers embedding decoding --seconds 1
            --server deskproto --load dragged)
  set_tests_properties(benchmarks-compare PROPERTIES LABELS benchmarks TIMEOUT 1200
    ENVIRONMENT DESKPROTO_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}
    FAIL_REGULAR_EXPRESSION inexact)
endif()
