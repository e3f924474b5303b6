add_library(deskproto_record STATIC pcapng_writer.cpp record.cpp relay.cpp tcp_trace.cpp)
target_link_libraries(deskproto_record PUBLIC deskproto_captures deskproto_support)
