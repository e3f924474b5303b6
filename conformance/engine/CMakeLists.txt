add_library(deskproto_engine STATIC
  peer.cpp program.cpp run.cpp runner.cpp selection.cpp transcript.cpp)
target_link_libraries(deskproto_engine PUBLIC deskproto_reports deskproto_support)
# It spends its time waiting, so optimising it would only slow the build.
set_source_files_properties(program.cpp runner.cpp selection.cpp PROPERTIES COMPILE_OPTIONS -O0)
