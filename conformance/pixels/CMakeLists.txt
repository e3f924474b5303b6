add_library(deskproto_pixels STATIC absent.cpp)
target_link_libraries(deskproto_pixels PUBLIC deskproto_support)
deskproto_optional(deskproto_pixels H264 SOURCES h264_decoder.cpp MODULES openh264 LIBRARIES yuv)
