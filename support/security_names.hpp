#pragma once

#include <fmt/format.h>

#include <string_view>

#include "proto/http/head.hpp"
#include "proto/rfb/security.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto {

/// Reads one type of `--security`: by TigerVNC's name for it, or by that in our reports.
inline proto::rfb::Security security_named(std::string_view given) {
  std::string names;
  for (const auto& [name, type] : proto::rfb::security_options) {
    if (proto::http::equal_ignoring_case(given, name) ||
        proto::http::equal_ignoring_case(given, name_of(type))) {
      return type;
    }
    names += fmt::format("{}{}", names.empty() ? "" : ", ", name);
  }
  throw Failure{fmt::format("--security: no type {}; the types are {}", printable(given), names)};
}

}  // namespace deskproto
