add_library(deskproto_rfb STATIC
  encoder_pool.cpp frontend.cpp job_encoder.cpp update_pump.cpp viewer.cpp viewer_input.cpp)
target_link_libraries(deskproto_rfb
  PUBLIC deskproto_support deskproto_desktop deskproto_audio deskproto_codecs
  PRIVATE deskproto_rfb_audio deskproto::codecs deskproto::turbojpeg deskproto::libpng)
