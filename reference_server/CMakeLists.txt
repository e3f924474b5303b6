find_package(CLI11 REQUIRED)
pkg_check_modules(XKBCOMMON REQUIRED IMPORTED_TARGET xkbcommon>=1.0)

deskproto_folders(audio codecs screen input core backends/memory backends/x11 backends/wlroots
                  backends/pipewire headless transports/http transports/webrtc protocols/rfb/audio
                  protocols/rfb protocols/rdp protocols/selkies web proxy)

# All of the server but its devices.
add_library(deskproto_server STATIC config_file.cpp credentials.cpp kept_certificate.cpp
                                    metrics.cpp options.cpp server.cpp)
target_link_libraries(deskproto_server
  PUBLIC deskproto_http deskproto_rdp deskproto_rfb deskproto_selkies deskproto_webrtc
  PRIVATE deskproto_web CLI11::CLI11 PkgConfig::XKBCOMMON)
# CLI11 is slow to optimise, and runs once.
set_source_files_properties(config_file.cpp options.cpp PROPERTIES COMPILE_OPTIONS -O0)

add_executable(deskproto-server desktops.cpp main.cpp)
target_link_libraries(deskproto-server PRIVATE
  deskproto_headless deskproto_pipewire deskproto_pulse deskproto_server deskproto_wlroots
  deskproto_x11)
