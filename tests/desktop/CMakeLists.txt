if(TARGET deskproto_desktop)
  deskproto_test(desktop-tests LABEL programs
    SOURCES capture_test.cpp input_test.cpp x11_desktop_test.cpp
    LIBRARIES deskproto_desktop PkgConfig::XCB)
  target_link_options(desktop-tests PRIVATE LINKER:--wrap=_Znwm)
endif()
