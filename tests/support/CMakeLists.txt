if(DESKPROTO_PROGRAMS)
  deskproto_test(support-tests LABEL programs
    SOURCES streams_test.cpp values_test.cpp
    LIBRARIES deskproto_http)
endif()
