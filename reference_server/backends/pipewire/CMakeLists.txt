add_library(deskproto_pipewire STATIC absent.cpp)
target_link_libraries(deskproto_pipewire PUBLIC deskproto_input)
deskproto_optional(deskproto_pipewire PIPEWIRE
  SOURCES backend.cpp bus.cpp keyboard.cpp mutter_session.cpp portal_session.cpp stream.cpp
  MODULES libpipewire-0.3 libsystemd)
# PipeWire's macros are statement expressions. g++ ignores the option.
target_compile_options(deskproto_pipewire PRIVATE -Wno-gnu-statement-expression)
