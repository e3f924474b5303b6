pkg_check_modules(CHECK_XCB REQUIRED IMPORTED_TARGET GLOBAL
  xcb xcb-randr xcb-sync xcb-xfixes xcb-xkb xcb-xtest xkbcommon xkbcommon-x11)

add_library(deskproto_display STATIC
  canvas.cpp image_layout.cpp input_watch.cpp patterns.cpp selections.cpp user.cpp x_client.cpp)
target_link_libraries(deskproto_display PUBLIC deskproto_support PkgConfig::CHECK_XCB)
