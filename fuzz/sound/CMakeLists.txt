find_package(PkgConfig QUIET)
if(PkgConfig_FOUND)
  pkg_check_modules(sound_codecs QUIET IMPORTED_TARGET libmpg123 opus speexdsp)
endif()

if(TARGET deskproto_sound)
  deskproto_fuzzer(sound SOURCES decoders.cpp LIBRARIES deskproto_sound)
elseif(DESKPROTO_FUZZERS AND sound_codecs_FOUND)
  set(folder ${PROJECT_SOURCE_DIR}/conformance/sound)
  deskproto_fuzzer(sound SOURCES decoders.cpp ${folder}/decoder.cpp ${folder}/sound.cpp
                   LIBRARIES PkgConfig::sound_codecs RUNS 1000)
endif()
