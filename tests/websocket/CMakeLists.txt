deskproto_test(websocket-tests LABEL library
  SOURCES frames_test.cpp handshake_test.cpp
  LIBRARIES deskproto::openssl)
