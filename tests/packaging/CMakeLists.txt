find_program(DESKPROTO_PYTHON python3 HINTS /usr/bin REQUIRED)
get_directory_property(warnings COMPILE_OPTIONS)
list(REMOVE_ITEM warnings -Wno-subobject-linkage)
list(JOIN warnings " " warnings)

function(deskproto_packaging_test name label)
  add_test(NAME packaging-${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    COMMAND ${DESKPROTO_PYTHON} -m pytest -q -p no:cacheprovider tests/packaging/test_${name}.py)
  set_tests_properties(packaging-${name} PROPERTIES LABELS ${label} TIMEOUT 1800
    ENVIRONMENT "DESKPROTO_WARNINGS=${warnings}")
endfunction()

deskproto_packaging_test(headers headers)
deskproto_packaging_test(consumer packaging)
