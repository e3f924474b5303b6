deskproto_test(rdpsnd-tests LABEL library
  SOURCES messages_test.cpp sessions_test.cpp
  LIBRARIES deskproto_allocations deskproto_rig)

if(DESKPROTO_PROGRAMS)
  deskproto_test(rdp-sound-tests LABEL programs
    SOURCES channel_test.cpp
    LIBRARIES deskproto_allocations deskproto_rdp_sound)
endif()
