add_library(deskproto_vnrit STATIC client.cpp descriptions.cpp transport.cpp)
# It spends its time waiting, so optimising it would only slow the build.
target_compile_options(deskproto_vnrit PRIVATE -O0)
target_link_libraries(deskproto_vnrit PRIVATE
  deskproto_captures deskproto_client deskproto_reports deskproto::openssl)
