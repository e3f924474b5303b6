deskproto_test(webrtc-tests LABEL library SOURCES formats_test.cpp sdp_test.cpp
               LIBRARIES deskproto_rig)

if(TARGET deskproto_webrtc)
  deskproto_test(webrtc-transport-tests LABEL programs SOURCES flow_test.cpp peer_test.cpp
                 LIBRARIES deskproto_webrtc deskproto::openssl)
endif()
