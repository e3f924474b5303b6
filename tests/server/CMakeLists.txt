# The whole server in one process, on a screen in memory, with streams and a clock of the tests' own.
if(DESKPROTO_PROGRAMS)
  deskproto_test(server-tests LABEL programs
    SOURCES access_test.cpp backend_test.cpp limits_test.cpp login_test.cpp options_test.cpp
            pacing_test.cpp video_test.cpp lab.cpp viewers.cpp wire.cpp
    LIBRARIES deskproto_memory deskproto_rig deskproto_server)
  set_target_properties(server-tests PROPERTIES UNITY_BUILD_BATCH_SIZE 5)
endif()
