add_library(deskproto_replay STATIC
  picture_check.cpp player.cpp replay.cpp scorecard.cpp viewer.cpp)
target_link_libraries(deskproto_replay
  PRIVATE deskproto_captures deskproto_client deskproto_reports deskproto_selkies_client
          deskproto_rdp_client deskproto::zlib)
