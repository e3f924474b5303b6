add_library(deskproto_suites STATIC
  check.cpp
  comparison.cpp
  display/watcher.cpp
  raw_stream.cpp
  run.cpp
  viewer.cpp
  websocket/frame_stream.cpp
  audio/qemu.cpp
  audio/replit.cpp
  display/changes.cpp
  display/extras.cpp
  display/input.cpp
  rdp/cases.cpp
  rdp/client_cases.cpp
  rdp/suite.cpp
  rfb/clipboard.cpp
  rfb/cursor.cpp
  rfb/encodings.cpp
  rfb/flow.cpp
  rfb/formats.cpp
  rfb/handshake.cpp
  rfb/input.cpp
  rfb/messages.cpp
  rfb/requests.cpp
  rfb/resize.cpp
  rfb/security.cpp
  selkies/cases.cpp
  selkies/connection.cpp
  selkies/descriptions.cpp
  selkies/messages.cpp
  websocket/frames.cpp
  websocket/upgrade.cpp)
# The cases spend their time waiting, so optimising them would only slow the build.
target_compile_options(deskproto_suites PRIVATE -O0)
set_source_files_properties(comparison.cpp viewer.cpp PROPERTIES COMPILE_OPTIONS -O2)
target_link_libraries(deskproto_suites PRIVATE
  deskproto_captures deskproto_client deskproto_display deskproto_rdp_client deskproto_reports
  deskproto_selkies_client deskproto_sound deskproto_vnrit deskproto::zlib)
