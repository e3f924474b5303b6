// test_headers.py compiles this once for each public header.
#include HEADER
