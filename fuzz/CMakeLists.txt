enable_testing()

# The tests use these two as well, but they are off when fuzzing.
add_library(deskproto_allocations OBJECT ${PROJECT_SOURCE_DIR}/tests/allocations.cpp)
target_include_directories(deskproto_allocations PUBLIC ${PROJECT_SOURCE_DIR})
include(${PROJECT_SOURCE_DIR}/tests/rig/Rig.cmake)

add_library(deskproto_fuzz_entry STATIC entry.cpp)
target_include_directories(deskproto_fuzz_entry PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(deskproto_fuzz_entry PUBLIC deskproto::proto)
if(DESKPROTO_FUZZERS)
  target_link_options(deskproto_fuzz_entry INTERFACE -fsanitize=fuzzer)
else()
  target_sources(deskproto_fuzz_entry PRIVATE replay.cpp)
endif()

add_custom_target(fuzzers)

# The CTest test of one target: a brief run under libFuzzer, or else a replay of its saved inputs.
function(deskproto_fuzz_test target runs)
  set(root ${PROJECT_SOURCE_DIR}/fuzz)
  file(GLOB arguments CONFIGURE_DEPENDS ${root}/corpus/${target}/* ${root}/regressions/${target}/*)
  if(NOT arguments)
    message(FATAL_ERROR "The fuzz target ${target} needs a seed in fuzz/corpus/${target}/")
  endif()
  if(DESKPROTO_FUZZERS)
    # With no corpus folder to write to, every run starts from the same inputs.
    list(JOIN arguments "," seeds)
    file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/${target}.seeds "${seeds}")
    file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/findings)
    set(arguments -seed=1 -runs=${runs} -timeout=60 -print_funcs=0
                  -seed_inputs=@${CMAKE_CURRENT_BINARY_DIR}/${target}.seeds
                  -artifact_prefix=${PROJECT_BINARY_DIR}/findings/${target}-)
    if(EXISTS ${root}/dictionaries/${target}.dict)
      list(APPEND arguments -dict=${root}/dictionaries/${target}.dict)
    endif()
  endif()
  add_test(NAME fuzz-${target} COMMAND ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/fuzz-${target} ${arguments})
  set_tests_properties(fuzz-${target} PROPERTIES LABELS "library;fuzz" TIMEOUT 600)
endfunction()

# Builds bin/fuzz-NAME. With VARIANTS, the targets are links to it named fuzz-NAME-VARIANT.
# RUNS is the length of each target's brief run.
function(deskproto_fuzzer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "RUNS" "SOURCES;LIBRARIES;VARIANTS")
  if(NOT arg_RUNS)
    set(arg_RUNS 10000)
  endif()
  add_executable(fuzz-${name} ${arg_SOURCES})
  target_link_libraries(fuzz-${name} PRIVATE deskproto_fuzz_entry ${arg_LIBRARIES})
  target_compile_options(fuzz-${name} PRIVATE -O1 -UNDEBUG)
  add_dependencies(fuzzers fuzz-${name})
  if(NOT arg_VARIANTS)
    deskproto_fuzz_test(${name} ${arg_RUNS})
  endif()
  foreach(variant IN LISTS arg_VARIANTS)
    add_custom_command(TARGET fuzz-${name} POST_BUILD COMMAND ${CMAKE_COMMAND} -E create_symlink
                       fuzz-${name} $<TARGET_FILE:fuzz-${name}>-${variant})
    deskproto_fuzz_test(${name}-${variant} ${arg_RUNS})
  endforeach()
endfunction()

file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list IN LISTS lists)
  cmake_path(GET list PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
