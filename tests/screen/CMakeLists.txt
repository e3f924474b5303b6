if(DESKPROTO_PROGRAMS)
  deskproto_test(screen-tests LABEL programs SOURCES capture_test.cpp LIBRARIES deskproto_screen)
  target_compile_options(screen-tests PRIVATE -O1)
endif()
