pkg_check_modules(codecs REQUIRED IMPORTED_TARGET openh264 opus speexdsp)
# Neither has a pkg-config file on every distribution.
find_library(DESKPROTO_YUV yuv REQUIRED)
find_library(DESKPROTO_LAME mp3lame REQUIRED)

add_library(deskproto_codecs STATIC h264_encoder.cpp sound_encoder.cpp)
target_include_directories(deskproto_codecs PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(deskproto_codecs
  PUBLIC deskproto::proto
  PRIVATE PkgConfig::codecs ${DESKPROTO_YUV} ${DESKPROTO_LAME})
