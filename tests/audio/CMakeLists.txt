if(DESKPROTO_PROGRAMS)
  deskproto_test(codecs-tests LABEL programs SOURCES h264_test.cpp LIBRARIES deskproto_codecs)
endif()
