if(TARGET deskproto::nettle)
  deskproto_fuzzer(rsa-aes SOURCES channel.cpp LIBRARIES deskproto::nettle deskproto::openssl RUNS 500)
endif()
