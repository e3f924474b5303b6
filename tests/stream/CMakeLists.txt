if(DESKPROTO_PROGRAMS)
  deskproto_test(stream-tests LABEL programs SOURCES video_test.cpp LIBRARIES deskproto_selkies)
endif()
