# deskproto_rig: RFB sessions ready to be driven, compiled once for the tests and the fuzzers.
add_library(deskproto_rig STATIC)
foreach(name bytes desktops pictures sessions transcript)
  target_sources(deskproto_rig PRIVATE ${CMAKE_CURRENT_LIST_DIR}/${name}.cpp)
endforeach()
target_compile_options(deskproto_rig PRIVATE -O1 -UNDEBUG)
target_link_libraries(deskproto_rig PUBLIC deskproto_allocations deskproto::zlib deskproto::isal
                      deskproto::turbojpeg deskproto::libpng deskproto::openssl)
