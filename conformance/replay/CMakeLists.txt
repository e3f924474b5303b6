add_library(deskproto_replay STATIC
  picture_check.cpp player.cpp rdp.cpp replay.cpp scorecard.cpp selkies.cpp to_viewer.cpp viewer.cpp
  vnrit.cpp)
# These spend their time waiting, so optimising them would only slow the build.
set_source_files_properties(rdp.cpp selkies.cpp to_viewer.cpp vnrit.cpp PROPERTIES COMPILE_OPTIONS -O0)
target_link_libraries(deskproto_replay
  PRIVATE deskproto_captures deskproto_rdp_client deskproto_rfb_client deskproto_rfb_viewer_cases
          deskproto_vnrit deskproto::zlib)
