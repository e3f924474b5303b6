# The capture reader calls these, and they call it.
add_library(deskproto_rdp_captures STATIC
  audit.cpp channel.cpp follower.cpp lines.cpp message.cpp rules.cpp soundtrack.cpp)
set_source_files_properties(message.cpp PROPERTIES COMPILE_OPTIONS -O1)
target_link_libraries(deskproto_rdp_captures PRIVATE deskproto_captures nlohmann_json::nlohmann_json)
target_link_libraries(deskproto_captures PRIVATE deskproto_rdp_captures)

add_library(deskproto_rdp_client STATIC
  cases.cpp client_cases.cpp link.cpp replay.cpp suite.cpp viewer.cpp)
# These spend their time waiting, so optimising them would only slow the build.
target_compile_options(deskproto_rdp_client PRIVATE -O0)
target_link_libraries(deskproto_rdp_client PRIVATE
  deskproto_captures deskproto_client deskproto_rdp_captures deskproto_reports deskproto_suites)
