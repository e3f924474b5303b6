pkg_check_modules(captures REQUIRED IMPORTED_TARGET libpcap openh264 opus)
find_library(DESKPROTO_YUV yuv REQUIRED)

add_library(deskproto_captures STATIC
  capture_file.cpp
  defragmenter.cpp
  dump.cpp
  fields.cpp
  flow.cpp
  frame_salvage.cpp
  h264_decoder.cpp
  packet.cpp
  pcapng_reader.cpp
  protocols.cpp
  reader.cpp
  reassembler.cpp
  render.cpp
  rfb_follower.cpp
  rfb_salvage.cpp
  screen.cpp
  selection.cpp
  selkies_follower.cpp
  selkies_media.cpp
  selkies_message.cpp
  selkies_signal.cpp
  soundtrack.cpp
  websocket_follower.cpp)
# Four variants of messages and the JSON library are slow to optimise, for little gain.
set_source_files_properties(selkies_message.cpp selkies_signal.cpp PROPERTIES COMPILE_OPTIONS -O1)
target_link_libraries(deskproto_captures
  PUBLIC deskproto_support deskproto_sound
  PRIVATE PkgConfig::captures ${DESKPROTO_YUV} nlohmann_json::nlohmann_json deskproto::zlib
          deskproto::turbojpeg deskproto::libpng deskproto::openssl)
