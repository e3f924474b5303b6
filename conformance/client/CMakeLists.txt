add_library(deskproto_client STATIC connection.cpp target.cpp transcript.cpp)
target_link_libraries(deskproto_client
  PUBLIC deskproto_support
  PRIVATE deskproto::zlib deskproto::turbojpeg deskproto::libpng deskproto::openssl)
