pkg_check_modules(PIXMAN REQUIRED IMPORTED_TARGET GLOBAL pixman-1)
pkg_check_modules(XCB REQUIRED IMPORTED_TARGET GLOBAL
  xcb xcb-damage xcb-randr xcb-shm xcb-sync xcb-xfixes xcb-xkb xcb-xtest xkbcommon>=1.0 xkbcommon-x11)

add_library(deskproto_desktop STATIC
  capture/capture.cpp
  capture/frame_differ.cpp
  capture/frame_pool.cpp
  capture/hash_differ.cpp
  capture/monitors.cpp
  capture/offset_finder.cpp
  capture/pixel_layout.cpp
  capture/screen_reader.cpp
  capture/screen_resizer.cpp
  capture/tile_map.cpp
  clipboard/clipboard.cpp
  clipboard/clipboard_owner.cpp
  clipboard/clipboard_reader.cpp
  clipboard/text.cpp
  connection.cpp
  cursor.cpp
  input/footprint.cpp
  input/input.cpp
  input/keyboard.cpp
  input/keymap.cpp
  input/pointer.cpp
  input/scancodes.cpp
  input/spare_keys.cpp
  worker.cpp
  x11_desktop.cpp)
target_link_libraries(deskproto_desktop
  PUBLIC deskproto_support PkgConfig::PIXMAN
  PRIVATE PkgConfig::XCB)
