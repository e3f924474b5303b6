deskproto_fuzzer(webrtc SOURCES formats.cpp writers.cpp RUNS 10000
                 LIBRARIES deskproto_allocations deskproto::openssl
                 VARIANTS writers stun sdp rtcp channel h264)
