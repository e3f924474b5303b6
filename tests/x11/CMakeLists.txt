if(DESKPROTO_PROGRAMS)
  deskproto_test(x11-tests LABEL integration
    SOURCES input_test.cpp pixel_layout_test.cpp x11_desktop_test.cpp
    LIBRARIES deskproto_core deskproto_x11 PkgConfig::XCB)
  target_compile_options(x11-tests PRIVATE -O1)
  target_link_options(x11-tests PRIVATE LINKER:--wrap=_Znwm)
endif()
