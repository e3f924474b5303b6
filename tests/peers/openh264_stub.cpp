// Preloaded, this stands in for the OpenH264 that Fedora ships, which cannot make an encoder.

// NOLINTNEXTLINE(readability-identifier-naming): the name is OpenH264's.
extern "C" int WelsCreateSVCEncoder(void** /*encoder*/) { return 3; }
