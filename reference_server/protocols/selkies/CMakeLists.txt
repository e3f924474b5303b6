find_package(nlohmann_json 3 REQUIRED)
find_library(DESKPROTO_YUV yuv REQUIRED)

add_library(deskproto_selkies STATIC
  call.cpp
  clipboard.cpp
  cursor_png.cpp
  document_call.cpp
  document_viewer.cpp
  encoder.cpp
  frontend.cpp
  input_mapper.cpp
  json.cpp
  link.cpp
  meter.cpp
  pacer.cpp
  peer_viewer.cpp
  quality.cpp
  socket_link.cpp
  sound.cpp
  stripes.cpp
  upstream_viewer.cpp
  video.cpp
  video_sharing.cpp
  viewer.cpp
  vnrit_call.cpp)
target_link_libraries(deskproto_selkies
  PUBLIC deskproto_core deskproto_codecs
  PRIVATE deskproto_signalling deskproto_webrtc deskproto::turbojpeg deskproto::libpng nlohmann_json::nlohmann_json
          ${DESKPROTO_YUV})
