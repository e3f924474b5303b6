# Replaying the fuzz targets' saved inputs is a test of the library too.
add_dependencies(library-tests fuzzers)

# Only the files that work hard are optimised. They come first, because the linker keeps the first
# copy of each inline function.
set(optimised round_trip_test.cpp allocation_test.cpp damage_test.cpp rect_set_test.cpp)
set_source_files_properties(${optimised} PROPERTIES COMPILE_OPTIONS -O1)

# The rig has a Viewer too, which the other files name beside all of proto::rfb.
set_source_files_properties(layers_test.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

find_package(rapidcheck REQUIRED)
deskproto_test(library-core-tests LABEL library
  SOURCES ${optimised} adapters_test.cpp clipboard_test.cpp decoders_test.cpp encoders_test.cpp
          frame_budget_test.cpp link_model_test.cpp layers_test.cpp
          limits_test.cpp login_test.cpp messages_test.cpp rules_test.cpp vectors_test.cpp
          wire_test.cpp script.cpp scripts_of_extensions.cpp scripts_of_logins.cpp
          scripts_of_peers.cpp
  LIBRARIES deskproto_rig rapidcheck)
