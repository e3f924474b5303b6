#pragma once

#include <fmt/core.h>

#include <string>

#include "proto/wire/result.hpp"

namespace deskproto {

/// For example "SetPixelFormat: invalid value (bits-per-pixel: 24) at byte 14".
inline std::string describe(const proto::Error& error) {
  std::string text = error.message.empty() ? std::string{} : fmt::format("{}: ", error.message);
  text += name_of(error.cause);
  const bool has_value = error.value != 0 || error.cause == proto::Cause::invalid_value;
  if (!error.field.empty()) {
    text += has_value ? fmt::format(" ({}: {})", error.field, error.value)
                      : fmt::format(" ({})", error.field);
  }
  return error.offset == 0 ? text : fmt::format("{} at byte {}", text, error.offset);
}

}  // namespace deskproto
