find_program(DESKPROTO_PYTHON python3 HINTS /usr/bin REQUIRED)

function(deskproto_packaging_test name label)
  add_test(NAME packaging-${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    COMMAND ${DESKPROTO_PYTHON} -m pytest -q -p no:cacheprovider tests/packaging/test_${name}.py)
  set_tests_properties(packaging-${name} PROPERTIES LABELS ${label} TIMEOUT 1800
    ENVIRONMENT "DESKPROTO_BUILD=${PROJECT_BINARY_DIR};DESKPROTO_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
endfunction()

deskproto_packaging_test(headers clang)
deskproto_packaging_test(docs clang)
foreach(name bare_root compilers consumer debian minimal tarball)
  deskproto_packaging_test(${name} packaging)
endforeach()

# Built here too, so that CI sees it with every change.
add_executable(every-session every_session.cpp)
target_link_libraries(every-session PRIVATE deskproto::proto)
target_compile_options(every-session PRIVATE -O0)
add_dependencies(unit-tests every-session)
add_test(NAME every-session COMMAND every-session)
set_tests_properties(every-session PROPERTIES LABELS programs)
