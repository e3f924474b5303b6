#pragma once

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <string>

#include "support/line_writer.hpp"
#include "support/printable.hpp"

namespace deskproto {

inline std::string last_words(const char* program, const std::exception& error) {
  return program + (": " + printable(error.what())) + '\n';
}

/// The whole of a `main`: returns what `body` does or, if that throws, prints one line and returns
/// `failure_status`.
template <class Body>
int run_program(const char* name, int failure_status, Body body) noexcept {
  // The error from `write` says more.
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  try {
    return body();
  } catch (const std::exception& error) {
    static_cast<void>(std::fflush(stdout));
    static_cast<void>(std::fputs(last_words(name, error).c_str(), stderr));
    return failure_status;
  }
}

/// The same for a server, which neither dies of its output nor waits for it, and fails with 1.
template <class Body>
int run_service(const char* name, Body body) noexcept {
  for (const int signal : {SIGPIPE, SIGXFSZ}) static_cast<void>(std::signal(signal, SIG_IGN));
  try {
    return body();
  } catch (const std::exception& error) {
    LineWriter::standard_error().write(last_words(name, error));
    return EXIT_FAILURE;
  }
}

}  // namespace deskproto
