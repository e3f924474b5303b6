pkg_check_modules(XCB REQUIRED IMPORTED_TARGET GLOBAL
  xcb xcb-damage xcb-randr xcb-shm xcb-sync xcb-xfixes xcb-xkb xcb-xtest xkbcommon-x11)

add_library(deskproto_x11 STATIC
  backend.cpp
  capture/capture_thread.cpp
  capture/monitors.cpp
  capture/pixel_layout.cpp
  capture/screen_reader.cpp
  capture/screen_resizer.cpp
  clipboard/clipboard.cpp
  clipboard/clipboard_owner.cpp
  clipboard/clipboard_reader.cpp
  connection.cpp
  input/footprint.cpp
  input/input.cpp
  input/keyboard.cpp
  input/pointer.cpp
  worker.cpp)
target_link_libraries(deskproto_x11 PUBLIC deskproto_input PRIVATE PkgConfig::XCB)
