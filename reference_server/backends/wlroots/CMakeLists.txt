add_library(deskproto_wlroots STATIC absent.cpp)
target_link_libraries(deskproto_wlroots PUBLIC deskproto_input)
deskproto_optional(deskproto_wlroots WLROOTS
  SOURCES backend.cpp clipboard.cpp connection.cpp interfaces.cpp keyboard.cpp object.cpp
          resizer.cpp screencopy.cpp
  MODULES wayland-client)
