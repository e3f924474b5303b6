add_library(deskproto_core STATIC desktop.cpp login_gate.cpp roster.cpp seat.cpp worker_pool.cpp)
target_link_libraries(deskproto_core PUBLIC deskproto_audio deskproto_screen)
