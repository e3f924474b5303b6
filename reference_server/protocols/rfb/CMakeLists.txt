add_library(deskproto_rfb STATIC
  frontend.cpp job_encoder.cpp shared_updates.cpp update_pump.cpp viewer.cpp viewer_input.cpp)
target_link_libraries(deskproto_rfb
  PUBLIC deskproto_core deskproto_codecs
  PRIVATE deskproto_rfb_audio deskproto::codecs deskproto::turbojpeg deskproto::libpng)
