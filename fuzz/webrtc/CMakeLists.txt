deskproto_fuzzer(webrtc SOURCES formats.cpp LIBRARIES deskproto_allocations RUNS 10000
                 VARIANTS stun sdp rtcp channel h264)
