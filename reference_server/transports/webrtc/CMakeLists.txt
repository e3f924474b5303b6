add_library(deskproto_webrtc STATIC absent.cpp addresses.cpp negotiation.cpp)
target_link_libraries(deskproto_webrtc PUBLIC deskproto_support PRIVATE deskproto::openssl)
deskproto_optional(deskproto_webrtc WEBRTC MODULES libsrtp2 usrsctp
  SOURCES connection.cpp data_channels.cpp ice_checks.cpp ice_port.cpp media_sender.cpp port.cpp
          queue_gauge.cpp rate_control.cpp sctp_stack.cpp srtp.cpp stun_client.cpp video_queue.cpp)
