if(TARGET deskproto_rfb_client)
  # For tests/integration/test_decoders.py.
  add_executable(decode-screen decode_screen.cpp)
  target_link_libraries(decode-screen PRIVATE deskproto_rfb_client)
  target_compile_options(decode-screen PRIVATE -O1)
endif()
