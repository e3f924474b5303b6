deskproto_test(audio-tests LABEL library
  SOURCES pcm_test.cpp replit_audio_test.cpp webm_test.cpp
  LIBRARIES deskproto_allocations)

if(DESKPROTO_PROGRAMS)
  deskproto_test(media-tests LABEL programs
    SOURCES decoder_test.cpp h264_test.cpp sound_encoder_test.cpp streamer_test.cpp
    LIBRARIES deskproto_rfb_audio deskproto_sound)
endif()
