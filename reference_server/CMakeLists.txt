find_package(CLI11 REQUIRED)

deskproto_folders(desktop audio codecs frontends/rfb/audio http web proxy frontends/rfb
                  webrtc frontends/selkies frontends/rdp)

add_executable(deskproto-server credentials.cpp key_filter.cpp main.cpp metrics.cpp options.cpp)
target_link_libraries(deskproto-server
  PRIVATE deskproto_http deskproto_rdp deskproto_rfb deskproto_selkies deskproto_web
          deskproto_webrtc CLI11::CLI11 PkgConfig::XCB)
