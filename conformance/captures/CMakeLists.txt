pkg_check_modules(pcap REQUIRED IMPORTED_TARGET libpcap)

add_library(deskproto_captures STATIC
  absent.cpp
  capture_file.cpp
  defragmenter.cpp
  dump.cpp
  fields.cpp
  flow.cpp
  frame_salvage.cpp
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
  websocket_follower.cpp
  rdp/audit.cpp
  rdp/channel.cpp
  rdp/follower.cpp
  rdp/lines.cpp
  rdp/message.cpp
  rdp/rules.cpp
  rdp/soundtrack.cpp)
deskproto_optional(deskproto_captures H264 SOURCES h264_decoder.cpp MODULES openh264 LIBRARIES yuv)
# Four variants of messages and the JSON library are slow to optimise, for little gain.
set_source_files_properties(selkies_message.cpp rdp/message.cpp
  PROPERTIES COMPILE_OPTIONS -O1)
target_link_libraries(deskproto_captures
  PUBLIC deskproto_support deskproto_sound
  PRIVATE deskproto_signalling PkgConfig::pcap nlohmann_json::nlohmann_json deskproto::zlib
          deskproto::turbojpeg deskproto::libpng deskproto::openssl)
