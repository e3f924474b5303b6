#pragma once

#include <cstdio>
#include <exception>

#include "support/printable.hpp"

namespace deskproto {

/// The whole of a `main`: returns what `body` does or, if that throws, prints one line and returns
/// `failure_status`.
template <class Body>
int run_program(const char* name, int failure_status, Body body) noexcept {
  try {
    return body();
  } catch (const std::exception& error) {
    static_cast<void>(std::fflush(stdout));
    static_cast<void>(std::fprintf(stderr, "%s: %s\n", name, printable(error.what()).c_str()));
    return failure_status;
  }
}

}  // namespace deskproto
