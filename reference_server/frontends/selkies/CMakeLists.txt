find_package(nlohmann_json 3 REQUIRED)

add_library(deskproto_selkies STATIC
  clipboard.cpp
  cursor_png.cpp
  document_viewer.cpp
  encoder.cpp
  encoder_threads.cpp
  frontend.cpp
  hands.cpp
  json.cpp
  link.cpp
  meter.cpp
  pacer.cpp
  sound.cpp
  upstream_viewer.cpp
  video.cpp
  viewer.cpp)
target_link_libraries(deskproto_selkies
  PUBLIC deskproto_support deskproto_desktop deskproto_audio deskproto_codecs
  PRIVATE deskproto::turbojpeg deskproto::libpng nlohmann_json::nlohmann_json ${DESKPROTO_YUV})
