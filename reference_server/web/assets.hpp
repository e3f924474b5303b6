#pragma once

#include <span>
#include <string_view>

namespace deskproto::server::web {

struct Asset {
  std::string_view path;  ///< Such as `/main.js`.
  std::string_view content;
};

/// The files under page/, which the build embeds.
std::span<const Asset> assets();

}  // namespace deskproto::server::web
