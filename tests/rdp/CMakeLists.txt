deskproto_test(rdp-tests LABEL library
  SOURCES bitmap_test.cpp channels_test.cpp sessions_test.cpp
  LIBRARIES deskproto_allocations)

if(TARGET deskproto::nettle)
  target_sources(rdp-tests PRIVATE nla_test.cpp)
  target_link_libraries(rdp-tests PRIVATE deskproto::nettle)
endif()
