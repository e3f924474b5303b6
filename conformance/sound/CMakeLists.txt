add_library(deskproto_sound STATIC absent.cpp decoder.cpp sound.cpp wav_file.cpp)
target_link_libraries(deskproto_sound PUBLIC deskproto_support)
deskproto_optional(deskproto_sound SOUND SOURCES opus_decoder.cpp resampler.cpp
                   MODULES opus speexdsp)
deskproto_optional(deskproto_sound MP3 SOURCES mp3_decoder.cpp MODULES libmpg123)
