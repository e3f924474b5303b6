#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <string>
#include <string_view>
#include <vector>

#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::server::screen {

inline Failure no_such_monitor(std::string_view display, std::string_view wanted,
                               const std::vector<std::string>& present) {
  return Failure{printable(fmt::format("{} has no monitor '{}'; {}{}", display, wanted,
                                       present.empty() ? "it names none" : "it has ",
                                       fmt::join(present, ", ")))};
}

}  // namespace deskproto::server::screen
