add_library(deskproto_rdp_client STATIC link.cpp viewer.cpp)
# These spend their time waiting, so optimising them would only slow the build.
target_compile_options(deskproto_rdp_client PRIVATE -O0)
target_link_libraries(deskproto_rdp_client PRIVATE deskproto_captures deskproto_client)
