pkg_check_modules(sound REQUIRED IMPORTED_TARGET libmpg123 opus speexdsp)

add_library(deskproto_sound STATIC decoder.cpp sound.cpp wav_file.cpp)
target_include_directories(deskproto_sound PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(deskproto_sound PUBLIC deskproto::proto PRIVATE PkgConfig::sound)
