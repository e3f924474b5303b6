add_library(deskproto_input STATIC
  command_queue.cpp
  keymap.cpp
  pipe_clipboard.cpp
  pointer.cpp
  scancodes.cpp
  spare_keys.cpp
  typist.cpp
  wayland_input.cpp)
target_link_libraries(deskproto_input PUBLIC deskproto_screen PkgConfig::XKBCOMMON)
