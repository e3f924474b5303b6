deskproto_test(selkies-tests LABEL library
  SOURCES base64_test.cpp document_test.cpp round_trip_test.cpp upstream_test.cpp
  LIBRARIES deskproto_allocations)
