#pragma once

#include <fmt/format.h>

#include <cstdio>
#include <string_view>

#include "conformance/commands.hpp"

namespace deskproto::captures {

/// Prints what is wrong with a capture, if anything is, and gives the exit status for that.
inline ExitStatus conclude(std::string_view fault) {
  if (fault.empty()) return ExitStatus::all_well;
  std::fflush(stdout);
  fmt::print(stderr, "deskproto: {}\n", fault);
  return ExitStatus::at_fault;
}

}  // namespace deskproto::captures
