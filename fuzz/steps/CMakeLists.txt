find_package(fmt QUIET)
if((DESKPROTO_PROGRAMS OR DESKPROTO_FUZZERS) AND fmt_FOUND)
  deskproto_fuzzer(steps LIBRARIES fmt::fmt RUNS 5000
    SOURCES steps_target.cpp ${PROJECT_SOURCE_DIR}/conformance/automation/steps.cpp
            ${PROJECT_SOURCE_DIR}/support/printable.cpp)
endif()
