pkg_check_modules(captures REQUIRED IMPORTED_TARGET libpcap openh264)
find_library(DESKPROTO_YUV yuv REQUIRED)

add_library(deskproto_captures STATIC
  capture_file.cpp
  dump.cpp
  fields.cpp
  h264_decoder.cpp
  packet.cpp
  protocols.cpp
  reader.cpp
  reassembler.cpp
  render.cpp
  rfb_follower.cpp
  screen.cpp
  selection.cpp
  soundtrack.cpp
  websocket_follower.cpp)
target_link_libraries(deskproto_captures
  PUBLIC deskproto_support deskproto_sound
  PRIVATE PkgConfig::captures ${DESKPROTO_YUV} nlohmann_json::nlohmann_json deskproto::zlib
          deskproto::turbojpeg deskproto::libpng deskproto::openssl)
