find_package(CLI11 REQUIRED)

add_executable(deskproto-proxy link.cpp main.cpp relay.cpp)
target_link_libraries(deskproto-proxy PRIVATE deskproto_http deskproto_rfb_audio CLI11::CLI11)
