pkg_check_modules(opus REQUIRED IMPORTED_TARGET opus)

add_library(deskproto_rdp_sound STATIC block_encoder.cpp channel.cpp delay_limit.cpp)
target_link_libraries(deskproto_rdp_sound
  PUBLIC deskproto_audio
  PRIVATE deskproto_codecs PkgConfig::opus)
