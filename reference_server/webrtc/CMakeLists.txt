pkg_check_modules(srtp REQUIRED IMPORTED_TARGET libsrtp2)
pkg_check_modules(usrsctp REQUIRED IMPORTED_TARGET usrsctp)

add_library(deskproto_webrtc STATIC
  connection.cpp
  data_channels.cpp
  ice_lite.cpp
  media_sender.cpp
  negotiation.cpp
  port.cpp
  rate_control.cpp
  sctp_stack.cpp
  srtp.cpp
  stun_client.cpp
  video_queue.cpp)
target_link_libraries(deskproto_webrtc
  PUBLIC deskproto_support
  PRIVATE deskproto::openssl PkgConfig::srtp PkgConfig::usrsctp)
