deskproto_test(rdp-tests LABEL library
  SOURCES bitmap_test.cpp sessions_test.cpp
  LIBRARIES deskproto_allocations)
