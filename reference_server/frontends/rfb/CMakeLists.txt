add_library(deskproto_rfb STATIC
  clipboard_exchange.cpp
  damage.cpp
  encoder_pool.cpp
  flow_control.cpp
  frontend.cpp
  job_encoder.cpp
  notifier.cpp
  presenter.cpp
  viewer.cpp)
target_link_libraries(deskproto_rfb
  PUBLIC deskproto_support deskproto_desktop deskproto_audio deskproto_codecs
  PRIVATE deskproto_rfb_audio deskproto::zlib deskproto::turbojpeg deskproto::libpng
          deskproto::openssl)
if(TARGET deskproto::isal)
  target_link_libraries(deskproto_rfb PRIVATE deskproto::isal)
  target_compile_definitions(deskproto_rfb PRIVATE DESKPROTO_HAS_ISAL)
endif()
