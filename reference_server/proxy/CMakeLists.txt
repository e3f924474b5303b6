find_package(CLI11 REQUIRED)

add_executable(deskproto-proxy link.cpp main.cpp relay.cpp)
target_link_libraries(deskproto-proxy PRIVATE deskproto_http deskproto_pulse deskproto_rfb_audio CLI11::CLI11)
# CLI11 is slow to optimise, and runs once.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
