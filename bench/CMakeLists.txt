find_package(benchmark REQUIRED)

add_executable(deskproto-bench
  encodings.cpp parsing.cpp websocket.cpp ${PROJECT_SOURCE_DIR}/tests/rig/pictures.cpp)
target_include_directories(deskproto-bench PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(deskproto-bench PRIVATE benchmark::benchmark_main
  deskproto::zlib deskproto::isal deskproto::turbojpeg deskproto::libpng)

if(DESKPROTO_TESTS)
  # Each benchmark checks its own result, so one iteration of each is a test.
  add_test(NAME benchmarks-run COMMAND deskproto-bench --benchmark_min_time=0)
  set_tests_properties(benchmarks-run PROPERTIES LABELS benchmarks FAIL_REGULAR_EXPRESSION "ERROR")
endif()
