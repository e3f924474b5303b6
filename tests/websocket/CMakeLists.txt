deskproto_test(websocket-tests LABEL library
  SOURCES allocation_test.cpp frames_test.cpp handshake_test.cpp
  LIBRARIES deskproto::openssl deskproto_allocations)
# It checks megabytes of masks and of UTF-8.
target_compile_options(websocket-tests PRIVATE -O1)
